from .formats import load, save
from .library.api import Library
from .model import (
    Aberration,
    Halo,
    LcaError,
    LibraryError,
    Photo,
    ReadError,
    Shot,
    UnmeasurableError,
    UnsupportedError,
    WriteError,
)
from .pipeline.api import correct, measure
from .version import __version__

__all__ = [
    "Aberration",
    "Halo",
    "LcaError",
    "Library",
    "LibraryError",
    "Photo",
    "ReadError",
    "Shot",
    "UnmeasurableError",
    "UnsupportedError",
    "WriteError",
    "__version__",
    "correct",
    "load",
    "measure",
    "save",
]

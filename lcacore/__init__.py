"""Remove lateral chromatic aberration from photographs.

    photo = lcacore.load("IMG_0001.CR2")
    fringes = lcacore.measure(photo)
    lcacore.save(lcacore.correct(photo, fringes), "IMG_0001_lca.dng")

Only the names exported here are public. Every submodule is private and may change.
"""

from lcacore.correct import correct
from lcacore.errors import LcaError, LibraryError, ReadError, UnmeasurableError, UnsupportedError, WriteError
from lcacore.estimate import measure
from lcacore.files import load, save
from lcacore.library import Library
from lcacore.model import Aberration
from lcacore.photo import Photo, Shot

__all__ = [
    "Aberration",
    "LcaError",
    "Library",
    "LibraryError",
    "Photo",
    "ReadError",
    "Shot",
    "UnmeasurableError",
    "UnsupportedError",
    "WriteError",
    "correct",
    "load",
    "measure",
    "save",
]

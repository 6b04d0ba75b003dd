from .reading import load, read_header
from .registry import (
    FOREIGN_SUFFIXES,
    FORMAT_OF_SUFFIX,
    FORMATS,
    HEAD_BYTES,
    PICTURE_SUFFIXES,
    READABLE_KINDS,
    WRITABLE,
    WRITABLE_SUFFIXES,
    Format,
)
from .writing import save

__all__ = [
    "FOREIGN_SUFFIXES",
    "FORMATS",
    "FORMAT_OF_SUFFIX",
    "HEAD_BYTES",
    "PICTURE_SUFFIXES",
    "READABLE_KINDS",
    "WRITABLE",
    "WRITABLE_SUFFIXES",
    "Format",
    "load",
    "read_header",
    "save",
]

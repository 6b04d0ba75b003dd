"""What a format's module provides."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lcacore.formats.gain_map import Realignment
from lcacore.formats.registry import Format
from lcacore.metadata.tags import Metadata
from lcacore.model import Photo

# New values by Exiv2 key.
TagChanges = dict[str, str | float]


class Encoding(NamedTuple):
    """`compress` is for formats that need not be. `quality`, 1 to 100, is for the lossy ones."""

    compress: bool = True
    quality: int | None = None
    # Whether a DNG made from a maker's raw shows all of the sensor, and not only the maker's crop.
    whole_frame: bool = False


class Rewriting(NamedTuple):
    """How to make a copy out of its original's `shell`.

    `xmp` turns the original's packet, which may be empty, into the copy's. With `keeps_pixels`, the
    coded pixels stay as they are. `realign` is for a gain map.
    """

    shell: bytes
    xmp: Callable[[bytes], bytes]
    encoding: Encoding
    keeps_pixels: bool
    realign: Realignment | None


class Geometry(NamedTuple):
    width: int
    height: int
    pixel_aspect: float


class MetadataParts(NamedTuple):
    """A file's metadata in pieces. Any of them between `head` and `tail` make a file for Exiv2."""

    head: bytes
    parts: list[bytes]
    tail: bytes


@dataclass(frozen=True)
class Codec:
    """A format needs only `read` or `write`; the rest are for those that differ from the usual."""

    read: Callable[[Path, Metadata], Photo] | None = None
    write: Callable[[BinaryIO, Photo, TagChanges, Encoding], None] | None = None
    # Writes the original again, with only its pixels and XMP replaced.
    rewrite: Callable[[BinaryIO, Photo, Rewriting], None] | None = None
    # Where Exiv2 alone does not tell the truth of a file.
    metadata: Callable[[Path], Metadata] | None = None
    # Whether a file with the format's signature really is one, given its path and first bytes.
    claims: Callable[[Path, bytes], bool] | None = None
    # Raises `WriteError` if the format cannot hold the photo.
    check_fits: Callable[[Photo, Path], None] | None = None
    # Parses a file as its decoder would, short of the pixels, and raises if that fails.
    parse: Callable[[Path], object] | None = None
    # Where the metadata does not give the picture's size.
    geometry: Callable[[Path], Geometry | None] | None = None
    # Lets the sound parts be read when one damaged part makes Exiv2 give up.
    metadata_parts: Callable[[bytes], MetadataParts] | None = None


def codec_of(entry: Format) -> Codec:
    """Loads the format's libraries, which is why the registry holds only a name."""
    codec: Codec = importlib.import_module(f"{__package__}.{entry.module}").CODEC
    return codec

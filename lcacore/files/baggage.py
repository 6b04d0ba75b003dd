"""What a file held beside its pixels, kept from loading until saving."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from lcacore.files.metadata import Metadata
from lcacore.model import Array

# tifffile's form of a tag: code, type, count, value.
Tag = tuple[int, int, int, Any]


@dataclass(frozen=True, eq=False)
class RawFrame:
    """The whole sensor read-out, and the place of the visible area and the maker's crop in it.

    `site_black` is the black level over one period of the visible area. `dng_tags` are a source
    DNG's own tags, for its first directory and for its raw one; `rescaled` says that LibRaw
    changed the scale of its numbers, so that its level tags no longer hold.
    """

    data: Array
    top: int
    left: int
    site_black: Array
    crop: tuple[int, int, int, int] | None = None
    dng_tags: tuple[dict[int, Tag], dict[int, Tag]] | None = None
    rescaled: bool = False
    # Some DNG tags are plain bytes in the file's order, so a DNG keeps its order.
    byteorder: str = "<"


@dataclass(frozen=True, eq=False)
class Baggage:
    metadata: Metadata = field(default_factory=Metadata)
    raw: RawFrame | None = None
    # A JPEG's own bytes and the pixels they gave: unchanged pixels need not be compressed again.
    jpeg: tuple[bytes, Array] | None = None
    png_chunks: bytes = b""
    premultiplied: bool = False
    notes: tuple[str, ...] = ()

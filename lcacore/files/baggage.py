"""What a file held beside its pixels, kept from loading until saving."""

from __future__ import annotations

from dataclasses import dataclass, field

from lcacore.files.dng_source import DngSource
from lcacore.files.metadata import Metadata
from lcacore.model import Array


@dataclass(frozen=True, eq=False)
class RawFrame:
    """The whole sensor read-out, and the place of the visible area and the maker's crop in it.

    `site_black` is the black level over one period of the visible area.
    """

    data: Array
    top: int
    left: int
    site_black: Array
    crop: tuple[int, int, int, int] | None = None
    dng: DngSource | None = None


@dataclass(frozen=True, eq=False)
class Baggage:
    metadata: Metadata = field(default_factory=Metadata)
    raw: RawFrame | None = None
    # A JPEG's own bytes and the pixels they gave: unchanged pixels need not be compressed again.
    jpeg: tuple[bytes, Array] | None = None
    png_chunks: bytes = b""
    premultiplied: bool = False
    notes: tuple[str, ...] = ()
    # What the file held that no output of lca's will, in words for the user.
    left_behind: tuple[str, ...] = ()

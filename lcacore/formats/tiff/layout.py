"""Writing large TIFFs and DNGs with full metadata, in one pass over the pixels.

Exiv2 can only add metadata by rewriting a whole file in memory. So it is given a file whose
picture is one pixel; the real pixels are appended afterwards, and the tags pointed at them.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, BinaryIO, Literal

import numpy as np
import tifffile

from lcacore.model import Array

# Readers fetch a strip at a time. Every block of rows but the last is a multiple of this.
STRIP_ROWS = 32
ALIGNMENT = 16
# Classic TIFF has 32-bit offsets; this leaves room for the metadata.
CLASSIC_TIFF_BYTES = 2**32 - 2**26


def stand_in(shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
    """The one-pixel picture, of the same type, to put in the header."""
    return np.zeros((1, 1, *shape[2:]), dtype)


def plain_strips(block: Array, rows: int, order: Literal["<", ">"] = "<") -> list[bytes]:
    stored = block.astype(block.dtype.newbyteorder(order), copy=False)
    return [stored[top : top + rows].tobytes() for top in range(0, len(block), rows)]


def write_with_raw_data(
    file: BinaryIO, header: bytes, shape: tuple[int, ...], parts: Iterable[bytes]
) -> None:
    """Write a DNG's `header`, then the one strip of its subdirectory's picture, which is of `shape`."""
    start = file.write(header + bytes(-len(header) % ALIGNMENT))
    size = sum(file.write(part) for part in parts)
    file.seek(0)
    with tifffile.TiffFile(file, mode="r+") as tiff:
        first: Any = tiff.pages.first
        tags = first.pages[0].tags
        for name, value in (
            ("ImageWidth", shape[1]),
            ("ImageLength", shape[0]),
            ("RowsPerStrip", shape[0]),
            ("StripOffsets", [start]),
            ("StripByteCounts", [size]),
        ):
            tags[name].overwrite(value, dtype=tifffile.DATATYPE.LONG)

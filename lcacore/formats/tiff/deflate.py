"""A TIFF's rows as strips of Deflate (RFC 1950 and 1951), which every photo editor reads.

In 16 bits a photograph's noise leaves no repeats to find, so Huffman codes alone do as well as a library,
in a fraction of the time. All other pictures go to libdeflate.
"""

from __future__ import annotations

from typing import Literal

import imagecodecs
import numpy as np

from lcacore.formats import huffman
from lcacore.image.compiled import kernel
from lcacore.image.threads import in_parallel, strips
from lcacore.model import Array

LONGEST_CODE = 15
END_OF_BLOCK = 256
# Rows counted for the Huffman table.
COUNTED_ROW_STEP = 61
# Values and their widths in bits. zlib's header; then a last block, with its own codes: 257 of
# literals, 2 of distances, and 19 for coding their lengths.
BLOCK_START = ((0x0178, 16), (1, 1), (2, 2), (0, 5), (1, 5), (15, 4))
# No length is coded as a repeat, and each of the sixteen takes four bits.
LENGTH_CODE = (*[(0, 3)] * 3, *[(4, 3)] * 16)


@kernel
def _entropy_code(content: Array, codes: Array, lengths: Array, pending: int, count: int, out: Array) -> int:
    """Append the codes of `content` and of the end to `count` pending bits. Return the bits written."""
    end = 0
    for pair in range(len(content) // 2):
        first, second = content[2 * pair], content[2 * pair + 1]
        pending |= (codes[first] | codes[second] << lengths[first]) << count
        count += lengths[first] + lengths[second]
        # Writing an unfinished word again and again is faster than a branch that cannot be foreseen.
        out[np.uint64(end)] = pending
        end, pending, count = end + (count >> 5), pending >> (count & 32), count & 31
    if len(content) % 2:
        pending, count = pending | codes[content[-1]] << count, count + lengths[content[-1]]
    pending, count = pending | codes[END_OF_BLOCK] << count, count + lengths[END_OF_BLOCK]
    out[end], out[end + 1] = pending, pending >> 32
    return int(32 * end + count)


def _reversed(code: int, length: int) -> int:
    """Deflate fills bytes from the low end, but with each code's first bit first."""
    return int(f"{code:0{length}b}"[::-1], 2)


class _Table:
    """Codes for every byte, made for bytes like those of `sample`."""

    def __init__(self, sample: Array) -> None:
        counts, least = np.bincount(sample, minlength=END_OF_BLOCK + 1), len(sample) / 2**LONGEST_CODE
        while max(lengths := huffman.code_lengths(np.maximum(counts, least).tolist())) > LONGEST_CODE:
            least *= 2
        self._lengths = np.array(lengths, np.int64)
        self._codes = np.array(list(map(_reversed, huffman.canonical_codes(lengths), lengths)), np.int64)
        bits = count = 0
        for value, width in (*BLOCK_START, *LENGTH_CODE, *((_reversed(n, 4), 4) for n in (*lengths, 1, 1))):
            bits, count = bits | value << count, count + width
        self._header = bits.to_bytes(count // 8 + 1, "little")[:-1]
        self._pending = bits >> count // 8 * 8, count % 8

    def deflate(self, content: Array) -> bytes:
        out = np.empty(len(content) // 2 + 3, np.uint32)
        bits = _entropy_code(content, self._codes, self._lengths, *self._pending, out)
        body = out.view(np.uint8)[: (bits + 7) // 8]
        return b"".join([self._header, body.data, imagecodecs.deflate_adler32(content).to_bytes(4)])


def _differences(rows: Array, order: Literal["<", ">"]) -> Array:
    """TIFF's predictor 2, as bytes."""
    differences = np.empty(rows.shape, rows.dtype.newbyteorder(order))
    differences[:, 0] = rows[:, 0]
    np.subtract(rows[:, 1:], rows[:, :-1], out=differences[:, 1:])
    return differences.view(np.uint8).ravel()


def deflated_strips(block: Array, rows: int, order: Literal["<", ">"] = "<") -> list[bytes]:
    """Each `rows` rows of a (height, width, channels) block, after the predictor for its type."""
    parts = [block[top:bottom] for top, bottom in strips(len(block), rows)]
    if block.dtype.kind == "f":
        predicted = (imagecodecs.floatpred_encode(np.ascontiguousarray(part), axis=-2) for part in parts)
        return in_parallel(lambda part: bytes(imagecodecs.deflate_encode(part, level=1)), predicted)
    if block.itemsize == 1:
        return in_parallel(
            lambda part: bytes(imagecodecs.deflate_encode(_differences(part, order), 1)), parts
        )
    table = _Table(_differences(block[::COUNTED_ROW_STEP], order))
    return in_parallel(lambda part: table.deflate(_differences(part, order)), parts)

"""A file's own checksum, kept in its XMP, by which lca knows that nobody has changed its copy."""

from __future__ import annotations

import contextlib
import hashlib
import mmap
import os
import zlib
from pathlib import Path
from typing import BinaryIO

from lcacore.formats.png.png_chunks import SIGNATURE as PNG_SIGNATURE

SEAL_LENGTH = 64
CRC_BYTES = 4


def blank_seal() -> str:
    """It keeps the seal's place while the file is written, and occurs nowhere else in it."""
    return os.urandom(SEAL_LENGTH // 2).hex()


def _png_chunk_at(content: mmap.mmap, place: int) -> slice | None:
    """The part that its CRC covers, and follows."""
    start = len(PNG_SIGNATURE)
    while content[: len(PNG_SIGNATURE)] == PNG_SIGNATURE and start < place:
        end = start + 8 + int.from_bytes(content[start : start + 4])
        if place < end:
            return slice(start + 4, end)
        start = end + CRC_BYTES
    return None


def _digest_around(content: mmap.mmap, place: int) -> str:
    """Of all but the seal, and but the CRC that depends on it."""
    gaps = [(place, place + SEAL_LENGTH)]
    if chunk := _png_chunk_at(content, place):
        gaps.append((chunk.stop, chunk.stop + CRC_BYTES))
    digest, start = hashlib.sha256(), 0
    with memoryview(content) as view:
        for stop, following in [*gaps, (len(content), 0)]:
            digest.update(view[start:stop])
            start = following
    return digest.hexdigest()


def seal(file: BinaryIO, blank: str) -> None:
    file.flush()
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if (place := content.find(blank.encode())) < 0:
            return
        digest, chunk = _digest_around(content, place).encode(), _png_chunk_at(content, place)
        patches = {place: digest}
        if chunk:
            patches[chunk.stop] = zlib.crc32(content[chunk].replace(blank.encode(), digest)).to_bytes(
                CRC_BYTES
            )
    for start, patch in patches.items():
        file.seek(start)
        file.write(patch)


def is_intact(path: Path, stated: str) -> bool:
    with (
        contextlib.suppress(OSError, ValueError),
        open(path, "rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        return (place := content.find(stated.encode())) >= 0 and _digest_around(content, place) == stated
    return False

"""A JPEG XL file as its boxes (ISO/IEC 18181-2)."""

from __future__ import annotations

import contextlib

import imagecodecs

from lcacore.formats.boxes import Box, split
from lcacore.formats.jxl.header import SIGNATURE

START = [Box(b"JXL ", b"\r\n\x87\n"), Box(b"ftyp", b"jxl \0\0\0\0jxl ")]
# Where the codestream starts in each kind of box: a part starts with its number.
CODESTREAM_BOXES = {b"jxlc": 0, b"jxlp": 4}
# These go with a codestream: its level, its index, and what makes a JPEG of it again.
CODED_BOXES = (*CODESTREAM_BOXES, b"jxll", b"jxli", b"jbrd")
XMP, EXIF = b"xml ", b"Exif"
MOST_UNPACKED_BYTES = 2**26


def boxes_of(content: bytes) -> tuple[list[Box], bytes]:
    """And whatever follows them. A bare codestream is given the boxes that it could have had."""
    return ([*START, Box(b"jxlc", content)], b"") if content.startswith(SIGNATURE) else split(content)


def codestream_in(boxes: list[Box]) -> bytes:
    """Its parts may be stored in any order. The highest bit of a number marks the last."""
    parts = [(box.body, CODESTREAM_BOXES[box.name]) for box in boxes if box.name in CODESTREAM_BOXES]
    parts.sort(key=lambda part: int.from_bytes(part[0][: part[1]]) % 2**31)
    return b"".join(body[start:] for body, start in parts)


def kind_of(box: Box) -> bytes:
    """A box may be packed with Brotli."""
    return box.body[:4] if box.name == b"brob" else box.name


def _unpacked(box: Box) -> bytes:
    if box.name != b"brob":
        return box.body
    with contextlib.suppress(RuntimeError):
        return bytes(imagecodecs.brotli_decode(box.body[4:], out=MOST_UNPACKED_BYTES))
    return b""


def body_of(boxes: list[Box], kind: bytes) -> bytes:
    return next((_unpacked(box) for box in boxes if kind_of(box) == kind), b"")


def is_credentials(box: Box) -> bool:
    return kind_of(box) == b"jumb" and b"c2pa" in _unpacked(box)[:80]

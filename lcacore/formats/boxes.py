"""The boxes that HEIF, AVIF and JPEG XL files are made of (ISO/IEC 14496-12)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

# If what follows a file's boxes starts like one of these, it is a box that was cut short.
KNOWN_NAMES = b"ftyp,meta,mdat,moov,mpvd,sefd,uuid,free,jxlc,jxlp,Exif,xml ,brob,jbrd,jhgm,jumb".split(b",")


class Box(NamedTuple):
    """`is_long` says that its size is stated in 64 bits, which a motion photo's XMP may count on."""

    name: bytes
    body: bytes
    is_long: bool = False

    @property
    def header(self) -> bytes:
        if self.is_long or len(self.body) + 8 >= 2**32:
            return (1).to_bytes(4) + self.name + (len(self.body) + 16).to_bytes(8)
        return (len(self.body) + 8).to_bytes(4) + self.name

    @property
    def size(self) -> int:
        return len(self.header) + len(self.body)


def split(content: bytes) -> tuple[list[Box], bytes]:
    """The boxes, and whatever follows them. Raises ValueError if one is cut short."""
    place, boxes = 0, []
    while place + 8 <= len(content):
        size, name, header = int.from_bytes(content[place : place + 4]), content[place + 4 : place + 8], 8
        if size == 1:
            size, header = int.from_bytes(content[place + 8 : place + 16]), 16
        elif size == 0 and name in KNOWN_NAMES:
            size = len(content) - place
        if not header <= size <= len(content) - place:
            if name in KNOWN_NAMES:
                raise ValueError("it ends too early")
            break
        boxes.append(Box(name, content[place + header : place + size], header > 8))
        place += size
    return boxes, content[place:]


def bodies_of(boxes: Iterable[Box]) -> dict[bytes, bytes]:
    """The first box of each name."""
    return {box.name: box.body for box in reversed(list(boxes))}


def joined(boxes: Iterable[Box]) -> bytes:
    return b"".join(part for box in boxes for part in (box.header, box.body))

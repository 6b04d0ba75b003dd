"""A JPEG file as its segments (ITU-T T.81, annex B)."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

FRAME_MARKERS = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
END_OF_IMAGE, START_OF_SCAN, FIRST_APPLICATION, COMMENT = 0xD9, 0xDA, 0xE0, 0xFE
# Zeros, restart markers and fill bytes may follow 0xFF without starting a segment.
NEXT_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
JFIF, EXIF, XMP, ADOBE = b"JFIF\0", b"Exif\0\0", b"http://ns.adobe.com/xap/1.0/\0", b"Adobe"
# These say how the colours are coded; all other application segments are metadata.
DECODING_HINTS = ((0xE0, JFIF), (0xEE, ADOBE))
MOST_BODY_BYTES = 65533


@dataclass(frozen=True)
class Segment:
    """`content` is all of it, from its marker on; a scan's includes its coded data. `end` is its place."""

    content: bytes
    end: int = 0

    @property
    def marker(self) -> int:
        return self.content[1]

    @property
    def body(self) -> bytes:
        return self.content[4:]

    @property
    def start(self) -> int:
        return self.end - len(self.content)

    def with_body(self, body: bytes) -> Segment:
        return Segment(self.content[:2] + (len(body) + 2).to_bytes(2) + body)

    def holds(self, signature: bytes) -> bool:
        return self.marker >= FIRST_APPLICATION and self.content.startswith(signature, 4)

    @property
    def is_metadata(self) -> bool:
        return self.marker >= FIRST_APPLICATION and not any(
            self.marker == marker and self.holds(signature) for marker, signature in DECODING_HINTS
        )


def segments_of(content: bytes) -> Iterator[Segment]:
    """Up to the end marker, which is the last one unless the file is cut short."""
    place = 2
    while found := NEXT_MARKER.search(content, place):
        start, marker = found.start(), found[0][1]
        place = start + 2
        if marker != END_OF_IMAGE:
            place += max(int.from_bytes(content[place : place + 2]), 2)
        if marker == START_OF_SCAN:
            following = NEXT_MARKER.search(content, place)
            place = following.start() if following else len(content)
        place = min(place, len(content))
        yield Segment(content[start:place], place)
        if marker == END_OF_IMAGE:
            return


def joined(segments: Iterable[Segment]) -> bytes:
    return b"".join([b"\xff\xd8", *(segment.content for segment in segments)])


def density_of(segments: Iterable[Segment]) -> tuple[int, int, int]:
    """JFIF's unit (0 none, 1 inch, 2 cm) and its pixels per unit, across and down."""
    jfif = next((s.content for s in segments if s.holds(JFIF) and len(s.content) >= 16), None)
    return struct.unpack_from(">BHH", jfif, 11) if jfif else (0, 1, 1)


def with_density(encoded: bytes, across: float, down: float) -> bytes:
    """Set the dots per inch of a freshly encoded JPEG, which starts with its JFIF segment."""
    dots = (min(max(round(value), 1), 65535) for value in (across, down))
    return encoded[:13] + struct.pack(">BHH", 1, *dots) + encoded[18:]


def with_comments(encoded: bytes, comments: bytes) -> bytes:
    """Put comment segments after the application segments, which readers expect first."""
    after = next(segment for segment in segments_of(encoded) if segment.marker < FIRST_APPLICATION)
    return encoded[: after.start] + comments + encoded[after.start :]

"""A JPEG with a new picture and new XMP in it, and all else as it was."""

from __future__ import annotations

from collections.abc import Callable

from lcacore.formats.jpeg import attachments
from lcacore.formats.jpeg.jpeg_segments import (
    ADOBE,
    END_OF_IMAGE,
    EXIF,
    FIRST_APPLICATION,
    JFIF,
    XMP,
    Segment,
    joined,
    segments_of,
)

XMP_SEGMENT = Segment(b"\xff\xe1")
# The place in Adobe's segment that says how the colours are coded, and its value for YCbCr.
ADOBE_TRANSFORM, YCBCR = 11, b"\1"


def _is_picture(segment: Segment) -> bool:
    return segment.marker < FIRST_APPLICATION and segment.marker != END_OF_IMAGE


def _for_ycbcr(segment: Segment) -> Segment:
    if not segment.holds(ADOBE) or len(segment.body) <= ADOBE_TRANSFORM or segment.marker != 0xEE:
        return segment
    return segment.with_body(segment.body[:ADOBE_TRANSFORM] + YCBCR + segment.body[ADOBE_TRANSFORM + 1 :])


def _with_xmp(segments: list[Segment], amend: Callable[[bytes], bytes]) -> list[Segment]:
    places = [place for place, segment in enumerate(segments) if segment.holds(XMP)]
    packet = amend(segments[places[0]].body[len(XMP) :] if places else b"")
    # Readers expect JFIF and EXIF first.
    first = [n + 1 for n, segment in enumerate(segments) if segment.holds(JFIF) or segment.holds(EXIF)]
    start, end = (places[0], places[0] + 1) if places else (max(first, default=0),) * 2
    return [*segments[:start], *[XMP_SEGMENT.with_body(XMP + packet)] * bool(packet), *segments[end:]]


def rewritten(original: bytes, encoded: bytes | None, amend: Callable[[bytes], bytes]) -> bytes:
    """`encoded` is a JPEG with the new picture, or None to keep the old. `amend` gives the new XMP."""
    old = list(segments_of(original))
    signed, trailer = attachments.credentials_in(old), original[old[-1].end :]
    kept = [segment for segment in old if segment.marker >= FIRST_APPLICATION and segment not in signed]
    picture = list(filter(_is_picture, old if encoded is None else segments_of(encoded)))
    new = [*_with_xmp(kept if encoded is None else list(map(_for_ycbcr, kept)), amend), *picture]
    new.append(Segment(bytes((0xFF, END_OF_IMAGE))))

    size, place = 2 + sum(len(segment.content) for segment in new), 2
    for number, segment in enumerate(new):
        moved = (size - place) - (old[-1].end - segment.start)
        if segment.holds(attachments.MPF):
            new[number] = attachments.with_mended_index(segment, size, moved)
        elif segment.holds(EXIF) and trailer:
            new[number] = attachments.with_mended_exif(segment, trailer, old[-1].end, moved)
        place += len(segment.content)
    return joined(new) + trailer

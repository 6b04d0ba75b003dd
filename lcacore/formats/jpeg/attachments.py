"""What a JPEG holds beside its picture: in its application segments, and in a trailer after its end."""

from __future__ import annotations

import contextlib
import itertools
import re
from typing import NamedTuple

from lcacore.formats.jpeg.jpeg_segments import COMMENT, EXIF, XMP, Segment
from lcacore.formats.source import FURTHER_PICTURES, UNKNOWN_DATA, VIDEO, present
from lcacore.metadata.photoshop import has_paths
from lcacore.metadata.tiff_directory import Tiff

MPF, PHOTOSHOP, EXTENDED_XMP = b"MPF\0", b"Photoshop 3.0\0", b"http://ns.adobe.com/xmp/extension/"
# Other formats have a place for these, or they say nothing of a picture that is coded anew.
UNDERSTOOD = (
    EXIF,
    XMP,
    MPF,
    PHOTOSHOP,
    EXTENDED_XMP,
    b"ICC_PROFILE\0",
    b"JFXX\0",
    b"urn:iso:std:iso:ts:21496",
)
# The multi-picture index (CIPA DC-007): its tag, the length of a row, and the class of mere previews.
INDEX_TAG, ROW_BYTES, PREVIEW_CLASS = 0xB002, 16, 1
VIDEO_START, SOUND_START = re.compile(rb"\0\0\0.ftyp", re.S), re.compile(rb"RIFF....WAVE", re.S)
# Some makers spoil a preview's first byte, and Sony puts a header of this length before it.
PICTURE_START, SONY_HEADER_BYTES = re.compile(rb".\xd8\xff[\xc0-\xfe]", re.S), 32
MOST_PREVIEWS = 8
JUMBF_MARKER = 0xEB


class Listed(NamedTuple):
    """A picture in the index. `row` is its place there; `offset` counts from the index's header."""

    row: int
    is_preview: bool
    size: int
    offset: int


def _index_of(segment: Segment) -> tuple[Tiff, list[Listed]] | None:
    if segment.holds(MPF):
        with contextlib.suppress(ValueError, KeyError):
            index = Tiff(segment.body[len(MPF) :])
            entry = index.directory()[INDEX_TAG]
            rows = range(entry.start, entry.start + entry.size - ROW_BYTES + 1, ROW_BYTES)
            return index, [
                Listed(
                    row,
                    index.number(row) >> 16 & 0xFF == PREVIEW_CLASS,
                    *map(index.number, (row + 4, row + 8)),
                )
                for row in rows
            ]
    return None


def listed_pictures(segments: list[Segment]) -> list[Listed]:
    """Those after the first, with their offsets counted from the start of the file."""
    return [
        picture._replace(offset=picture.offset + segment.start + 4 + len(MPF))
        for segment in segments
        if (found := _index_of(segment))
        for picture in found[1]
        if picture.offset
    ]


def with_mended_index(segment: Segment, first_bytes: int, moved: int) -> Segment:
    """For a file whose first picture has a new size, and whose others have `moved` away from the index."""
    if not (found := _index_of(segment)):
        return segment
    index, pictures = found
    for picture in pictures:
        if picture.offset:
            index.set_number(picture.row + 8, (picture.offset + moved) % 2**32)
        else:
            index.set_number(picture.row + 4, first_bytes)
    return segment.with_body(MPF + index.content)


def with_mended_exif(segment: Segment, trailer: bytes, trailer_start: int, moved: int) -> Segment:
    """Makers point from their notes at a preview in the trailer, each in a tag of its own.

    So any number in the EXIF that is such a preview's place is taken for a pointer to it.
    """
    with contextlib.suppress(ValueError):
        exif, header = Tiff(segment.body.removeprefix(EXIF)), segment.start + 4 + len(EXIF)
        origins = {0, header, *([header + note.start] if (note := exif.maker_note()) else [])}
        found = [match.start() for match in itertools.islice(PICTURE_START.finditer(trailer), MOST_PREVIEWS)]
        places = {*found, *(start - SONY_HEADER_BYTES for start in found if start >= SONY_HEADER_BYTES)}
        targets = {trailer_start + place - origin for place in places for origin in origins}
        mended = {
            target.to_bytes(4, order): ((target + moved) % 2**32).to_bytes(4, order)
            for target in targets
            for order in ("little", "big")
        }
        if mended:
            pointer = re.compile(b"|".join(map(re.escape, mended)))
            return segment.with_body(pointer.sub(lambda match: mended[match[0]], segment.body))
    return segment


def credentials_in(segments: list[Segment]) -> list[Segment]:
    """A box of credentials is spread over segments that start alike, and only the first says what it is."""
    boxes = [segment for segment in segments if segment.marker == JUMBF_MARKER and segment.holds(b"JP")]
    starts = {segment.body[:4] for segment in boxes if b"c2pa" in segment.body[:80]}
    return [segment for segment in boxes if segment.body[:4] in starts]


def photoshop_block_in(segments: list[Segment]) -> bytes:
    return b"".join(segment.body[len(PHOTOSHOP) :] for segment in segments if segment.holds(PHOTOSHOP))


def attachments_of(segments: list[Segment], trailer: bytes) -> tuple[str, ...]:
    pictures, named = listed_pictures(segments), credentials_in(segments)
    unknown = b"".join(
        segment.body
        for segment in segments
        if segment.is_metadata and segment.marker != COMMENT and segment not in named
        if not any(map(segment.holds, UNDERSTOOD))
    )
    media = {VIDEO: VIDEO_START.search(trailer), "its sound": SOUND_START.search(unknown + trailer)}
    # Cameras pad a file, and the gaps between its pictures, with one value.
    unlisted = len(trailer.translate(None, b"\0\xff")) - sum(picture.size for picture in pictures)
    return present(
        {
            **media,
            FURTHER_PICTURES: trailer and not all(picture.is_preview for picture in pictures),
            "its extended XMP (a long edit history, or a depth map)": any(
                s.holds(EXTENDED_XMP) for s in segments
            ),
            "its Photoshop paths": has_paths(photoshop_block_in(segments)),
            UNKNOWN_DATA: (unknown.strip(b"\0") or unlisted > 0) and not any(media.values()),
        }
    )

"""Decoding a JPEG, and noticing when its data is damaged.

libjpeg makes up whatever is missing and only warns. simplejpeg passes the first warning on;
imagecodecs does not, but reads more kinds of JPEG.
"""

from __future__ import annotations

import itertools
import re

import imagecodecs
import numpy as np
import simplejpeg

from lcacore.formats.jpeg.jpeg_segments import (
    END_OF_IMAGE,
    FRAME_MARKERS,
    JFIF,
    START_OF_SCAN,
    Segment,
    joined,
)
from lcacore.model import Array

SEQUENTIAL, PROGRESSIVE = (0xC0, 0xC1), 0xC2
COEFFICIENTS = 64
LOST_DATA = re.compile(r"premature end|bad (Huffman|arithmetic) code|instead of RST", re.I)
LEFT_OVER = re.compile(r"(\d+) extraneous bytes before marker 0x(..)")
# A disk's lost sector. Zeros decode without complaint, and only the count at the end is wrong.
BLANK_SECTOR = bytes(512)


def _scan_header_end(scan: Segment) -> int:
    return 2 + int.from_bytes(scan.content[2:4])


def _without_quirks(segment: Segment, frame: int) -> Segment:
    """Mend header fields that cameras get wrong and libjpeg ignores: their warning would hide a real one."""
    content = segment.content
    if segment.holds(JFIF):
        content = content[:9] + b"\1" + content[10:]
    elif segment.marker == START_OF_SCAN and frame in SEQUENTIAL:
        end = _scan_header_end(segment)
        content = content[: end - 3] + bytes((0, COEFFICIENTS - 1, 0)) + content[end:]
    return Segment(content)


def _has_every_scan(segments: list[Segment]) -> bool:
    """Whether a progressive JPEG gets to the last bit of each coefficient of all three channels."""
    finished: set[tuple[int, int]] = set()
    for scan in (segment for segment in segments if segment.marker == START_OF_SCAN):
        header = scan.content[5 : _scan_header_end(scan)]
        first, last, bits = header[-3:]
        if not bits & 0xF:
            finished.update(itertools.product(header[:-3:2], range(first, last + 1)))
    return len(finished) >= 3 * COEFFICIENTS


def _could_hold_its_picture(segments: list[Segment]) -> bool:
    """Huffman's code takes at least a bit for each block of 64 pixels. libjpeg would make up the rest."""
    frame = next(segment.body for segment in segments if segment.marker in FRAME_MARKERS)
    bits = 8 * sum(len(segment.content) for segment in segments if segment.marker == START_OF_SCAN)
    return bits >= int.from_bytes(frame[1:3]) * int.from_bytes(frame[3:5]) // COEFFICIENTS


def _is_padding(content: bytes, warning: re.Match[str]) -> bool:
    """Whether the bytes that the decoder had no use for are harmless. Raises if they prove a loss."""
    count = int(warning[1])
    used, unused = content[: -2 - count], content[-2 - count : -2]
    is_filler = int(warning[2], 16) == END_OF_IMAGE and len(set(unused)) == 1
    if used.endswith(BLANK_SECTOR) if is_filler else BLANK_SECTOR in used:
        raise ValueError("part of the picture is missing")
    return is_filler


def decode_jpeg(segments: list[Segment]) -> tuple[Array, bool]:
    """The pixels, and whether they may be damaged.

    Raises ValueError if part of the picture is certainly lost.
    """
    frame = next((segment.marker for segment in segments if segment.marker in FRAME_MARKERS), None)
    if frame is None:
        raise ValueError("it ends too early")
    if frame in (*SEQUENTIAL, PROGRESSIVE) and not _could_hold_its_picture(segments):
        raise ValueError("it is far too short for the size that it states")
    is_closed = segments[-1].marker == END_OF_IMAGE
    content = joined(_without_quirks(segment, frame) for segment in segments if not segment.is_metadata)
    content += b"" if is_closed else bytes((0xFF, END_OF_IMAGE))
    try:
        pixels, warning = np.asarray(simplejpeg.decode_jpeg(content)), ""
    except ValueError as error:
        warning = str(error)
    if LOST_DATA.search(warning):
        raise ValueError("part of the picture is missing")
    left_over = LEFT_OVER.search(warning)
    is_suspect = bool(left_over and not _is_padding(content, left_over)) or (
        frame == PROGRESSIVE and not _has_every_scan(segments)
    )
    if not is_closed and (warning or is_suspect):
        raise ValueError("it ends too early")
    return imagecodecs.jpeg8_decode(content) if warning else pixels, is_suspect

"""EXIF and XMP as blocks of bytes, for writers that place them themselves."""

from __future__ import annotations

import contextlib

import imagecodecs
import numpy as np

from lcacore.formats.codec import TagChanges
from lcacore.formats.jpeg.jpeg_segments import EXIF, segments_of
from lcacore.formats.source import SourceMetadata
from lcacore.metadata.sidecar import EXIF_RATINGS, is_rated_beside
from lcacore.metadata.tiff_directory import ORIENTATION, SHORT, Tiff
from lcacore.metadata.writer import with_metadata

ORIENTATION_KEY = "Exif.Image.Orientation"


def exif_block_in(body: bytes) -> bytes:
    """Formats put different things before EXIF's header, or nothing."""
    starts = [start for header in (b"II*\0", b"MM\0*") if (start := body.find(header, 0, 64)) >= 0]
    return body[min(starts) :] if starts else b""


def without_overruled_rating(block: bytes, source: SourceMetadata) -> bytes:
    """The same number of bytes, so that it can take the block's place."""
    if is_rated_beside(source.metadata):
        with contextlib.suppress(ValueError):
            if (tiff := Tiff(block)).directory().keys() & EXIF_RATINGS:
                tiff.amend(dict.fromkeys(EXIF_RATINGS))
                return bytes(tiff.content)
    return block


def own_exif(source: SourceMetadata, changes: TagChanges) -> bytes | None:
    """The source's own block, in which a maker's note stays whole. None if Exiv2 must write one."""
    if source.metadata.damaged or any(key.startswith("Exif") and key != ORIENTATION_KEY for key in changes):
        return None
    with contextlib.suppress(ValueError):
        tiff = Tiff(without_overruled_rating(source.exif_block, source))
        stated = tiff.value(SHORT, int(changes[ORIENTATION_KEY]))
        if (tiff.stored(tiff.directory().get(ORIENTATION)) or tiff.value(SHORT, 1).content) != stated.content:
            tiff.amend({ORIENTATION: stated})
        return bytes(tiff.content)
    return None


def exif_for(source: SourceMetadata, changes: TagChanges) -> bytes:
    if block := own_exif(source, changes):
        return block
    # Exiv2 writes EXIF only into a file, so it is given a JPEG of one pixel.
    carrier = bytes(imagecodecs.jpeg8_encode(np.zeros((1, 1, 3), np.uint8)))
    segments = segments_of(with_metadata(carrier, source.metadata, changes))
    return next(segment.body.removeprefix(EXIF) for segment in segments if segment.holds(EXIF))

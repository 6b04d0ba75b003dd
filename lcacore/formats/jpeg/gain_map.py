"""Replacing the HDR gain map that follows a JPEG's picture (Ultra HDR, and ISO 21496-1)."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Iterator

from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile, get_sampling

from lcacore.formats.gain_map import Realignment
from lcacore.formats.jpeg import attachments
from lcacore.formats.jpeg.decoder import decode_jpeg
from lcacore.formats.jpeg.jpeg_segments import joined, segments_of
from lcacore.model import Array

MARKS = (b"hdr-gain-map", b"urn:iso:std:iso:ts:21496")
# The map's own steps of quantisation are tried first, and then ever coarser ones.
COARSENINGS = (1, 1.1, 1.25, 1.5, 2, 3, 5)


def _encodings(gains: Array, old: JpegImageFile) -> Iterator[bytes]:
    for factor in COARSENINGS:
        tables = [[min(round(step * factor), 255) for step in table] for table in old.quantization.values()]
        settings = {"qtables": tables, "subsampling": get_sampling(old), "optimize": True}
        # Pillow has room for about a byte a pixel.
        with contextlib.suppress(OSError):
            Image.fromarray(gains).save(stream := io.BytesIO(), "JPEG", **settings)
            yield stream.getvalue()


def _realigned(picture: bytes, realign: Realignment) -> bytes:
    """Of the very same length, since several tables count on where each part of the file lies."""
    segments = list(segments_of(picture))
    metadata = [segment for segment in segments if segment.is_metadata]
    if not any(mark in segment.body for segment in metadata for mark in MARKS):
        return picture
    if (gains := realign(decode_jpeg(segments)[0])) is None:
        return picture
    bare = joined(segment for segment in segments if not segment.is_metadata)
    for encoded in _encodings(gains, JpegImageFile(io.BytesIO(bare))):
        coded = [segment for segment in segments_of(encoded) if not segment.holds(b"JFIF")]
        if len(content := joined([*metadata, *coded])) <= len(picture):
            # Any marker may have more 0xFF before it.
            return content[:-2] + b"\xff" * (len(picture) - len(content)) + content[-2:]
    return picture


def with_realigned_gain_map(content: bytes, realign: Realignment) -> bytes:
    for listed in attachments.listed_pictures(list(segments_of(content))):
        start, end = listed.offset, listed.offset + listed.size
        if not listed.is_preview and content.startswith(b"\xff\xd8", start):
            # A map that cannot be read stays as it is.
            with contextlib.suppress(ValueError, SyntaxError, RuntimeError):
                content = content[:start] + _realigned(content[start:end], realign) + content[end:]
    return content

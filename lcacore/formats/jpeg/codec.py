"""Reading and writing JPEG."""

from __future__ import annotations

import contextlib
import struct
from collections import defaultdict
from pathlib import Path
from typing import BinaryIO

import numpy as np

from lcacore.formats.codec import Codec, Encoding, MetadataParts, Rewriting, TagChanges
from lcacore.formats.coded_colour import profile_in_exif
from lcacore.formats.jpeg import attachments, jpeg_segments
from lcacore.formats.jpeg.decoder import decode_jpeg
from lcacore.formats.jpeg.jpeg_segments import EXIF, MOST_BODY_BYTES, XMP, with_comments, with_density
from lcacore.formats.jpeg.rewriting import rewritten
from lcacore.formats.packets import own_exif
from lcacore.formats.raster import (
    USUAL_DPI,
    as_type,
    check_longest_side,
    colour_and_alpha,
    dpi_of,
    full_range,
    grey_error,
    not_rgb_error,
    pixel_aspect_of,
)
from lcacore.formats.raw.rendering import rendered
from lcacore.formats.source import CREDENTIALS, FURTHER_PICTURES, SourceMetadata, present, source_of
from lcacore.metadata.photoshop import iptc_in, with_iptc_as_stored
from lcacore.metadata.tags import Metadata, add_texts
from lcacore.metadata.writer import with_metadata, with_slim_xmp, xmp_packet
from lcacore.model import Photo, ReadError, WriteError, check_size
from lcacore.storage import decode_text

INCHES_PER_JFIF_UNIT = {1: 1.0, 2: 1 / 2.54}
# For a source that is not a JPEG. One that has lost detail already needs less.
LOSSLESS_SOURCE_QUALITY, LOSSY_SOURCE_QUALITY = 97, 92
JPEG_LONGEST_SIDE = 65500


def read_jpeg(path: Path, metadata: Metadata) -> Photo:
    content, segments, precision = path.read_bytes(), [], 8
    for segment in jpeg_segments.segments_of(content):
        segments.append(segment)
        if segment.marker in jpeg_segments.FRAME_MARKERS:
            precision, height, width, channels = struct.unpack_from(">BHHB", segment.content, 4)
            check_size(path, width, height)
            if channels != 3:
                raise grey_error(path) if channels == 1 else not_rgb_error(path, "CMYK")
    pixels, is_suspect = decode_jpeg(segments)
    # Editors drop the further pictures and leave their index, so only part of one proves a cut.
    if any(0 < len(content) - each.offset < each.size for each in attachments.listed_pictures(segments)):
        raise ValueError("it ends too early")
    if precision > 8:
        pixels = full_range(pixels, precision)
    comments = [segment.content for segment in segments if segment.marker == jpeg_segments.COMMENT]
    add_texts(metadata, {"Comment": "\n".join(decode_text(comment[4:]) for comment in comments)})
    unit, across, down = jpeg_segments.density_of(segments)
    photoshop = attachments.photoshop_block_in(segments)
    source = SourceMetadata(
        metadata=with_iptc_as_stored(metadata, iptc_in(photoshop)),
        is_lossy=True,
        shell=content,
        exif_block=next((segment.body[len(EXIF) :] for segment in segments if segment.holds(EXIF)), b""),
        photoshop_block=photoshop,
        dpi=across / INCHES_PER_JFIF_UNIT[unit] if unit in INCHES_PER_JFIF_UNIT else None,
        may_be_damaged=is_suspect,
        notes=("its data may be damaged, so look at the result",) * is_suspect,
        left_behind=present({CREDENTIALS: attachments.credentials_in(segments)}),
        attachments=attachments.attachments_of(segments, content[segments[-1].end :]),
    )
    aspect = pixel_aspect_of(across, down)
    return Photo(
        pixels,
        icc_profile=metadata.icc_profile or profile_in_exif(metadata),
        pixel_aspect=aspect if aspect != 1 else pixel_aspect_of(*metadata.resolution),
        source=source,
    )


def _metadata_parts(content: bytes) -> MetadataParts:
    segments, parts = list(jpeg_segments.segments_of(content)), defaultdict[bytes, bytes](bytes)
    head = jpeg_segments.joined(s for s in segments if s.marker in jpeg_segments.FRAME_MARKERS)
    # A colour profile can span several segments, which start alike.
    for segment in (segment for segment in segments if segment.is_metadata):
        parts[segment.content[1:2] + segment.content[4:8]] += segment.content
    return MetadataParts(head, list(parts.values()), b"\xff\xd9")


def check_fits_jpeg(photo: Photo, path: Path) -> None:
    check_longest_side(photo, path, "JPEG", JPEG_LONGEST_SIDE)
    pixels = colour_and_alpha(photo)
    if pixels.shape[2:] == (4,) and as_type(pixels[..., 3], np.uint8).min() < 255:
        raise WriteError(f"{path}: JPEG cannot hold this picture's transparency; write a PNG or TIFF")


def _encoded(photo: Photo, quality: int | None) -> bytes:
    # Here, because reading a JPEG must not wait for Pillow.
    from lcacore.formats.jpeg import encoder

    pixels, source = as_type(photo.pixels[..., :3], np.uint8), source_of(photo)
    if quality is None and (original := source.shell_if("jpeg")):
        bare = jpeg_segments.joined(s for s in jpeg_segments.segments_of(original) if not s.is_metadata)
        # Pillow does not open every kind of JPEG.
        with contextlib.suppress(SyntaxError, LookupError):
            return encoder.like_source(pixels, bare)
    usual = LOSSY_SOURCE_QUALITY if source.is_lossy else LOSSLESS_SOURCE_QUALITY
    return encoder.at_quality(pixels, quality or usual)


def write_jpeg(file: BinaryIO, photo: Photo, changes: TagChanges, encoding: Encoding) -> None:
    photo, source = rendered(photo), source_of(photo)
    encoded, dpi = _encoded(photo, encoding.quality), dpi_of(source)
    if dpi:
        encoded = with_density(encoded, dpi, dpi * photo.pixel_aspect)
    if photo.pixel_aspect != 1:
        across = dpi or USUAL_DPI
        changes = changes | {
            "Exif.Image.XResolution": f"{round(1000 * across)}/1000",
            "Exif.Image.YResolution": f"{round(1000 * across * photo.pixel_aspect)}/1000",
            "Exif.Image.ResolutionUnit": 2,
        }
    segments = jpeg_segments.segments_of(with_metadata(encoded, source.metadata, changes, photo.icc_profile))
    if (exif := own_exif(source, changes)) and len(EXIF + exif) <= MOST_BODY_BYTES:
        segments = (
            segment.with_body(EXIF + exif) if segment.holds(EXIF) else segment for segment in segments
        )
    original = jpeg_segments.segments_of(source.shell_if("jpeg"))
    comments = b"".join(segment.content for segment in original if segment.marker == jpeg_segments.COMMENT)
    file.write(with_comments(jpeg_segments.joined(segments), comments))


def rewrite_jpeg(file: BinaryIO, photo: Photo, rewriting: Rewriting) -> None:
    def amend(packet: bytes) -> bytes:
        if len(XMP + (packet := rewriting.xmp(packet))) > MOST_BODY_BYTES:
            packet = rewriting.xmp(xmp_packet(with_slim_xmp(source_of(photo).metadata), {}))
        if len(XMP + packet) > MOST_BODY_BYTES:
            raise ReadError("its keywords and captions are too long for a JPEG")
        return packet

    encoded = None if rewriting.keeps_pixels else _encoded(photo, rewriting.encoding.quality)
    content = rewritten(rewriting.shell, encoded, amend)
    if rewriting.realign and FURTHER_PICTURES in source_of(photo).attachments:
        # Here, as above.
        from lcacore.formats.jpeg.gain_map import with_realigned_gain_map

        content = with_realigned_gain_map(content, rewriting.realign)
    file.write(content)


CODEC = Codec(read_jpeg, write_jpeg, rewrite_jpeg, check_fits=check_fits_jpeg, metadata_parts=_metadata_parts)

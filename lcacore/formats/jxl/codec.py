"""Reading JPEG XL.

imagecodecs gives the pixels at their full depth but not their colour space; pillow_jxl does the reverse.
"""

from __future__ import annotations

import contextlib
from pathlib import Path

import imagecodecs
import numpy as np

from lcacore.formats.codec import Codec
from lcacore.formats.coded_colour import profile_for
from lcacore.formats.jxl.container import (
    CODED_BOXES,
    EXIF,
    START,
    XMP,
    body_of,
    boxes_of,
    codestream_in,
    is_credentials,
    kind_of,
)
from lcacore.formats.jxl.header import ALPHA, BLACK, Header, read_header, with_twelve_bits
from lcacore.formats.jxl.writing import JxlSource, rewrite_jxl, write_jxl
from lcacore.formats.packets import exif_block_in
from lcacore.formats.raster import as_type, full_range, in_colour, not_rgb_error
from lcacore.formats.source import CREDENTIALS, FRAMES, FURTHER_PICTURES, UNKNOWN_DATA, present
from lcacore.image.threads import thread_count
from lcacore.image.tone import tone_curves
from lcacore.metadata.tags import Metadata, read_metadata, with_geometry
from lcacore.model import Array, Photo, check_size

GAIN_MAP = b"jhgm"
UNDERSTOOD = {*CODED_BOXES, *(box.name for box in START), XMP, EXIF, GAIN_MAP}


def _metadata(path: Path) -> Metadata:
    metadata = read_metadata(path)
    with contextlib.suppress(ValueError):
        header = read_header(codestream_in(boxes_of(path.read_bytes())[0]))
        return with_geometry(metadata, header.size, header.orientation)
    return metadata


def _with_srgb_curve(linear: Array, dtype: type[np.uint8 | np.uint16]) -> Array:
    levels = np.linspace(0, 1, np.iinfo(linear.dtype).max + 1, dtype=np.float32)
    encoded = as_type(linear, dtype).copy()
    encoded[..., :3] = tone_curves(None, np.dtype(dtype))[0].from_light(levels)[linear[..., :3]]
    return encoded


def _profile(header: Header, codestream: bytes) -> bytes | None:
    if header.colour is not None:
        return profile_for(header.colour)
    # Here, because few files need it, and it decodes the whole picture again.
    import pillow_jxl

    return bytes(pillow_jxl.Decoder(num_threads=thread_count())(codestream)[3]) or None


def _decoded(codestream: bytes, header: Header) -> Array:
    pixels = imagecodecs.jpegxl_decode(codestream, 0, keeporientation=True, numthreads=thread_count())
    if header.kinds not in ((), (ALPHA,)):
        raise NotImplementedError("it has further channels, such as depth or spot colours")
    is_shallow = pixels.dtype.kind == "u" and header.bits not in (8, 16)
    return full_range(pixels, header.bits) if is_shallow else np.asarray(pixels)


def read_jxl(path: Path, metadata: Metadata) -> Photo:
    boxes, trailer = boxes_of(content := path.read_bytes())
    header = read_header(codestream := codestream_in(boxes))
    check_size(path, *header.size)
    if BLACK in header.kinds:
        raise not_rgb_error(path, "CMYK")
    # libjxl gives such a picture in linear sRGB, for which 8 bits are too few.
    comes_linear = header.is_xyb and header.has_profile
    if comes_linear and header.bits == 8 and header.depth_at:
        codestream = with_twelve_bits(codestream, header.depth_at)
    pixels = in_colour(_decoded(codestream, read_header(codestream)), path)
    if is_clipped := comes_linear and pixels.dtype.kind == "u":
        pixels = _with_srgb_curve(pixels, np.uint8 if header.bits == 8 else np.uint16)
    kinds = {kind_of(box) for box in boxes if not is_credentials(box)}
    losses = {
        "any colours beyond sRGB's": is_clipped,
        "the means to turn it back into the JPEG that it was": b"jbrd" in kinds,
        CREDENTIALS: any(map(is_credentials, boxes)),
        FRAMES: header.is_animated,
    }
    source = JxlSource(
        metadata=metadata,
        shell=content,
        coded_bytes=len(codestream),
        exif_block=exif_block_in(body_of(boxes, EXIF)),
        fourth_channel="premultiplied" if header.is_premultiplied else "alpha",
        is_lossy=header.is_xyb or b"jbrd" in kinds,
        notes=("only its first frame was used",) * header.is_animated,
        left_behind=present(losses),
        attachments=present(
            {FURTHER_PICTURES: GAIN_MAP in kinds, UNKNOWN_DATA: trailer or kinds - UNDERSTOOD}
        ),
    )
    return Photo(pixels, icc_profile=None if is_clipped else _profile(header, codestream), source=source)


CODEC = Codec(read_jxl, write_jxl, rewrite_jxl, metadata=_metadata)

"""Reading and writing AVIF."""

from __future__ import annotations

import io
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
from PIL.AvifImagePlugin import AvifImageFile

from lcacore.formats.codec import Codec
from lcacore.formats.coded_colour import CodedColour
from lcacore.formats.heif.container import Container, HeifSource, heif_metadata
from lcacore.formats.heif.writing import Coder, read_with, rewrite_with, write_with
from lcacore.formats.raster import (
    LIKE_THE_SOURCE,
    best_quality,
    check_longest_side,
    full_range,
    in_bits,
    in_colour,
    with_straight_alpha,
)
from lcacore.image.threads import thread_count
from lcacore.metadata.tags import Metadata
from lcacore.model import Array, Photo

# In the third byte of AV1's configuration: the depth, and the subsampling by its two bits.
HIGH_DEPTH, TWELVE_BITS, CHROMAS = 0x40, 0x20, {0: 444, 8: 422, 12: 420}
# libavif reads nothing larger unless it is told to.
LONGEST_SIDE = 16384
QUALITIES, USUAL_QUALITY, LOSSLESS = range(24, 97, 3), 85, 100
# Of 0 to 10. The default takes four times as long for a few percent.
SPEED = 8
# libavif's quick way to BT.601, its default, turns an 8-bit picture greener by more than a level.
MATRIX = imagecodecs.AVIF.MATRIX_COEFFICIENTS.BT709


def _brands(head: bytes) -> bytes:
    return head[8 : int.from_bytes(head[:4])]


def _decode(container: Container, path: Path, metadata: Metadata) -> Photo:
    coding = (container.first(b"av1C") or bytes(3))[2]
    bits = 8 if not coding & HIGH_DEPTH else 12 if coding & TWELVE_BITS else 10
    is_animated = b"avis" in _brands(container.content)
    source = container.source(
        metadata,
        chroma=CHROMAS.get(coding & 12),
        bits=bits,
        notes=("only its first frame was used",) * is_animated,
    )
    if is_animated:
        # imagecodecs decodes every frame, and crashes if it is asked for the first alone.
        with AvifImageFile(io.BytesIO(container.content)) as frames:
            pixels = np.array(frames)
    else:
        pixels = imagecodecs.avif_decode(container.content, numthreads=thread_count())
    pixels = np.ascontiguousarray(in_colour(pixels, path)[container.window])
    pixels = full_range(pixels, bits) if pixels.itemsize > 1 else pixels
    return Photo(pixels, icc_profile=container.icc_profile, source=source)


def _encode(photo: Photo, quality: int | None, colour: CodedColour) -> bytes:
    own = photo.source if isinstance(photo.source, HeifSource) else HeifSource(is_lossy=True)
    pixels = with_straight_alpha(photo)
    bits = 8 if pixels.itemsize == 1 else 12 if own.bits == 12 else 10

    def encoded(part: Array, quality: int) -> bytes:
        layout = imagecodecs.AVIF.PIXEL_FORMAT[f"YUV{444 if quality == LOSSLESS else own.chroma or 444}"]
        options = {"speed": SPEED, "bitspersample": bits, "pixelformat": layout, "numthreads": thread_count()}
        matrix = None if quality == LOSSLESS else MATRIX
        return bytes(imagecodecs.avif_encode(in_bits(part, bits), quality, matrix=matrix, **options))

    if not quality and own.coded_bytes and own.is_lossy:
        quality = best_quality(pixels, encoded, QUALITIES, LIKE_THE_SOURCE * own.coded_bytes)
    return encoded(pixels, quality or (USUAL_QUALITY if own.is_lossy else LOSSLESS))


# libavif refuses a file whose picture is not coded at the size that its tone-mapped picture states.
CODER = Coder(_decode, _encode, keeps_crop=True)
CODEC = Codec(
    partial(read_with, CODER),
    partial(write_with, CODER),
    partial(rewrite_with, CODER),
    parse=lambda path: AvifImageFile(io.BytesIO(path.read_bytes())),
    metadata=heif_metadata,
    claims=lambda path, head: b"avi" in _brands(head),
    check_fits=lambda photo, path: check_longest_side(photo, path, "AVIF", LONGEST_SIDE),
)

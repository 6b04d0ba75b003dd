"""Reading and writing HEIF with HEVC inside: phones' .heic and cameras' .hif."""

from __future__ import annotations

import io
import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pillow_heif

from lcacore.formats.codec import Codec
from lcacore.formats.coded_colour import CodedColour
from lcacore.formats.heif.container import Container, HeifSource, heif_metadata
from lcacore.formats.heif.writing import Coder, read_with, rewrite_with, write_with
from lcacore.formats.raster import (
    MOST_GROWTH,
    best_quality,
    check_longest_side,
    full_range,
    in_bits,
    in_colour,
    with_straight_alpha,
)
from lcacore.image.orientation import as_stored
from lcacore.metadata.tags import Metadata
from lcacore.model import Array, Photo

# HEVC's highest level allows little more.
LONGEST_SIDE = 16384
# A HEIF does not say what quality it was made with, so a copy gets the best that keeps about its size.
QUALITIES = range(60, 85, 6)
# For any other source.
USUAL_QUALITY = 72
# The encoder's default takes many times as long for a few percent.
SPEED = "veryfast"
# The subsampling and the depth that every viewer reads.
USUAL_CHROMA, USUAL_BITS = 420, 10
# Phones' decoders take a large picture only in tiles. libheif reads no file with over 1,000 items.
TILE_SIDE, LONGEST_UNTILED, MOST_TILES = 512, 2048, 600
# H.273's numbers for RGB as it is, and for the usual YCbCr.
IDENTITY_MATRIX, USUAL_MATRIX, LOSSLESS = 0, 6, -1


def _parsed(content: bytes) -> Any:
    # The library goes by the first brand alone, and knows only the older ones.
    return pillow_heif.open_heif(
        content[:8] + b"mif1" + content[12:], convert_hdr_to_8bit=False, hdr_to_16bit=False
    )


def _decode(container: Container, path: Path, metadata: Metadata) -> Photo:
    pictures = _parsed(container.content)
    pixels = np.array(as_stored(in_colour(np.asarray(pictures), path), container.orientation), order="C")
    bits = pictures.info["bit_depth"]
    source = container.source(
        metadata,
        chroma=pictures.info.get("chroma"),
        bits=bits,
        fourth_channel="premultiplied" if pictures.premultiplied_alpha else "alpha",
    )
    pixels = full_range(pixels, bits) if pixels.itemsize > 1 else pixels
    return Photo(pixels, icc_profile=container.icc_profile, source=source)


def _tile_side(height: int, width: int) -> int:
    if max(height, width) <= LONGEST_UNTILED:
        return 0
    return TILE_SIDE * math.ceil(math.sqrt(height * width / MOST_TILES) / TILE_SIDE)


def _encode(photo: Photo, quality: int | None, colour: CodedColour) -> bytes:
    own = photo.source if isinstance(photo.source, HeifSource) else HeifSource(is_lossy=True)
    pixels, is_lossless = with_straight_alpha(photo), not (quality or own.is_lossy)
    bits = 8 if pixels.itemsize == 1 else 12 if own.bits == 12 else USUAL_BITS
    settings: dict[str, Any] = {
        "chroma": 444 if is_lossless else own.chroma or USUAL_CHROMA,
        "bit_depth": bits,
        "color_primaries": colour.primaries,
        "transfer_characteristics": colour.transfer,
        "matrix_coefficients": IDENTITY_MATRIX if is_lossless else USUAL_MATRIX,
        "full_range_flag": 1,
    }

    def encoded(part: Array, quality: int) -> bytes:
        pillow_heif.encode(
            "RGBA"[: part.shape[2]] + (f";{bits}" if bits > 8 else ""),
            part.shape[1::-1],
            in_bits(part, bits).tobytes(),
            stream := io.BytesIO(),
            quality=quality,
            tile_size=_tile_side(*part.shape[:2]),
            enc_params={"preset": SPEED},
            **settings,
        )
        return stream.getvalue()

    if not (quality or is_lossless) and own.coded_bytes:
        quality = best_quality(pixels, encoded, QUALITIES, MOST_GROWTH * own.coded_bytes)
    return encoded(pixels, LOSSLESS if is_lossless else quality or USUAL_QUALITY)


CODER = Coder(_decode, _encode)
CODEC = Codec(
    partial(read_with, CODER),
    partial(write_with, CODER),
    partial(rewrite_with, CODER),
    parse=lambda path: _parsed(path.read_bytes()),
    metadata=heif_metadata,
    check_fits=lambda photo, path: check_longest_side(photo, path, "HEIF", LONGEST_SIDE),
)

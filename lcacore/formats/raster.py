"""What the formats of finished pictures share."""

from __future__ import annotations

import bisect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from lcacore.formats.source import SourceMetadata, source_of
from lcacore.image.threads import strips
from lcacore.model import Array, Photo, UnsupportedError, WriteError

# Resolutions closer than this are rounding, not a pixel's shape.
SQUARE_ENOUGH = 0.02
USUAL_DPI = 300
# What programs write when they do not know.
UNSET_DPI = 72
# The most that JFIF can state.
MOST_DPI = 65535
# A lossy copy may be this much larger than its source. It leaves room under 1.5 for an estimate's error.
MOST_GROWTH = 1.35
# The same for formats whose quality has fine steps, so that a copy comes close to the limit.
LIKE_THE_SOURCE = 1.2
# The size of a copy is estimated from this many patches each way, of this side.
PATCHES, PATCH_SIDE = 6, 128


def grey_error(path: Path) -> UnsupportedError:
    return UnsupportedError(
        f"{path}: is a grey picture, which has no colour fringes; correct the colour original"
    )


def not_rgb_error(path: Path, kind: str) -> UnsupportedError:
    return UnsupportedError(f"{path}: is a {kind} picture; convert it to RGB, or correct the original")


def pixel_aspect_of(across: float | None, down: float | None) -> float:
    """A pixel's width over its height, from the pixels per unit along each axis."""
    aspect = down / across if across and down else 1.0
    return aspect if abs(aspect - 1) > SQUARE_ENOUGH and 0.25 <= aspect <= 4 else 1.0


def only_the_first(count: int, parts: str) -> tuple[str, ...]:
    return (f"only the first of its {count} {parts} was used",) if count > 1 else ()


def full_range(pixels: Array, bits: int) -> Array:
    """Stretch 10-, 12- or 14-bit values to fill their type."""
    scale = np.iinfo(pixels.dtype).max / (2**bits - 1)
    return np.asarray(np.rint(pixels * np.float32(scale)).astype(pixels.dtype))


def in_bits(pixels: Array, bits: int) -> Array:
    """The reverse of `full_range`, for uint8 or uint16."""
    if bits == 8 * pixels.itemsize:
        return np.ascontiguousarray(pixels)
    scale = (2**bits - 1) / np.iinfo(pixels.dtype).max
    return np.asarray(np.rint(pixels * np.float32(scale)).astype(np.uint8 if bits <= 8 else np.uint16))


def best_quality(
    pixels: Array, encode: Callable[[Array, int], bytes], qualities: range, most_bytes: float
) -> int:
    """The highest of the rising `qualities` at which the picture should take `most_bytes` or less."""
    starts = (np.linspace(0, max(side - PATCH_SIDE, 0), PATCHES, dtype=int) for side in pixels.shape[:2])
    lines = [
        np.unique(first[:, None] + np.arange(min(PATCH_SIDE, side)))
        for first, side in zip(starts, pixels.shape, strict=False)
    ]
    sample = pixels[np.ix_(*lines)]

    def size_at(quality: int) -> float:
        return float(len(encode(sample, quality)) * pixels.size / sample.size)

    return qualities[bisect.bisect(qualities[1:], most_bytes, key=size_at)]


def as_type(pixels: Array, dtype: type[np.unsignedinteger[Any]]) -> Array:
    if pixels.dtype == dtype:
        return np.ascontiguousarray(pixels)
    white = 1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
    converted = np.empty(pixels.shape, dtype)
    for top, bottom in strips(len(pixels), 256):
        share = np.nan_to_num(pixels[top:bottom].astype(np.float32) / np.float32(white)).clip(0, 1)
        converted[top:bottom] = np.rint(share * np.iinfo(dtype).max)
    return converted


def dpi_of(source: SourceMetadata) -> float | None:
    """Dots per inch across, if the source says."""
    unit = source.metadata.number("Exif.Image.ResolutionUnit") or 2
    in_exif = (source.metadata.resolution[0] or 0) * {2.0: 1, 3.0: 2.54}.get(unit, 0)
    stated = [dpi for dpi in (in_exif, source.dpi or 0) if 1 < dpi <= MOST_DPI]
    return min(stated, key=lambda dpi: dpi == UNSET_DPI, default=None)


def colour_and_alpha(photo: Photo) -> Array:
    return photo.pixels[..., :3] if source_of(photo).fourth_channel == "unspecified" else photo.pixels


def in_colour(pixels: Array, path: Path) -> Array:
    if pixels.ndim < 3 or pixels.shape[2] < 3:
        raise grey_error(path)
    return pixels


def with_straight_alpha(photo: Photo) -> Array:
    """The colours and any alpha, for a format whose alpha is not premultiplied."""
    pixels = colour_and_alpha(photo)
    if source_of(photo).fourth_channel == "premultiplied":
        pixels = as_type(pixels, np.uint16).astype(np.float32)
        pixels[..., :3] *= 65535 / np.maximum(pixels[..., 3:], 1)
        pixels /= 65535
    return as_type(pixels, np.uint8 if photo.pixels.dtype == np.uint8 else np.uint16)


def check_longest_side(photo: Photo, path: Path, label: str, longest: int) -> None:
    if max(photo.width, photo.height) > longest:
        raise WriteError(f"{path}: the picture is too large for {label}; write a TIFF")

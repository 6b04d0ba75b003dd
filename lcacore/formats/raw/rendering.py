"""A raw as a finished sRGB picture.

Bayer and X-Trans mosaics go to `lcacore.develop`. Others go to LibRaw, which takes only files: so this
is here.
"""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import imagecodecs
import numpy as np
import rawpy

from lcacore import develop
from lcacore.develop.colour import camera_to_srgb
from lcacore.develop.preview import exposure_for
from lcacore.formats.codec import Encoding
from lcacore.formats.dng.shading import with_shading_steps
from lcacore.formats.dng.writer import write_dng
from lcacore.formats.raw.source import RawSource, raw_frame_of
from lcacore.image.threads import strips
from lcacore.image.tone import tone_curves
from lcacore.model import Array, Photo, colour_map, pattern_of

SRGB_CURVE = (2.4, 12.92)
# Enough strips to keep every thread busy.
BLOCK_ROWS = 1536


def _in_sixteen_bits(photo: Photo, exposure: float) -> Photo:
    """An HDR merge, exposed first so that its shadows outlive the rounding."""
    sensor = photo.sensor
    assert sensor is not None
    black = np.array(sensor.black, np.float32)
    black = black if sensor.pattern is None else colour_map(black[sensor.pattern], photo.height, photo.width)
    light = (photo.pixels - black) * (np.float32(exposure) / (np.float32(sensor.white) - black))
    pixels = np.rint(light.clip(0, 1) * 65535).astype(np.uint16)
    return replace(photo, pixels=pixels, sensor=replace(sensor, black=(0.0,) * 3, white=65535.0), source=None)


def _by_libraw(photo: Photo, exposure: float, draft: bool) -> Array:
    # Handing LibRaw a DNG of the pixels in memory works even if the source file has gone.
    stream = io.BytesIO()
    frame = raw_frame_of(photo)
    write_dng(
        stream, replace(photo, source=RawSource(raw=frame) if frame else None), {}, Encoding(compress=False)
    )
    stream.seek(0)
    with rawpy.imread(stream) as raw:
        stream.close()
        return np.asarray(
            raw.postprocess(
                demosaic_algorithm=rawpy.DemosaicAlgorithm.LINEAR if draft else None,
                use_camera_wb=True,
                output_bps=8 if draft else 16,
                gamma=SRGB_CURVE,
                user_flip=0,
                adjust_maximum_thr=0,
                no_auto_bright=True,
                bright=exposure,
            )
        )


def _mosaic_rows(photo: Photo, exposure: float, draft: bool, rows: tuple[int, int]) -> Array:
    assert photo.sensor is not None
    tone = tone_curves(None, np.dtype(np.uint8 if draft else np.uint16))[0]
    return develop.develop_mosaic(
        photo.pixels, photo.sensor, camera_to_srgb(photo.sensor) * exposure, tone, *rows
    )


def _srgb_profile() -> bytes:
    return bytes(imagecodecs.cms_profile("srgb"))


def _developed(photo: Photo, pixels: Array) -> Photo:
    # LibRaw makes pixels square by stretching.
    aspect = photo.pixel_aspect if pixels.shape[:2] == photo.pixels.shape[:2] else 1.0
    return replace(photo, pixels=pixels, icc_profile=_srgb_profile(), pixel_aspect=aspect, sensor=None)


def develop_raw(photo: Photo, exposure: float | None = None, draft: bool = False) -> Photo:
    """Demosaic, with the as-shot white balance and the camera's colour matrix. No rotation.

    The result has 16 bits. A `draft` is for looking at: it has 8, and may be demosaiced simply.
    """
    exposure = exposure or exposure_for(photo)
    if photo.pixels.dtype.kind == "f":
        return replace(develop_raw(_in_sixteen_bits(photo, exposure), 1.0, draft), source=photo.source)
    if develop.can_develop(pattern_of(photo)):
        return _developed(photo, _mosaic_rows(photo, exposure, draft, (0, photo.height)))
    return _developed(photo, _by_libraw(photo, exposure, draft))


def flat_fielded(photo: Photo) -> Photo:
    """The raw with its DNG's gain maps and vignetting correction applied."""
    frame = raw_frame_of(photo)
    return with_shading_steps(photo, frame.dng, frame.top, frame.left) if frame and frame.dng else photo


def rendered(photo: Photo) -> Photo:
    """A raw finished for saving; any other picture as it is."""
    return develop_raw(flat_fielded(photo)) if photo.domain == "sensor" else photo


class RowBlocks(NamedTuple):
    """A finished picture whose rows are made as they are asked for."""

    shape: tuple[int, ...]
    dtype: np.dtype[np.generic]
    icc_profile: bytes | None
    pixel_aspect: float
    blocks: Iterator[Array]


def rendered_in_blocks(photo: Photo) -> RowBlocks:
    """Like `rendered`, but a mosaic's rows are never all held at once."""
    if develop.can_develop(pattern_of(photo)) and photo.pixels.dtype.kind != "f":
        raw = flat_fielded(photo)
        exposure, shape = exposure_for(raw), (raw.height, raw.width, 3)
        blocks = (_mosaic_rows(raw, exposure, False, rows) for rows in strips(raw.height, BLOCK_ROWS))
        return RowBlocks(shape, np.dtype(np.uint16), _srgb_profile(), raw.pixel_aspect, blocks)
    photo = rendered(photo)
    blocks = (photo.pixels[top:bottom] for top, bottom in strips(photo.height, 256))
    return RowBlocks(photo.pixels.shape, photo.pixels.dtype, photo.icc_profile, photo.pixel_aspect, blocks)

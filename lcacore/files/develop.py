"""Developing a raw into an sRGB picture."""

from __future__ import annotations

import io
from dataclasses import replace

import imagecodecs
import numpy as np
import rawpy

from lcacore.files.baggage import Baggage
from lcacore.files.dng import write_dng
from lcacore.files.preview import brightening, camera_to_srgb, sampled_light
from lcacore.model import Array
from lcacore.photo import Photo
from lcacore.tone import ToneCurve, srgb_to_light

SRGB_CURVE = (2.4, 12.92)


def exposure_for(photo: Photo) -> float:
    return brightening(sampled_light(photo, 512))


def _by_libraw(photo: Photo, exposure: float, draft: bool) -> Array:
    # Handing LibRaw a DNG of the pixels in memory works even if the source file has gone.
    stream = io.BytesIO()
    write_dng(stream, photo, Baggage(raw=photo._baggage and photo._baggage.raw), {})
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


def develop(photo: Photo, exposure: float | None = None, draft: bool = False) -> Photo:
    """Demosaic, with the as-shot white balance and the camera's colour matrix. No rotation.

    The result has 16 bits. A `draft` is for looking at: it has 8, and may be demosaiced simply.
    """
    sensor = photo._sensor
    assert sensor is not None
    exposure = exposure or exposure_for(photo)
    if sensor.pattern is not None and len(sensor.pattern) == 2:
        from lcacore.files.demosaic import develop_bayer

        tone = ToneCurve(np.dtype(np.uint8 if draft else np.uint16), srgb_to_light)
        pixels = develop_bayer(photo.pixels, sensor, camera_to_srgb(sensor) * exposure, tone)
    else:
        pixels = _by_libraw(photo, exposure, draft)
    # LibRaw makes pixels square by stretching.
    aspect = photo.pixel_aspect if pixels.shape[:2] == photo.pixels.shape[:2] else 1.0
    profile = bytes(imagecodecs.cms_profile("srgb"))
    return replace(photo, pixels=pixels, icc_profile=profile, pixel_aspect=aspect, _sensor=None)

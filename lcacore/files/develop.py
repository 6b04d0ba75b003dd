"""Developing a raw into a 16-bit sRGB picture, with LibRaw."""

from __future__ import annotations

import io
from dataclasses import replace

import imagecodecs
import rawpy

from lcacore.files.baggage import Baggage
from lcacore.files.dng import write_dng
from lcacore.files.preview import brightening, sampled_light
from lcacore.photo import Photo

SRGB_CURVE = (2.4, 12.92)


def srgb_profile() -> bytes:
    return bytes(imagecodecs.cms_profile("srgb"))


def develop(photo: Photo) -> Photo:
    """Demosaic, with the as-shot white balance and the camera's colour matrix. No rotation."""
    assert photo._sensor is not None
    # Handing LibRaw a DNG of the pixels in memory works even if the source file has gone.
    stream = io.BytesIO()
    baggage = photo._baggage or Baggage()
    write_dng(stream, photo, Baggage(raw=baggage.raw), {}, previews=False)
    stream.seek(0)
    with rawpy.imread(stream) as raw:
        stream.close()
        pixels = raw.postprocess(
            use_camera_wb=True, output_bps=16, gamma=SRGB_CURVE, user_flip=0, adjust_maximum_thr=0,
            no_auto_bright=True, bright=brightening(sampled_light(photo, 512)),
        )
    return replace(photo, pixels=pixels, icc_profile=srgb_profile(), pixel_aspect=1.0, _sensor=None)

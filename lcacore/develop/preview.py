"""Small or partial views of any picture, in display colours."""

from __future__ import annotations

import numpy as np

from lcacore import image
from lcacore.develop.colour import camera_to_srgb, white_balanced
from lcacore.image.colour_profiles import primaries_to_srgb
from lcacore.image.threads import in_parallel, strips
from lcacore.image.tone import light_to_srgb, tone_curves, tones_of
from lcacore.model import Array, Photo

# A raw is brightened until this share of it is white, but by no more than three stops.
WHITE_SHARE = 0.002
MOST_BRIGHTENING = 8.0
# In an HDR merge, white can be the sun.
MOST_HDR_BRIGHTENING = 2.0**20


def sampled_light(photo: Photo, longest_side: int, averages: bool = True) -> Array:
    """Linear light at no more than `longest_side` pixels; white-balanced camera RGB for a raw.

    Unless it `averages` several pixels, a thin line keeps its colour where it is hit.
    """
    sensor = photo.sensor
    pattern = None if sensor is None else sensor.pattern
    period = 1 if pattern is None else len(pattern)
    step = period * -(-max(photo.width, photo.height) // (longest_side * period))
    pixels = photo.pixels[: photo.height // step * step, : photo.width // step * step]
    planes = []
    for colour, tone in enumerate(tones_of(photo)):
        if pattern is None:
            starts = {0, step // 2 if averages else 0}
            samples = [pixels[y::step, x::step, colour] for y in starts for x in starts]
        else:
            samples = [pixels[y::step, x::step] for y, x in np.argwhere(pattern == colour)]
        planes.append(sum(tone.to_light(sample) for sample in samples) / np.float32(len(samples)))
    light = np.nan_to_num(np.stack(planes, axis=-1))
    return light if sensor is None else white_balanced(light, sensor)


def brightening(photo: Photo, light: Array) -> float:
    """The gain that gives a raw's linear light an ordinary exposure."""
    brightest = float(np.quantile(light[::2, ::2].max(axis=2), 1 - WHITE_SHARE))
    most = MOST_HDR_BRIGHTENING if photo.pixels.dtype.kind == "f" else MOST_BRIGHTENING
    return 1 / min(max(brightest, 1 / most), 1.0)


def preview(photo: Photo, longest_side: int) -> Array:
    """An 8-bit picture of at most `longest_side` pixels, not rotated."""
    light = sampled_light(photo, longest_side)
    if photo.sensor is not None:
        light = light @ (camera_to_srgb(photo.sensor).T * np.float32(brightening(photo, light)))
    return light_to_srgb(light)


def for_display(photo: Photo) -> Array:
    """A developed picture's pixels as 8 bits with the sRGB curve, in its own primaries."""
    tones = tones_of(photo)
    if photo.pixels.dtype == np.uint8 and not photo.icc_profile:
        return photo.pixels[..., :3]
    view = np.empty((photo.height, photo.width, 3), np.uint8)
    tables = [tone.display_table for tone in tones]

    def convert(rows: tuple[int, int]) -> None:
        for colour, (tone, table) in enumerate(zip(tones, tables, strict=True)):
            values = photo.pixels[slice(*rows), :, colour]
            view[slice(*rows), :, colour] = (
                light_to_srgb(tone.to_light(values)) if table is None else table.take(values)
            )

    in_parallel(convert, strips(photo.height, 128))
    return view


def in_srgb(photo: Photo) -> Array:
    """A developed picture's pixels as 8-bit sRGB."""
    matrix, tones = primaries_to_srgb(photo.icc_profile), tones_of(photo)
    if np.allclose(matrix, np.eye(3), atol=0.005):
        return for_display(photo)
    view, srgb = np.empty((photo.height, photo.width, 3), np.uint8), tone_curves(None, np.dtype(np.uint8))[0]

    def convert(rows: tuple[int, int]) -> None:
        encoded = image.mix_sqrt_encoded(matrix, image.sqrt_encode_picture(photo.pixels[slice(*rows)], tones))
        for colour, plane in enumerate(encoded):
            image.store_sqrt_encoded(plane, srgb, view[slice(*rows)], colour)

    in_parallel(convert, strips(photo.height, 128))
    return view


def exposure_for(photo: Photo) -> float:
    return brightening(photo, sampled_light(photo, 512))

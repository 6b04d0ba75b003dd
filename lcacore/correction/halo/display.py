"""Any photo as a display would show it, which is all that the network knows; and the way back."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from lcacore.develop.colour import camera_to_srgb
from lcacore.develop.demosaic import can_develop, develop_mosaic
from lcacore.image.camera_colours import FROM_CAMERA
from lcacore.image.colour_profiles import primaries_to_srgb
from lcacore.image.compiled import kernel
from lcacore.image.filters import gaussian_taps, smooth
from lcacore.image.sqrt_encoding import sqrt_encode_picture
from lcacore.image.tone import SQRT_STEPS, has_tables, tone_curves, tones_of
from lcacore.model import Array, Photo, colour_map, pattern_of

float32: Any = np.float32

SRGB_8, SRGB_16 = (tone_curves(None, np.dtype(kind))[0] for kind in (np.uint8, np.uint16))


@kernel
def _reduce(
    encoded: Array, matrix: Array, ceiling: float, table: Array, scale: int, sums: Array, out: Array
) -> None:
    """`out` gets the mean of each square of `scale` pixels, through the matrix and the encoding `table`."""
    height, width = encoded.shape[1:]
    for y in range(out.shape[1]):
        for colour in range(3):
            from_red, from_green, from_blue = matrix[colour, 0], matrix[colour, 1], matrix[colour, 2]
            sums[:] = 0
            for row in range(y * scale, y * scale + scale):
                reds, greens, blues = (
                    encoded[0, min(row, height - 1)],
                    encoded[1, min(row, height - 1)],
                    encoded[2, min(row, height - 1)],
                )
                for x in range(width):
                    r, g, b = min(reds[x], ceiling), min(greens[x], ceiling), min(blues[x], ceiling)
                    light = from_red * r * abs(r) + from_green * g * abs(g) + from_blue * b * abs(b)
                    sums[x] += np.sqrt(min(max(light, float32(0)), float32(1)))
            sums[width:] = sums[width - 1]
            for x in range(out.shape[2]):
                total = float32(0)
                for column in range(x * scale, x * scale + scale):
                    total += sums[column]
                out[colour, y, x] = table[
                    np.uint32(total * float32(SQRT_STEPS / (scale * scale)) + float32(0.5))
                ]


@kernel
def _store(encoded: Array, changed: Array, table: Array, colour: int, pixels: Array) -> None:
    for index in range(len(changed)):
        if changed[index]:
            root = min(max(encoded[index], float32(0)), float32(1))
            pixels[index, colour] = table[np.uint32(root * float32(SQRT_STEPS) + float32(0.5))]


def _signed_sqrt(light: Array) -> Array:
    return np.asarray(np.copysign(np.sqrt(np.abs(light)), light))


class Display:
    """Reads and writes a photo's rows as the square roots of light, shaped (3, rows, width).

    The light is in the photo's own primaries, and a raw's is white-balanced and brightened by
    `exposure`. Roots are clipped at `ceiling`, and their light goes through `to_srgb`, to be shown.
    """

    def __init__(self, photo: Photo, exposure: float = 1.0) -> None:
        self._photo, self._tones, self._pattern = photo, tones_of(photo), pattern_of(photo)
        self._exposure, sensor = exposure, photo.sensor
        if sensor is None:
            self._gains, self.ceiling = np.ones(3, np.float32), float32(np.inf)
            self.to_srgb = primaries_to_srgb(photo.icc_profile)
        else:
            # As in a camera, all channels clip alike, so that highlights stay white.
            self._gains, self.ceiling = (
                np.float32(exposure / min(sensor.gains)) * float32(sensor.gains),
                float32(1),
            )
            self.to_srgb = FROM_CAMERA if sensor.xyz_to_camera is None else camera_to_srgb(sensor)

    def _sqrt_encoded(self, stored: Array, colour: int) -> Array:
        light = np.nan_to_num(self._tones[colour].to_light(stored), posinf=1, neginf=0)
        return _signed_sqrt(light * self._gains[colour])

    def _sites(self, colour: int, rows: Array) -> Array:
        assert self._pattern is not None
        return colour_map(self._pattern == colour, *rows.shape)

    def _demosaiced(self, top: int, bottom: int) -> Array:
        mosaic, sensor, pattern = self._photo.pixels, self._photo.sensor, self._pattern
        assert sensor is not None
        assert pattern is not None
        if can_develop(pattern):
            black = float(np.mean(sensor.black))
            exposed = replace(sensor, white=black + (sensor.white - black) / self._exposure)
            return sqrt_encode_picture(
                develop_mosaic(mosaic, exposed, np.eye(3), SRGB_16, top, bottom), [SRGB_16] * 3
            )
        first, taps = max(top - len(pattern), 0), gaussian_taps(len(pattern) / 4)
        rows, planes = mosaic[first : bottom + len(pattern)], []
        for colour in range(3):
            sites = self._sites(colour, rows)
            planes.append(
                smooth(self._sqrt_encoded(rows, colour).clip(0, 1) * sites, taps) / smooth(sites, taps)
            )
        return np.ascontiguousarray(np.array(planes)[:, top - first : bottom - first])

    def _as_shown(self, top: int, bottom: int) -> Array:
        rows = self._photo.pixels[top:bottom]
        if self._pattern is not None:
            return self._demosaiced(top, bottom)
        if has_tables(self._tones):
            return sqrt_encode_picture(rows, self._tones)
        return np.array([self._sqrt_encoded(rows[..., colour], colour) for colour in range(3)])

    def reduced(self, top: int, bottom: int, scale: int) -> Array:
        """Some rows as uint8 sRGB planes, `scale` times smaller."""
        encoded = self._as_shown(top, bottom)
        out = np.empty((3, *(-(-side // scale) for side in encoded.shape[1:])), np.uint8)
        sums = np.empty(out.shape[2] * scale, np.float32)
        _reduce(encoded, self.to_srgb, self.ceiling, SRGB_8.stored_by_sqrt, scale, sums, out)
        return out

    def read(self, top: int, bottom: int) -> Array:
        """On a mosaic, each site's own colour is exactly what it measured."""
        encoded, rows = self._as_shown(top, bottom), self._photo.pixels[top:bottom]
        for colour in range(0 if self._pattern is None else 3):
            np.copyto(encoded[colour], self._sqrt_encoded(rows, colour), where=self._sites(colour, rows))
        return encoded

    def write(self, encoded: Array, changed: Array, rows: Array) -> None:
        """Store the `changed` pixels into these rows. The others keep their values bit for bit."""
        for colour, (tone, plane) in enumerate(zip(self._tones, encoded, strict=True)):
            if has_tables(self._tones):
                _store(
                    plane.ravel(),
                    changed.ravel(),
                    tone.stored_by_sqrt,
                    colour,
                    rows.reshape(-1, rows.shape[2]),
                )
                continue
            stored = rows[..., colour] if self._pattern is None else rows
            where = changed if self._pattern is None else changed & self._sites(colour, rows)
            stored[where] = tone.from_light(plane[where] * np.abs(plane[where]) / self._gains[colour])

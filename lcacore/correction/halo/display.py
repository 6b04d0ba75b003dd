"""Any photo as a display would show it, which is all that the network knows; and the way back."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from lcacore.develop.colour import camera_to_srgb
from lcacore.develop.demosaic import can_develop, develop_mosaic
from lcacore.develop.preview import in_srgb
from lcacore.image.camera_colours import FROM_CAMERA
from lcacore.image.colour_profiles import primaries_to_srgb
from lcacore.image.compiled import kernel
from lcacore.image.filters import gaussian_taps, smooth
from lcacore.image.sqrt_encoding import mix_sqrt_encoded, signed_sqrt, sqrt_encode_picture, store_sqrt_encoded
from lcacore.image.tone import SQRT_STEPS, has_tables, tone_curves, tones_of
from lcacore.model import Array, Photo, Region, bounds_of, colour_map, pattern_of

float32: Any = np.float32

SRGB_8, SRGB_16 = (tone_curves(None, np.dtype(kind))[0] for kind in (np.uint8, np.uint16))
# No demosaicer looks further than this many pixels.
DEMOSAICING_REACH = 12


@kernel
def _store(encoded: Array, places: Array, table: Array, colour: int, pixels: Array) -> None:
    for index in range(len(places)):
        root = min(max(encoded[index], float32(0)), float32(1))
        pixels[places[index], colour] = table[np.uint32(root * float32(SQRT_STEPS) + float32(0.5))]


class Display:
    """Reads and writes a photo's pixels as the square roots of light, with the colour first.

    The light is in the photo's own primaries, and a raw's is white-balanced and brightened by
    `exposure`. Roots are clipped at `ceiling`, and their light goes through `to_srgb`, to be shown.
    """

    def __init__(self, photo: Photo, exposure: float) -> None:
        self._photo, self._tones, self._pattern = photo, tones_of(photo), pattern_of(photo)
        self._exposure, sensor = exposure, photo.sensor
        if sensor is None:
            self._gains, self.ceiling = np.ones(3, np.float32), float32(np.inf)
            self.to_srgb = primaries_to_srgb(photo.icc_profile)
        else:
            # As in a camera, all channels clip alike, so that highlights stay white.
            self._gains = np.float32(exposure / min(sensor.gains)) * float32(sensor.gains)
            self.ceiling = float32(1)
            self.to_srgb = FROM_CAMERA if sensor.xyz_to_camera is None else camera_to_srgb(sensor)

    def _sqrt_encoded(self, stored: Array, colour: int) -> Array:
        light = np.nan_to_num(self._tones[colour].to_light(stored), posinf=1, neginf=0)
        return signed_sqrt(light * self._gains[colour])

    def _in_three_colours(self, stored: Array) -> Array:
        """`stored` is a part of the photo. Of a mosaic, it starts a period."""
        sensor, pattern = self._photo.sensor, self._pattern
        if sensor is None or pattern is None:
            if has_tables(self._tones):
                return sqrt_encode_picture(stored, self._tones)
            return np.array([self._sqrt_encoded(stored[..., colour], colour) for colour in range(3)])
        if can_develop(pattern):
            black = float(np.mean(sensor.black))
            exposed = replace(sensor, white=black + (sensor.white - black) / self._exposure)
            developed = develop_mosaic(stored, exposed, np.eye(3), SRGB_16, 0, len(stored))
            return sqrt_encode_picture(developed, [SRGB_16] * 3)
        taps, planes = gaussian_taps(len(pattern) / 4), []
        for colour in range(3):
            sites = colour_map(pattern == colour, *stored.shape)
            own = self._sqrt_encoded(stored, colour).clip(0, 1) * sites
            planes.append(smooth(own, taps) / smooth(sites, taps))
        return np.array(planes)

    def roots(self, region: Region) -> Array:
        if self._pattern is None:
            return self._in_three_colours(self._photo.pixels[region.window])
        outer = region.grown(DEMOSAICING_REACH, bounds_of(self._photo), len(self._pattern))
        return self._in_three_colours(self._photo.pixels[outer.window])[:, *region.within(outer).window]

    def shown(self, region: Region) -> Array:
        """A region as uint8 sRGB, shaped (height, width, 3)."""
        if self._photo.sensor is None:
            return in_srgb(replace(self._photo, pixels=self._photo.pixels[region.window]))
        return self.in_srgb(self.roots(region))

    def in_srgb(self, roots: Array) -> Array:
        clipped = np.ascontiguousarray(np.minimum(roots, self.ceiling))
        picture = np.empty((*roots.shape[1:], 3), np.uint8)
        for colour, plane in enumerate(mix_sqrt_encoded(float32(self.to_srgb), clipped)):
            store_sqrt_encoded(plane, SRGB_8, picture, colour)
        return picture

    def _colours_at(self, y: Array, x: Array) -> Array:
        assert self._pattern is not None
        return np.asarray(self._pattern[y % len(self._pattern), x % len(self._pattern)])

    def read(self, y: Array, x: Array) -> Array:
        """Some pixels, shaped (3, count). On a mosaic, each site's own colour is exactly what it measured."""
        stored = self._photo.pixels[y, x]
        if self._pattern is None:
            return self._in_three_colours(stored[None])[:, 0]
        box = Region(int(x.min()), int(y.min()), int(x.max()) + 1, int(y.max()) + 1)
        encoded, colours = self.roots(box)[:, y - box.top, x - box.left], self._colours_at(y, x)
        for colour in range(3):
            encoded[colour, colours == colour] = self._sqrt_encoded(stored[colours == colour], colour)
        return np.ascontiguousarray(encoded)

    def write(self, encoded: Array, y: Array, x: Array, pixels: Array, region: Region) -> None:
        """Store what `read` gave into `pixels`, which are a contiguous copy of the photo's `region`."""
        places = (y - region.top).astype(np.int64) * region.width + (x - region.left)
        flat = pixels.reshape(region.width * region.height, -1)
        for colour, (tone, plane) in enumerate(zip(self._tones, encoded, strict=True)):
            if has_tables(self._tones):
                _store(plane, places, tone.stored_by_sqrt, colour, flat)
                continue
            own = np.s_[:] if self._pattern is None else self._colours_at(y, x) == colour
            light = plane[own] * np.abs(plane[own]) / self._gains[colour]
            flat[places[own], colour if self._pattern is None else 0] = tone.from_light(light)

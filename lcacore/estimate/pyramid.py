"""A picture at several scales, in the one form that the tile matcher reads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lcacore import image
from lcacore.image.threads import in_parallel, strips
from lcacore.image.tone import ToneCurve, has_tables, tones_of
from lcacore.model import Array, Photo, pattern_of

# The top level's long side: small enough to search exhaustively, large enough to hold detail.
TOP_SIDE = 450
# A level needs room for a few tiles across its short side.
SMALLEST_SIDE = 48
# Sensors leave their linear range a little below the stated white level.
CLIPPED = 0.97
# Infinite and absurd float values count as this much light, which keeps float32 sums finite.
BRIGHTEST = 1e6


@dataclass(frozen=True)
class Level:
    """Three colour planes, each pixel `scale` picture pixels wide.

    On a mosaic all three are the same array, and `pattern` says which sites belong to which.
    `origins[colour]` is the picture position (x, y) of that plane's first pixel.
    """

    planes: tuple[Array, ...]
    scale: int
    origins: Array
    pattern: Array | None = None
    tones: tuple[ToneCurve, ...] | None = None
    # The picture that the planes are channels of.
    pixels: Array | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.planes[0].shape

    def light(self, colour: int, values: Array) -> Array:
        """Turn values taken from a plane into a fresh array of linear light."""
        if self.tones is None:
            return values
        light = self.tones[colour].to_light(values)
        if values.dtype.kind == "f":
            np.nan_to_num(light, copy=False).clip(-BRIGHTEST, BRIGHTEST, out=light)
        return light


def full_size(photo: Photo) -> Level:
    pattern = pattern_of(photo)
    planes = tuple(photo.pixels if pattern is not None else photo.pixels[..., c] for c in range(3))
    return Level(planes, 1, np.zeros((3, 2)), pattern, tones_of(photo), photo.pixels)


def reduced_levels(full: Level) -> list[Level]:
    """Ever smaller levels of float32 linear light, the largest first."""
    levels = [_halved(full) if full.pattern is None else _binned_mosaic(full, full.pattern)]
    while max(levels[-1].shape) > TOP_SIDE and min(levels[-1].shape) >= 2 * SMALLEST_SIDE:
        levels.append(_halved(levels[-1]))
    return levels


def _halved(level: Level) -> Level:
    height, width = level.shape[0] // 2, level.shape[1] // 2
    planes = np.empty((3, height, width), np.float32)

    tones = level.tones
    tables = np.array([tone.light_by_stored for tone in tones]) if tones and has_tables(tones) else None

    def halve(rows: tuple[int, int]) -> None:
        top, bottom = rows
        if level.pixels is not None and tables is not None:
            block = np.ascontiguousarray(level.pixels[2 * top : 2 * bottom])
            image.halve_by_table(block, tables, *planes[:, top:bottom])
            return
        for colour, plane in enumerate(level.planes):
            light = level.light(colour, plane[2 * top : 2 * bottom, : 2 * width])
            pairs = light[::2] + light[1::2]
            planes[colour, top:bottom] = (pairs[:, ::2] + pairs[:, 1::2]) * np.float32(0.25)

    in_parallel(halve, strips(height, 64))
    return Level(tuple(planes), level.scale * 2, level.origins + level.scale / 2)


def _binned_mosaic(level: Level, pattern: Array) -> Level:
    period = len(pattern)
    scale = period * -(-4 // period)
    height, width = level.shape[0] // scale, level.shape[1] // scale
    block = np.tile(pattern, (scale // period,) * 2)
    shares = np.stack([(block == c) / np.sum(block == c) for c in range(3)], -1).astype(np.float32)
    planes = np.empty((3, height, width), np.float32)

    def average(rows: tuple[int, int]) -> None:
        top, bottom = rows
        strip = level.planes[0][top * scale : bottom * scale, : width * scale]
        total = np.zeros(((bottom - top) * width, 3), np.float32)
        for phase in range(period):
            alike = strip[phase::period].reshape(bottom - top, scale // period, -1)
            total += alike.sum(axis=1, dtype=np.float32).reshape(-1, scale) @ shares[phase]
        for colour in range(3):
            planes[colour, top:bottom] = level.light(colour, total[:, colour]).reshape(-1, width)

    in_parallel(average, strips(height, 32))
    origins = np.array([np.argwhere(block == colour).mean(axis=0)[::-1] for colour in range(3)])
    return Level(tuple(planes), scale, origins)

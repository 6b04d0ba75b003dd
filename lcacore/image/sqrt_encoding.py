"""Pictures as planes of the square root of light, and back, each in one pass."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lcacore.image.compiled import helper, kernel
from lcacore.image.filters import gaussian_taps, smooth
from lcacore.image.tone import SQRT_STEPS, ToneCurve, has_tables
from lcacore.model import Array, Sensor, colour_map

float32: Any = np.float32


@helper
def _root(light: float) -> Any:
    return np.copysign(np.sqrt(abs(light)), light)


@kernel
def _signed_sqrt(light: Array, out: Array) -> None:
    for index in range(len(out)):
        out[index] = _root(light[index])


def signed_sqrt(light: Array) -> Array:
    out = np.empty(light.shape, np.float32)
    _signed_sqrt(np.ascontiguousarray(light, np.float32).ravel(), out.ravel())
    return out


@kernel
def _mix(encoded: Array, matrix: Array, out: Array) -> None:
    reds, greens, blues = encoded[0], encoded[1], encoded[2]
    for colour in range(3):
        from_red, from_green, from_blue, plane = (
            matrix[colour, 0],
            matrix[colour, 1],
            matrix[colour, 2],
            out[colour],
        )
        for index in range(len(plane)):
            r, g, b = reds[index], greens[index], blues[index]
            plane[index] = _root(from_red * r * abs(r) + from_green * g * abs(g) + from_blue * b * abs(b))


def mix_sqrt_encoded(matrix: Array, encoded: Array) -> Array:
    """Three planes of roots, (3, height, width), through a float32 colour matrix for their light."""
    out = np.empty(encoded.shape, np.float32)
    _mix(encoded.reshape(3, -1), matrix, out.reshape(3, -1))
    return out


@kernel
def _look_up(pixels: Array, red: Array, green: Array, blue: Array, out: Array) -> None:
    for index in range(len(pixels)):
        out[0, index], out[1, index] = red[pixels[index, 0]], green[pixels[index, 1]]
        out[2, index] = blue[pixels[index, 2]]


def _without_holes(light: Array) -> Array:
    """Fill NaN and infinity from their surroundings, so that they do not spread."""
    known = np.isfinite(light)
    if known.all():
        return light
    taps = gaussian_taps(2.0)
    around = smooth(np.where(known, light, np.float32(0)), taps) / (
        smooth(known.astype(np.float32), taps) + 1e-20
    )
    return np.where(known, light, around)


def sqrt_encode_picture(pixels: Array, tones: Sequence[ToneCurve]) -> Array:
    """The signed square root of light, (3, height, width) float32, from stored (height, width, 3 or 4)."""
    if not has_tables(tones):
        return signed_sqrt(
            np.array([_without_holes(t.to_light(pixels[..., c])) for c, t in enumerate(tones)])
        )
    out = np.empty((3, *pixels.shape[:2]), np.float32)
    flat = np.ascontiguousarray(pixels).reshape(-1, pixels.shape[2])
    red, green, blue = (tone.sqrt_by_stored for tone in tones)
    _look_up(flat, red, green, blue, out.reshape(3, -1))
    return out


@kernel
def _store(encoded: Array, table: Array, colour: int, steps: Array, out: Array) -> None:
    for y in range(len(out)):
        source, row = encoded[y], out[y]
        for x in range(len(steps)):
            root = source[x] if source[x] > 0 else float32(0)
            steps[x] = np.int32(min(root, float32(1)) * float32(SQRT_STEPS) + float32(0.5))
        for x in range(len(steps)):
            row[x, colour] = table[np.uint32(steps[x])]


def store_sqrt_encoded(encoded: Array, tone: ToneCurve, pixels: Array, colour: int) -> None:
    """Put one plane of roots into a channel of `pixels`, which may have fewer rows."""
    if has_tables([tone]):
        _store(encoded, tone.stored_by_sqrt, colour, np.empty(encoded.shape[1], np.int32), pixels)
    else:
        pixels[..., colour] = tone.from_light((encoded * np.abs(encoded))[: len(pixels)])


@kernel
def _encode_mosaic(counts: Array, scales: Array, offsets: Array, brightest: float, out: Array) -> None:
    for y in range(len(out)):
        row, scale, offset, result = counts[y], scales[y % len(scales)], offsets[y % len(scales)], out[y]
        for x in range(len(result)):
            result[x] = np.sqrt(min(max(float32(row[x]) * scale[x] + offset[x], float32(0)), brightest))


class MosaicEncoding:
    """encoded = sqrt(counts * scale + offset), where light = counts * scale + offset - pedestal.

    `scale` and `offset` are by colour. Light is multiplied by `gains`, and is 1 at the sensor's white level.
    """

    def __init__(self, sensor: Sensor, gains: Sequence[float], pedestal: float) -> None:
        assert sensor.pattern is not None
        self._pattern, black = sensor.pattern, np.array(sensor.black)
        self.scale = np.array(gains) / (sensor.white - black)
        self.offset = pedestal - black * self.scale

    def encode(self, counts: Array, brightest: float = np.inf) -> Array:
        """float32, from rows that start a period of the pattern. The radicand stops at `brightest`."""
        scales, offsets = (
            np.ascontiguousarray(
                colour_map(by[self._pattern].astype(np.float32), len(self._pattern), counts.shape[1])
            )
            for by in (self.scale, self.offset)
        )
        out = np.empty(counts.shape, np.float32)
        _encode_mosaic(counts, scales, offsets, float32(brightest), out)
        return out

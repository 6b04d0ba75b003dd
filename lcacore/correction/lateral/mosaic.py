"""Correcting a raw before demosaicing.

Red and blue have too few samples to be moved without aliasing. So green is sent on the same
journey (aberrated, sampled as sparsely, moved back), and the detail that it loses on the way
is the detail to give back, in the proportion in which the channel follows green locally.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lcacore.correction.lateral.bayer import BayerMosaic
from lcacore.correction.lateral.check import edge_colour
from lcacore.correction.lateral.defects import (
    masked_border,
    mended,
    repair_bad_sites,
    restore_border,
    without_border,
)
from lcacore.correction.lateral.irregular import IrregularMosaic
from lcacore.correction.lateral.lost_detail import with_lost_detail
from lcacore.correction.lateral.stars import find_stars, keep_star_light
from lcacore.image.compiled import kernel
from lcacore.image.resample import Warp
from lcacore.image.sqrt_encoding import MosaicEncoding
from lcacore.image.threads import in_parallel, strips
from lcacore.model import Array, Curve, Sensor

uint: Any = np.uint64

STRIP_ROWS = 300
# The work is done on the square root of light plus a pedestal, which keeps a bright edge's
# errors off its dark side. The pedestal is at least this, and several times the noise, so
# that averaging under the root does not darken noisy shadows.
LEAST_PEDESTAL = 0.002
PEDESTAL_NOISES = 8
# Light this near to the first channel's clipping point counts as a highlight.
HIGHLIGHT = 0.9
# Floats have no counts; this share of white stands in for one.
FLOAT_COUNT = 2**-16
# The picture is checked in cells of this many pixels, or of the next size that holds whole periods.
CELL = 12
# Even a picture with no noise is taken to have this much, in the square root of light.
LEAST_NOISE = 0.002


def _noise(mosaic: Array, period: int) -> float:
    """The noise in the darker half of the picture, in counts."""
    rows = mosaic[:: len(mosaic) // 32 | 1].astype(np.float32)
    level, step = rows[:, period:] + rows[:, :-period], np.abs(rows[:, period:] - rows[:, :-period])
    return float(np.median(step[level <= np.median(level)]))


def _sqrt_noise(mosaic: Array, period: int, encoding: MosaicEncoding) -> float:
    """The standard deviation of the square root of light, from the calmest quarter of its steps."""
    periods = mosaic[: len(mosaic) // period * period].reshape(-1, period, mosaic.shape[1])
    encoded = encoding.encode(np.concatenate(periods[:: len(mosaic) // 32 | 1]))
    return max(
        float(np.quantile(np.abs(encoded[:, period:] - encoded[:, :-period]), 0.25)) / 0.45, LEAST_NOISE
    )


@kernel
def _store(encoded: Array, sites: Array, pitch: int, levels: Array, line: Array, counts: Array) -> None:
    """Write counts at the `sites` of each period. `levels` are a scale, an offset and the two limits."""
    period, width = len(sites), counts.shape[1]
    for y in range(len(counts)):
        row, is_ready = counts[y], False
        for phase in range(period):
            if sites[y % period, phase]:
                source = encoded[y // pitch]
                for x in range(0 if is_ready else len(source)):
                    root = max(source[x], np.float32(0))
                    line[x] = min(max(root * root * levels[0] + levels[1], levels[2]), levels[3])
                is_ready, first, step = True, uint(phase // pitch), uint(period // pitch)
                for index in range(uint((width - phase + period - 1) // period)):
                    row[uint(phase) + index * uint(period)] = line[first + index * step]


def layout_for(pattern: Array) -> BayerMosaic | IrregularMosaic:
    return BayerMosaic(pattern) if len(pattern) == 2 else IrregularMosaic(pattern)


def cell_for(pattern: Array) -> int:
    return math.lcm(CELL, len(pattern))


def _keep_brightest(
    mosaic: Array, corrected: Array, place: tuple[int, int], period: int, margin: int
) -> None:
    """LibRaw-based converters set their exposure by the brightest sample, so it keeps its value."""
    span = margin // period * period
    near = tuple(slice(max(at - span, at % period), at + span + 1, period) for at in place)
    if corrected[near].max() < mosaic[place]:
        corrected[near][np.unravel_index(corrected[near].argmax(), corrected[near].shape)] = mosaic[place]


def correct_mosaic(mosaic: Array, sensor: Sensor, curves: dict[int, Curve]) -> tuple[Array, dict[int, Array]]:
    """Move a mosaic's red or blue samples onto green.

    Parameters
    ----------
    mosaic : (height, width) uint16 or float32
        Counts, between `sensor.black` and `sensor.white`.
    curves
        By colour: the shift to remove. Other colours are copied.

    Returns
    -------
    A new mosaic of the same shape and type, and each moved channel's `edge_colour` in cells of `cell_for`.
    """
    pattern = sensor.pattern
    assert pattern is not None
    period = len(pattern)
    sound = mosaic if sensor.defects is None else mended(mosaic, sensor.defects, period)
    border = masked_border(sound, period)
    corrected, colours = _moved(
        without_border(sound, border, period) if any(border) else sound, sensor, curves
    )
    restore_border(corrected, mosaic, border)
    if sensor.defects is not None:
        np.copyto(corrected, mosaic, where=sensor.defects)
    return corrected, colours


def _moved(mosaic: Array, sensor: Sensor, curves: dict[int, Curve]) -> tuple[Array, dict[int, Array]]:
    pattern = sensor.pattern
    assert pattern is not None
    height, width = mosaic.shape
    period = len(pattern)
    layout = layout_for(pattern)
    dark_noise = _noise(mosaic, period) * MosaicEncoding(sensor, sensor.gains, 0).scale.max()
    pedestal = max(LEAST_PEDESTAL, PEDESTAL_NOISES * dark_noise)
    encoding = MosaicEncoding(sensor, sensor.gains, pedestal)
    scale, offset = encoding.scale, encoding.offset
    ceiling = math.sqrt(HIGHLIGHT * min(sensor.gains) + pedestal)
    warps = {colour: Warp(curve) for colour, curve in curves.items()}
    margin = period * math.ceil((2 * max(warp.margin for warp in warps.values()) + layout.margin) / period)
    brightest_row = int(mosaic.max(axis=1).argmax())
    brightest_site = brightest_row, int(mosaic[brightest_row].argmax())
    brightest = float(mosaic[brightest_site])
    is_float = mosaic.dtype.kind == "f"
    count, rounding, darkest = (FLOAT_COUNT * sensor.white, 0, -np.inf) if is_float else (1, 0.5, 0)
    corrected, noise = (
        np.empty((height, width), mosaic.dtype),
        _sqrt_noise(mosaic, period, encoding),
    )
    cell, pitch = cell_for(pattern), layout.pitch

    def correct_strip(rows: tuple[int, int]) -> list[Array]:
        top, bottom = max(rows[0] - margin, 0), min(rows[1] + margin, height)
        counts = mosaic[top:bottom].copy()
        sqrt_encoded = encoding.encode(counts)
        defects = repair_bad_sites(sqrt_encoded, period, noise)
        green, colours = layout.green(sqrt_encoded, ceiling), []
        stars = find_stars(green, noise)
        for colour, warp in warps.items():
            before, moved, moved_green = layout.resample(sqrt_encoded, green, colour, warp, top, ceiling)
            own_green = np.ascontiguousarray(green[layout.sites(colour)])
            clipped = math.sqrt((sensor.white - count) * scale[colour] + offset[colour])
            moved = with_lost_detail(
                moved, moved_green, own_green, layout.neighbours, layout.spacing, ceiling, clipped
            )
            own = np.s_[(rows[0] - top) // pitch :]
            wanted = -(-(rows[1] - rows[0]) // pitch)
            cells = edge_colour(before[own], moved[own], own_green[own], cell // pitch, 2 // pitch, wanted)
            # The last column of cells may be too narrow to hold this colour.
            colours.append(np.pad(cells, ((0, 0), (0, -(-width // cell) - cells.shape[1]), (0, 0))))
            levels = 1 / scale[colour], rounding - offset[colour] / scale[colour], darkest, brightest
            _store(
                moved,
                pattern == colour,
                pitch,
                np.array(levels, np.float32),
                np.empty(width, np.float32),
                counts,
            )
            if len(stars):
                shifts = warp.curve.shift(stars[:, 1], stars[:, 0] + top)
                white = min(brightest, sensor.white - count)
                keep_star_light(counts, mosaic[top:bottom], pattern == colour, stars, shifts, white)
        counts[defects] = mosaic[top:bottom][defects]
        corrected[rows[0] : rows[1]] = counts[rows[0] - top : rows[1] - top]
        return colours

    by_strip = in_parallel(correct_strip, strips(height, max(STRIP_ROWS, 2 * margin) // cell * cell))
    _keep_brightest(mosaic, corrected, brightest_site, period, margin // 2)
    return corrected, dict(zip(curves, map(np.concatenate, zip(*by_strip, strict=True)), strict=True))

"""Sensor sites that do not show the scene. The converter mends or trims them, so they must not move."""

from __future__ import annotations

from typing import Any

import numpy as np

from lcacore.image.compiled import helper, kernel
from lcacore.model import Array

float32: Any = np.float32

# A site is a defect if it lies this many times the noise, plus this many times their interquartile range,
# outside the quartiles of its eight same-colour neighbours...
DEFECT_NOISES, DEFECT_SPREADS = 5.0, 2.0
# ...and no adjacent site shows this share of its excess, beyond this many times the noise. No lens draws
# so sharply.
SHARPEST_LENS, TOUCHING_NOISES = 0.07, 3.5
# A masked border lies within this many lines of an edge, and differs from the next line of its colours
# this many times as much as lines further in do.
WIDEST_BORDER, BORDER_STEP = 16, 4.0


def mended(mosaic: Array, defects: Array, period: int) -> Array:
    """A copy in which each site of `defects` has the mean of its sound same-colour neighbours."""
    y, x = np.nonzero(defects)
    total, count = np.zeros(len(y)), np.zeros(len(y))
    for down, across in ((0, period), (0, -period), (period, 0), (-period, 0)):
        near_y, near_x = y + down, x + across
        inside = (near_y >= 0) & (near_y < len(mosaic)) & (near_x >= 0) & (near_x < mosaic.shape[1])
        near = np.where(inside, near_y, y), np.where(inside, near_x, x)
        total += mosaic[near] * ~defects[near]
        count += ~defects[near]
    whole = mosaic.copy()
    whole[y, x] = np.where(count > 0, total / np.maximum(count, 1), mosaic[y, x])
    return whole


@helper
def _excess(plane: Array, y: int, x: int, period: int) -> float:
    """A site's light beyond that of its same-colour neighbours on the diagonals."""
    above, below = plane[y - period], plane[y + period]
    around = float32(0.25) * (above[x - period] + above[x + period] + below[x - period] + below[x + period])
    return float32(plane[y, x] * plane[y, x] - around * around)  # type: ignore[no-any-return]


@kernel
def _repair_bad_sites(
    plane: Array, period: int, noise: float, gap: Array, neighbours: Array, found: Array
) -> int:
    height, width = plane.shape
    count, edge, least = 0, period + 1, float32(DEFECT_NOISES) * noise
    for y in range(edge, height - edge):
        above, row, below = plane[y - period], plane[y], plane[y + period]
        for x in range(width):
            gap[x] = max(row[x] - max(above[x], below[x]), min(above[x], below[x]) - row[x])
        for x in range(edge, width - edge):
            if gap[x] <= least or count == len(found):
                continue
            filled = 0
            for down in (-period, 0, period):
                for across in (-period, 0, period):
                    if down or across:
                        value, place = plane[y + down, x + across], filled
                        while place and neighbours[place - 1] > value:
                            neighbours[place] = neighbours[place - 1]
                            place -= 1
                        neighbours[place] = value
                        filled += 1
            own, low, usual, high = (
                row[x],
                neighbours[2],
                float32(0.5) * (neighbours[3] + neighbours[4]),
                neighbours[5],
            )
            if max(own - high, low - own) < least + float32(DEFECT_SPREADS) * (high - low):
                continue
            excess = own * own - usual * usual
            touching = max(
                max(abs(_excess(plane, y, x - 1, period)), abs(_excess(plane, y, x + 1, period))),
                max(abs(_excess(plane, y - 1, x, period)), abs(_excess(plane, y + 1, x, period))),
            )
            # Under the root, noise n is 2 * usual * n of light.
            if touching < SHARPEST_LENS * abs(excess) + TOUCHING_NOISES * 2 * usual * noise:
                row[x], found[count] = usual, y * width + x
                count += 1
    return count


def repair_bad_sites(sqrt_encoded: Array, period: int, noise: float) -> tuple[Array, ...]:
    """Replace warm, dead and autofocus sites by the median of their same-colour neighbours.

    Returns their rows and columns.
    `sqrt_encoded` is a white-balanced float32 mosaic, and `noise` its standard deviation.
    """
    found, scratch = np.empty(sqrt_encoded.size // 8, np.int64), np.empty(sqrt_encoded.shape[1], np.float32)
    count = _repair_bad_sites(sqrt_encoded, period, float32(noise), scratch, np.empty(8, np.float32), found)
    return np.unravel_index(found[:count], sqrt_encoded.shape)


def _border_rows(mosaic: Array, period: int) -> int:
    lines = mosaic[: 3 * WIDEST_BORDER, :: mosaic.shape[1] // 256 | 1].astype(np.float32)
    steps = np.median(np.abs(lines[period:] - lines[:-period]), axis=1)
    usual = np.median(steps[WIDEST_BORDER:]) + 0.002 * np.median(lines[WIDEST_BORDER:])
    return int(np.max(np.flatnonzero(steps[:WIDEST_BORDER] > BORDER_STEP * usual), initial=-1)) + 1


def _from_each_edge(mosaic: Array) -> tuple[Array, ...]:
    return mosaic, mosaic[::-1], mosaic.T, mosaic.T[::-1]


def masked_border(mosaic: Array, period: int) -> list[int]:
    """How many lines at the top, bottom, left and right do not continue the picture."""
    return [_border_rows(view, period) for view in _from_each_edge(mosaic)]


def without_border(mosaic: Array, lines: list[int], period: int) -> Array:
    """A copy in which the nearest sound lines of the same colours stand in for the masked border."""
    whole = mosaic.copy()
    for view, count in zip(_from_each_edge(whole), lines, strict=True):
        for line in reversed(range(count)):
            view[line] = view[line + period]
    return whole


def restore_border(corrected: Array, mosaic: Array, lines: list[int]) -> None:
    for view, original, count in zip(_from_each_edge(corrected), _from_each_edge(mosaic), lines, strict=True):
        view[:count] = original[:count]

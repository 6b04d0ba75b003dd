"""Where to look: tiles with detail, spread over the whole frame."""

from __future__ import annotations

import math

import numpy as np

from lcacore.estimate.pyramid import CLIPPED, Level
from lcacore.image.pooling import pooled
from lcacore.model import GREEN, Array

# Light below this share of the picture's bright parts may be outside the image circle.
SURROUND_DARKNESS = 0.012
# How much a tile counts if it is clipped, which moves edges either way; and if it is suspect, because its
# detail repeats or is the rim of the image circle. Not nothing: some pictures have no other tiles.
CLIPPED_WEIGHT, SUSPECT_WEIGHT = 0.1, 0.01
# The frame is cut into this many zones a side. A tile's score is divided by this power of its zone's mean,
# so that dull zones get tiles too.
ZONES, ZONE_POWER = 6, 0.6


def surround_of(top: Level) -> Array:
    """Mark the black beyond a fisheye's circle or a scan's edge, whose rim is not scenery."""
    light = sum(top.planes[1:], top.planes[0])
    dark = light < SURROUND_DARKNESS * np.quantile(light[::2, ::2], 0.9)
    surround = np.zeros_like(dark)
    for down in (1, -1):
        for across in (1, -1):
            from_corner = np.logical_and.accumulate(dark[::down, ::across], axis=0)
            surround[::down, ::across] |= np.logical_and.accumulate(from_corner, axis=1)
    return np.asarray(surround)


def box_sums(values: Array, left: Array, top: Array, side: int) -> Array:
    table = np.pad(values.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    x0, x1 = (np.clip(x, 0, values.shape[1]) for x in (left, left + side))
    y0, y1 = (np.clip(y, 0, values.shape[0]) for y in (top, top + side))
    return np.asarray(table[y1, x1] - table[y0, x1] - table[y1, x0] + table[y0, x0])


def touches_surround(surround: Array, scale: float, corners: Array, side: int) -> Array:
    """Whether each tile is near the surround; `scale` is tile pixels per pixel of `surround`."""
    left, top = (corners / scale).astype(int).T - 2
    return np.asarray(box_sums(surround, left, top, math.ceil(side / scale) + 4) > 0)


def _of_four(cells: Array, combine: np.ufunc) -> Array:
    rows = combine(cells[:-1], cells[1:])
    return np.asarray(combine(rows[:, :-1], rows[:, 1:]))


def score_tiles(level: Level, guide: Level, side: int, faintest: float) -> tuple[Array, int]:
    """How much detail each tile of a grid has, judged from the smaller `guide`; and the grid's step.

    Tiles whose RMS step, in the square root of light, is below `faintest` score nothing.
    """
    ratio = guide.scale // level.scale
    cell = max(side // 2 // ratio, 1)
    green = guide.planes[GREEN]
    sqrt_encoded = np.sqrt(np.maximum(green, 0))
    edges = np.square(sqrt_encoded[1:, 1:] - sqrt_encoded[:-1, :-1])
    edges += np.square(sqrt_encoded[1:, :-1] - sqrt_encoded[:-1, 1:])
    score = np.sqrt(_of_four(pooled(edges, cell, np.add), np.add))
    score[score < faintest * 2 * cell] = 0
    # One cell more all round, or tiles that only graze a highlight's edge would be preferred.
    brightest = np.pad(pooled(green[:-1, :-1], cell, np.maximum), 1)
    for _ in range(3):
        brightest = _of_four(brightest, np.maximum)
    score[(brightest > CLIPPED) & (brightest < 1 / CLIPPED)] *= CLIPPED_WEIGHT
    step = cell * ratio
    return score[: (level.shape[0] - side) // step + 1, : (level.shape[1] - side) // step + 1], step


def choose_tiles(score: Array, step: int, most: int) -> Array:
    """Return the top-left corners (x, y) of up to `most` tiles."""
    if score.size == 0:
        return np.zeros((0, 2), int)

    # The best tile of each small group, so that no two cover much the same detail.
    group = max(round(math.sqrt(score.size / (2 * most))), 1)
    padded = np.pad(score, ((0, -score.shape[0] % group), (0, -score.shape[1] % group)))
    rows, columns = padded.shape[0] // group, padded.shape[1] // group
    groups = padded.reshape(rows, group, columns, group).swapaxes(1, 2).reshape(rows * columns, -1)
    winner, merit = groups.argmax(axis=1), groups.max(axis=1)
    row, column = np.divmod(np.arange(rows * columns), columns)

    zone = row * ZONES // rows * ZONES + column * ZONES // columns
    zone_merit = np.bincount(zone, merit) / np.maximum(np.bincount(zone), 1)
    merit = merit / (zone_merit[zone] + 1e-12) ** ZONE_POWER
    best = np.sort(np.argsort(-merit, kind="stable")[:most])
    best = best[merit[best] > 0]
    corners = np.stack([column * group + winner % group, row * group + winner // group], axis=1)
    return np.asarray(corners[best] * step)

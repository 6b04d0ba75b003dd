"""Checking a correction against the picture, and taking it back where the picture says no.

A watermark, a border or a pasted part never went through the lens. In each small cell, a channel's
edges are regressed on green's: what is left is the colour at edges, whatever the things' own colours.
"""

from __future__ import annotations

import logging
from typing import Any, NamedTuple

import numpy as np

from lcacore.image.compiled import kernel
from lcacore.image.filters import extreme, smooth
from lcacore.image.threads import strips
from lcacore.model import Array, colour_map

log = logging.getLogger(__name__)

float32: Any = np.float32

# Colour at edges that changes by less than this, in the square root of light, cannot be seen.
VISIBLE = 1.0 / 255
# This many times that is a plain fringe.
PLAIN = 6
# A place is left alone if its colour's energy grew this many times in one cell, or in three by three.
WORSE_IN_CELL, WORSE_AROUND = 2.5, 1.6
# The picture as a whole says no if more cells got worse than better, and at least this share of all.
FEWEST_TO_REFUTE = 0.03
# A pixel depends on the cells this far from it: for their verdicts, and for the fade.
MARGIN_CELLS = 5
# Cells blended at once.
BATCH = 8192


@kernel
def _edge_products(
    before: Array, after: Array, green: Array, lag: int, cell: int, line: Array, out: Array
) -> None:
    height, width = green.shape
    for y in range(min(height - lag, len(out) * cell)):
        g0, g1, b0, b1, a0, a1 = (
            green[y],
            green[y + lag],
            before[y],
            before[y + lag],
            after[y],
            after[y + lag],
        )
        g2, b2, a2 = g0[lag:], b0[lag:], a0[lag:]
        gg, bb, bg, aa, ag = line[0], line[1], line[2], line[3], line[4]
        for x in range(width - lag):
            gx, gy, bx, by = g2[x] - g0[x], g1[x] - g0[x], b2[x] - b0[x], b1[x] - b0[x]
            gg[x] += gx * gx + gy * gy
            bb[x] += bx * bx + by * by
            bg[x] += bx * gx + by * gy
        for x in range(width - lag):
            gx, gy, ax, ay = g2[x] - g0[x], g1[x] - g0[x], a2[x] - a0[x], a1[x] - a0[x]
            aa[x] += ax * ax + ay * ay
            ag[x] += ax * gx + ay * gy
        if (y + 1) % cell == 0 or y + 1 + lag == height:
            for column in range(out.shape[1]):
                for part in range(5):
                    total = float32(0)
                    for x in range(column * cell, min((column + 1) * cell, width)):
                        total += line[part, x]
                        line[part, x] = 0
                    out[y // cell, column, part] = total


def edge_colour(before: Array, after: Array, green: Array, cell: int, lag: int, rows: int) -> Array:
    """The mean squared colour at edges in each cell, before and after: shaped (cells down, across, 2).

    The planes are float32 square roots of light, and start at a cell's corner. Only the first `rows`
    are wanted. Edges are differences over `lag` samples.
    """
    width = green.shape[1]
    sums = np.zeros((-(-rows // cell), -(-width // cell), 5), np.float32)
    before, after, green = map(np.ascontiguousarray, (before, after, green))
    _edge_products(before, after, green, lag, cell, np.zeros((5, width), np.float32), sums)
    left = sums[..., 1::2] - sums[..., 2::2] ** 2 / (sums[..., :1] + np.float32(1e-12))
    return np.asarray(np.nan_to_num(left).clip(0) * np.float32(1 / cell**2))


class Verdict(NamedTuple):
    """`vetoes` marks, by colour, the cells to leave alone."""

    vetoes: dict[int, Array]
    is_refuted: bool
    # The share of the cells that would have gained a plain fringe, and not just noise.
    share_spared: float


def judge_cells(colours: dict[int, Array]) -> Verdict:
    """`colours` holds each moved channel's `edge_colour`."""
    worse, better, spared = {}, {}, 0.0
    for colour, energies in colours.items():
        before, after = np.moveaxis(energies, -1, 0)
        before_around, after_around = (smooth(cells, np.ones(2) / 3) for cells in (before, after))
        worse[colour] = (after > WORSE_IN_CELL * before + 4 * VISIBLE**2) & (after_around > before_around)
        worse[colour] |= (after_around > WORSE_AROUND * before_around + VISIBLE**2) & (after > before)
        spared = max(spared, float(np.mean(worse[colour] & (after > before + (PLAIN * VISIBLE) ** 2))))
        better[colour] = before_around > WORSE_AROUND * after_around + VISIBLE**2 / 4
    anywhere = np.logical_or.reduce(list(worse.values()))
    losses, gains = (sum(np.count_nonzero(cells) for cells in by.values()) for by in (worse, better))
    log.debug("the check finds %d cells better and %d worse", gains, losses)
    # What one channel shows to be foreign is foreign to the other too, unless that one clearly gained.
    vetoes = {colour: worse[colour] | (anywhere & ~better[colour]) for colour in colours}
    return Verdict(vetoes, bool(losses > gains and anywhere.mean() > FEWEST_TO_REFUTE), spared)


def take_back(
    corrected: Array, original: Array, vetoes: Array, cell: int, sites: Array | None = None
) -> None:
    """Restore one plane in the vetoed cells of `cell` pixels, and fade over the next two.

    On a mosaic, `sites` marks the channel's sites in one period.
    """
    if not vetoes.any():
        return
    cells = np.pad(vetoes, 1)
    corners = cells[1:, 1:] | cells[1:, :-1] | cells[:-1, 1:] | cells[:-1, :-1]
    kept = np.maximum(corners, np.float32(0.5) * extreme(corners, 1, np.maximum))
    rows, columns = np.nonzero(kept[1:, 1:] + kept[1:, :-1] + kept[:-1, 1:] + kept[:-1, :-1])
    down, across = np.nonzero(np.ones((cell, cell)) if sites is None else colour_map(sites, cell, cell))
    v, u = (down + 0.5) / cell, (across + 0.5) / cell
    bilinear = np.array([(1 - v) * (1 - u), (1 - v) * u, v * (1 - u), v * u], np.float32)
    for first, last in strips(len(rows), BATCH):
        row, column = rows[first:last, None], columns[first:last, None]
        share = kept[row + [0, 0, 1, 1], column + [0, 1, 0, 1]] @ bilinear  # noqa: RUF005
        y, x = row * cell + down, column * cell + across
        inside = (y < corrected.shape[0]) & (x < corrected.shape[1])
        place, share = (y[inside], x[inside]), share[inside]
        old, new = original[place], corrected[place]
        with np.errstate(invalid="ignore"):
            blended = new + share * (old.astype(np.result_type(old, np.float32)) - new)
        blended = np.rint(blended) if corrected.dtype.kind == "u" else blended
        corrected[place] = np.where((share > 0.9999) | ~np.isfinite(blended), old, blended)

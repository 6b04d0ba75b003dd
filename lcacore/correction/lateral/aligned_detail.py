"""Moving a channel whose finest detail a demosaicer has copied from green, and so aligned already."""

from __future__ import annotations

from typing import Any

import numpy as np

from lcacore.image.compiled import kernel
from lcacore.image.filters import gaussian_taps, smooth
from lcacore.image.resample import Warp
from lcacore.image.visibility import Visibility
from lcacore.model import Array

float32: Any = np.float32

# A demosaicer's errors are finer than this blur, in pixels, and have about this share of the
# fringe's energy.
ERROR_SIGMA = 1.6
ERROR_TAPS = gaussian_taps(ERROR_SIGMA)
ERROR_SHARE = 0.4
# The energy of a true edge's fine colour, over that of its coarse colour's change in two pixels.
TRUE_EDGE = 0.07


def margin_for(visibility: Visibility) -> int:
    """How far `move_coarse_detail` looks, beyond its warp."""
    return len(gaussian_taps(visibility.sigma)) + 2 * len(ERROR_TAPS)


@kernel
def _undo_fine_part(
    before: Array, green: Array, aligned: float, moved: Array, displaced: Array, coarse: Array
) -> None:
    """Leaves the moved channel's colour in `displaced`, and the energy of its change in `coarse`."""
    for index in range(len(moved)):
        value = moved[index] + aligned * (displaced[index] - coarse[index])
        moved[index], displaced[index] = value, value - green[index]
        coarse[index] = (value - before[index]) * (value - before[index])


@kernel
def _colour_energy(chroma: Array, coarse: Array, out: Array) -> None:
    """Leaves the fine part in `chroma`. A true edge shows in the coarse colour too; an error does not."""
    height, width = out.shape
    for y in range(height):
        fine, row, energy = chroma[y], coarse[y], out[y]
        above, below = (coarse[y - 1], coarse[y + 1]) if 0 < y < height - 1 else (row, row)
        for x in range(width):
            fine[x] -= row[x]
            energy[x] = fine[x] * fine[x] + float32(TRUE_EDGE) * (below[x] - above[x]) * (below[x] - above[x])
        inner, right = energy[1:], row[2:]
        for x in range(width - 2):
            inner[x] += float32(TRUE_EDGE) * (right[x] - row[x]) * (right[x] - row[x])


@kernel
def _remove_error(fine: Array, fringe: Array, energy: Array, share: float, moved: Array) -> None:
    for index in range(len(moved)):
        blamed = fringe[index] * share
        moved[index] -= fine[index] * blamed / (blamed + energy[index] + float32(1e-12))


def move_coarse_detail(
    before: Array, green: Array, origin: tuple[int, int], warp: Warp, visibility: Visibility
) -> Array:
    """Both planes, and the result, are float32 square roots of light.

    Moving the channel also moves the fine detail that it borrowed from green. Green, moved likewise,
    shows what that did, and the fine part of it is undone. What then remains of fine colour may be
    the error of a demosaicer that the fringe misled. That error grows with the fringe, so a Wiener
    filter removes it, which does nothing where there was no fringe, and little at a true colour edge.
    """
    moved, chroma = warp.apply(before, origin=origin), warp.apply(green, origin=origin)
    np.subtract(green, chroma, out=chroma)
    spare = smooth(chroma, gaussian_taps(visibility.sigma))
    _undo_fine_part(
        before.ravel(),
        green.ravel(),
        float32(visibility.aligned),
        moved.ravel(),
        chroma.ravel(),
        spare.ravel(),
    )
    fringe = smooth(spare, ERROR_TAPS)
    _colour_energy(chroma, smooth(chroma, ERROR_TAPS), spare)
    share = float32(ERROR_SHARE * visibility.aligned)
    _remove_error(chroma.ravel(), fringe.ravel(), smooth(spare, ERROR_TAPS).ravel(), share, moved.ravel())
    return moved

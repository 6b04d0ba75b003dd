"""The network's changes at a fraction of the photo's size, for a view of all of it at any strength."""

from __future__ import annotations

import numpy as np

from lcacore.correction.halo.brush import coverage
from lcacore.correction.halo.finding import Fringes
from lcacore.correction.halo.network import STEPS
from lcacore.correction.halo.removal import Removal
from lcacore.image.compiled import kernel
from lcacore.model import Array


@kernel
def _add_up(places: Array, changes: Array, top: int, left: int, step: int, sums: Array) -> None:
    for index in range(len(places)):
        row, column = (top + places[index, 0]) // step, (left + places[index, 1]) // step
        for estimate in range(2):
            for colour in range(3):
                sums[row, column, estimate, colour] += changes[index, estimate, colour]


class Overview:
    """Each pixel stands for a square of `step` a side. Only those that change are kept."""

    def __init__(self, fringes: Fringes, step: int) -> None:
        self._bounds, self._step = fringes.bounds, step
        sums = np.zeros((-(-fringes.bounds.height // step), -(-fringes.bounds.width // step), 2, 3), np.int32)
        for patch in fringes.patches:
            _add_up(patch.places, patch.changes, patch.region.top, patch.region.left, step, sums)
        self._numbers = np.flatnonzero(sums.reshape(-1, 6).any(axis=1))
        levels = sums.reshape(-1, 2, 3)[self._numbers].astype(np.float32) * (255 / STEPS / step**2)
        self._cautious, self._further = levels[:, 0].copy(), levels[:, 1] - levels[:, 0]

    def removed_from(self, picture: Array, removal: Removal) -> Array:
        """`picture` is the reduced photo in 8-bit sRGB."""
        changes = (self._cautious + self._further * removal.boldness) * removal.share
        if removal.spared:
            changes *= 1 - coverage(removal.spared, self._bounds, self._step).ravel()[self._numbers, None]
        result = picture.copy()
        flat = result.reshape(-1, 3)
        flat[self._numbers] = np.rint(flat.take(self._numbers, axis=0) + changes).clip(0, 255)
        return result

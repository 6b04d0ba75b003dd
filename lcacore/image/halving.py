"""Halving a finished picture, which is most of the work of its pyramid."""

from __future__ import annotations

from typing import Any

import numpy as np

from lcacore.image.compiled import helper, kernel
from lcacore.model import Array


@helper
def _mean(upper: Array, lower: Array, table: Array, x: int, colour: int) -> Any:
    left, right = np.uint64(2 * x), np.uint64(2 * x + 1)
    total = table[upper[left, colour]] + table[lower[left, colour]]
    return (total + table[upper[right, colour]] + table[lower[right, colour]]) * np.float32(0.25)


@kernel
def halve_by_table(pixels: Array, tables: Array, red: Array, green: Array, blue: Array) -> None:
    """The planes get the mean light of each two by two pixels. `tables` has each stored value's light."""
    for y in range(len(red)):
        upper, lower = pixels[2 * y], pixels[2 * y + 1]
        for x in range(red.shape[1]):
            red[y, x] = _mean(upper, lower, tables[0], x, 0)
            green[y, x] = _mean(upper, lower, tables[1], x, 1)
            blue[y, x] = _mean(upper, lower, tables[2], x, 2)

"""Reducing a plane by squares."""

from __future__ import annotations

import numpy as np

from lcacore.model import Array


def pooled(values: Array, size: int, combine: np.ufunc) -> Array:
    """Combine each whole square of `size` samples into one, with `np.add`, `np.maximum` or the like."""
    rows, columns = values.shape[0] // size, values.shape[1] // size
    stacked = combine.reduce(values[: rows * size].reshape(rows, size, values.shape[1]), axis=1)
    pooled = stacked[:, : columns * size : size].copy()
    for offset in range(1, size):
        combine(pooled, stacked[:, offset : columns * size : size], out=pooled)
    return np.asarray(pooled)

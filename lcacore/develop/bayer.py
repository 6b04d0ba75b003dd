"""Demosaicing a Bayer raw: several times as fast as LibRaw's AHD, and closer to the scene.

Green comes from colour differences along the smoother direction (after Pekkucuksen and
Altunbasak's gradient-based method, 2010), and red and blue from their differences to green.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from lcacore.image.compiled import kernel
from lcacore.image.filters import smooth
from lcacore.model import BLUE, GREEN, RED, Array

float32: Any = np.float32

FIVE_WIDE = np.ones(3) / 5


@kernel
def _differences(sqrt_encoded: Array, green_parity: int, out: Array) -> None:
    """Green minus the other colour along x and along y, and how fast each of those changes."""
    height, width = sqrt_encoded.shape
    for y in range(2, height - 2):
        up2, up1, row, down1, down2 = (
            sqrt_encoded[y - 2, 2:],
            sqrt_encoded[y - 1, 2:],
            sqrt_encoded[y],
            sqrt_encoded[y + 1, 2:],
            sqrt_encoded[y + 2, 2:],
        )
        along_x, along_y = out[0, y, 2:], out[1, y, 2:]
        for x in range(width - 4):
            half = float32(-0.5) if (x + y) & 1 == green_parity else float32(0.5)
            along_x[x] = half * (row[x + 1] + row[x + 3] - row[x + 2] - float32(0.5) * (row[x] + row[x + 4]))
            along_y[x] = half * (up1[x] + down1[x] - row[x + 2] - float32(0.5) * (up2[x] + down2[x]))
    for y in range(1, height - 1):
        row, above, below, rough_x, rough_y = (
            out[0, y],
            out[1, y - 1],
            out[1, y + 1],
            out[2, y, 1:],
            out[3, y],
        )
        for x in range(width - 2):
            rough_x[x] = abs(row[x + 2] - row[x])
            rough_y[x] = abs(below[x] - above[x])


@kernel
def _blend(along: Array, rough_x: Array, rough_y: Array, out: Array) -> None:
    height, width = out.shape
    for y in range(1, height - 1):
        row, above, middle, below = along[0, y], along[1, y - 1, 1:], along[1, y, 1:], along[1, y + 1, 1:]
        across, down, result = rough_x[y, 1:], rough_y[y, 1:], out[y, 1:]
        for x in range(width - 2):
            weight_x, weight_y = down[x] * down[x] + float32(1e-9), across[x] * across[x] + float32(1e-9)
            weight_x, weight_y = weight_x * weight_x, weight_y * weight_y
            by_x = row[x + 1] + float32(0.5) * (row[x] + row[x + 2])
            by_y = middle[x] + float32(0.5) * (above[x] + below[x])
            result[x] = float32(0.5) * (weight_x * by_x + weight_y * by_y) / (weight_x + weight_y)


class BayerDemosaicer:
    margin = 8

    def __init__(self, pattern: Array) -> None:
        self._pattern = pattern

    def planes(self, encoded: Array) -> list[Array]:
        """Green, and its distances to red and blue. Changes `encoded`."""
        work = np.zeros((4, *encoded.shape), np.float32)
        _differences(encoded, int(self._pattern[0, 0] != GREEN), work)
        difference, planes = work[2], [encoded]
        _blend(work, smooth(work[2], FIVE_WIDE), smooth(work[3], FIVE_WIDE), difference)
        for colour, sparse in zip((RED, BLUE), work, strict=False):
            y, x = np.argwhere(self._pattern == colour)[0]
            sparse[:] = 0
            sparse[y::2, x::2] = difference[y::2, x::2]
            encoded += sparse
            planes.append(smooth(sparse, np.array([1, 0.5])))
        return planes

"""Where brush strokes cover a picture."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lcacore.model import Array, Region, Stroke


def coverage(strokes: Sequence[Stroke], region: Region, step: int = 1) -> Array:
    """From 0 to 1, at every `step`th row and column of a region."""
    covered = np.zeros((-(-region.height // step), -(-region.width // step)), np.float32)
    bounds = Region(0, 0, *covered.shape[::-1])
    for stroke in strokes:
        points = [complex(x - region.left, y - region.top) / step for x, y in stroke.points]
        radius = stroke.radius / step
        for start, end in pairwise(points[:1] + points):
            xs, ys = sorted((start.real, end.real)), sorted((start.imag, end.imag))
            box = Region(int(xs[0]), int(ys[0]), int(xs[1]), int(ys[1])).grown(int(radius) + 3, bounds)
            if box.is_empty:
                continue
            y, x = np.ogrid[box.window]
            offset, line = x + 1j * y - start, end - start
            along = ((offset * line.conjugate()).real / (abs(line) ** 2 + 1e-9)).clip(0, 1)
            depth = (2 - 2 * np.abs(offset - along * line) / radius).clip(0, 1)
            covered[box.window] = np.maximum(covered[box.window], depth * depth * (3 - 2 * depth))
    return covered

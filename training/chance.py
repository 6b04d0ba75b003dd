"""Random numbers, colours and fields, in the forms that the simulator draws them."""

from __future__ import annotations

import colorsys
import math
from collections.abc import Mapping
from typing import TypeVar

import cv2
import numpy as np

from lcacore.model import Array

# The side of every simulated picture, in pixels.
SIDE = 192
# Hues, in degrees, that a fringe can be mistaken for: from sky blue to pink.
FRINGE_HUES = (215, 325)
# Those, and the hues of the rarer fringes: pink to red, green, and cyan.
HALO_HUES = {FRINGE_HUES: 6.5, (320, 375): 1.7, (80, 160): 0.9, (160, 215): 0.9}

Option = TypeVar("Option")


class Chance(np.random.Generator):
    def __init__(self, *seed: int) -> None:
        super().__init__(np.random.PCG64(seed))

    def happens(self, probability: float) -> bool:
        return self.random() < probability

    def log_uniform(self, low: float, high: float) -> float:
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def count(self, low: int, high: int) -> int:
        return int(self.log_uniform(low, high + 1))

    def pick(self, weights: Mapping[Option, float]) -> Option:
        shares = np.array(list(weights.values()), float)
        return list(weights)[self.choice(len(shares), p=shares / shares.sum())]

    def direction(self) -> Array:
        angle = self.uniform(0, 2 * math.pi)
        return np.array([math.cos(angle), math.sin(angle)])

    def field(self, across: float, down: float | None = None, side: int = SIDE) -> Array:
        """Smooth noise of about unit variance, whose features are this many pixels wide and high."""
        cells = [int(side / size) + 2 for size in (down or across, across)]
        return cv2.resize(
            self.standard_normal(cells, np.float32), (side, side), interpolation=cv2.INTER_CUBIC
        )

    def colour(self, hues: tuple[float, float], saturations: tuple[float, float]) -> Array:
        """Linear sRGB whose largest channel is 1. Hue and saturation are those of the encoded colour."""
        encoded = colorsys.hsv_to_rgb(self.uniform(*hues) / 360 % 1, self.uniform(*saturations), 1)
        return np.array(encoded, np.float32) ** 2.2

    def fringe_like(self) -> Array:
        return self.colour(self.pick(HALO_HUES), (0.2, 0.9))

    def everyday(self) -> Array:
        """Skin and wood, leaves, greys, and now and then anything."""
        kinds = {((10, 45), (0.1, 0.6)): 6, ((60, 130), (0.15, 0.7)): 5, ((0, 360), (0, 0.12)): 6}
        return self.colour(*self.pick(kinds | {((0, 360), (0.2, 0.9)): 3}))

    def whitish(self) -> Array:
        """Daylight, blue sky or a warm lamp, with green at 1."""
        coolness = self.pick({self.normal(0, 0.1): 6, self.uniform(0, 0.8): 3, self.uniform(-0.7, 0): 1})
        return np.exp(coolness * np.array([-1, 0, 0.9]) + self.normal(0, 0.03, 3)).astype(np.float32)

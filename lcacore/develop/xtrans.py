"""Demosaicing an X-Trans raw: far faster than LibRaw's Markesteijn, and closer to the scene.

Green is guessed from all three colours (cokriging), once for an edge in each of four directions, and
the guesses in the smoother directions count more. Red and blue come from their differences to green.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from lcacore.image import kriging
from lcacore.image.compiled import kernel
from lcacore.image.filters import smooth
from lcacore.image.kriging import OFFSETS, RADIUS
from lcacore.image.site_filter import SiteFilter
from lcacore.model import BLUE, GREEN, RED, Array

float32: Any = np.float32

# Brightness stays like itself over this many pixels across an edge, and this many times further along it.
LENGTH, ALONG_EDGE = 1.5, 3.0
# Each channel departs from it by this share of its variance, this many times as smoothly.
COLOUR_VARIANCE, COLOUR_LENGTH = 0.1, 1.5
NOISE_VARIANCE = 1e-4
ROUGHNESS_TAPS = np.array([0.3, 0.23, 0.12])
# Roughness below this is no reason to prefer a direction.
ROUGHNESS_FLOOR = 1e-6
# Steps down and across.
DIRECTIONS = ((1, 0), (0, 1), (1, 1), (1, -1))


def _green_weights(window: Array, direction: tuple[int, int]) -> Array:
    used = np.linalg.norm(OFFSETS, axis=-1) < RADIUS + 1
    down, across = np.divide(direction, np.hypot(*direction))
    points = OFFSETS[used] @ np.array([[down / ALONG_EDGE, -across], [across / ALONG_EDGE, down]])
    colours = np.append(window[used], GREEN)
    covariance = kriging.matern(points, LENGTH) + NOISE_VARIANCE * np.eye(len(colours))
    covariance += (
        COLOUR_VARIANCE * (colours[:, None] == colours) * kriging.matern(points, COLOUR_LENGTH * LENGTH)
    )
    return kriging.kriging_weights(used, covariance, np.eye(3)[colours])


@kernel
def _roughness(guide: Array, step: int, scale: float, out: Array) -> None:
    """In a flattened plane, towards the samples `step` before and after each."""
    middle, after, result = guide[step:], guide[2 * step :], out[step:]
    for index in range(len(after)):
        back, forth = guide[index] - middle[index], after[index] - middle[index]
        result[index] = (back * back + forth * forth) * scale


@kernel
def _take_in(guess: Array, roughness: Array, weights: Array, mean: Array) -> None:
    """Add a guess to a running weighted mean."""
    for index in range(len(mean)):
        rough = roughness[index] + float32(ROUGHNESS_FLOOR)
        weight = float32(1) / (rough * rough)
        weights[index] += weight
        mean[index] += (guess[index] - mean[index]) * weight / weights[index]


class XTransDemosaicer:
    margin = 12

    def __init__(self, pattern: Array) -> None:
        # Each filter leaves out `RADIUS` rows and columns, so the next one starts further into the pattern.
        first, second = (np.roll(pattern, -step * RADIUS, (0, 1)) for step in (1, 2))
        self._greens = [
            SiteFilter(
                kriging.by_site(first, GREEN, partial(_green_weights, direction=direction)),
                kriging.nearby_sites(first, GREEN),
            )
            for direction in DIRECTIONS
        ]
        self._distances = [
            SiteFilter(kriging.interpolation(second, colour, LENGTH)) for colour in (RED, BLUE)
        ]

    def planes(self, encoded: Array) -> list[Array]:
        """Green, and its distances to red and blue. Each has lost some of the margin."""
        guesses = [guess.apply(encoded) for guess in self._greens]
        guide, green = guesses[0] + guesses[1], guesses[0]
        roughness, weights = np.zeros((2, *green.shape), np.float32)
        for guess, (down, across) in zip(guesses, DIRECTIONS, strict=True):
            step, scale = down * green.shape[1] + across, float32(1 / (down**2 + across**2))
            _roughness(guide.ravel(), step, scale, roughness.ravel())
            _take_in(guess.ravel(), smooth(roughness, ROUGHNESS_TAPS).ravel(), weights.ravel(), green.ravel())
        difference = np.subtract(green, encoded[RADIUS:-RADIUS, RADIUS:-RADIUS], out=guide)
        return [green, *(distance.apply(difference) for distance in self._distances)]

"""A picture's geometry."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lcacore.model.arrays import Array
from lcacore.model.terms import TERMS, unit_fields

# Points along each side when averaging over the frame; the fields are too smooth to need more.
AREA_SAMPLES = 32


@dataclass(frozen=True)
class Frame:
    """The stored pixels' geometry.

    `centre` is the optical centre (x, y) in pixels, or None for the middle of the frame.
    `pixel_aspect` is a pixel's width over its height.
    """

    width: int
    height: int
    centre: tuple[float, float] | None = None
    pixel_aspect: float = 1.0

    @property
    def origin(self) -> tuple[float, float]:
        return self.centre or ((self.width - 1) / 2, (self.height - 1) / 2)

    def resized(self, width: int, height: int) -> Frame:
        """The same view, in another number of pixels."""
        across, down = width / self.width, height / self.height
        centre = self.centre and ((self.centre[0] + 0.5) * across - 0.5, (self.centre[1] + 0.5) * down - 0.5)
        return Frame(width, height, centre, self.pixel_aspect * down / across)

    @property
    def radius(self) -> float:
        """Half the diagonal, in pixel heights."""
        return math.hypot(self.width * self.pixel_aspect, self.height) / 2

    def normalise(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        """Turn pixel positions into positions about the centre, with r = 1 at a corner."""
        centre_x, centre_y = self.origin
        return (
            (np.asarray(x) - centre_x) * self.pixel_aspect / self.radius,
            (np.asarray(y) - centre_y) / self.radius,
        )

    def shares(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        """Turn pixel positions into shares of the width and the height."""
        return (np.asarray(x) + 0.5) / self.width, (np.asarray(y) + 0.5) / self.height

    @property
    def pixels_per_unit(self) -> Array:
        """Half the diagonal in pixels, along x and along y."""
        return np.array([self.radius / self.pixel_aspect, self.radius])

    def fields(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Pixels of shift per unit of each term at pixel positions, shaped (..., 2, terms)."""
        return np.asarray(unit_fields(*self.normalise(x, y)) * self.pixels_per_unit[:, None])

    def area_points(self) -> tuple[Array, Array]:
        """Pixel positions that each stand for an equal share of the frame."""
        steps = (np.arange(AREA_SAMPLES) + 0.5) / AREA_SAMPLES
        x, y = np.meshgrid(steps * self.width - 0.5, steps * self.height - 0.5)
        return x.ravel(), y.ravel()

    @cached_property
    def area_metric(self) -> Array:
        """The matrix M for which `terms @ M @ terms` is the mean squared shift in pixels."""
        fields = self.fields(*self.area_points()).reshape(-1, TERMS)
        return np.asarray(fields.T @ fields / AREA_SAMPLES**2)

    def even_covariance(self, uncertainty_px: float) -> Array:
        """The covariance of an error of this RMS size that favours no pattern of shifts."""
        return np.asarray(np.linalg.pinv(self.area_metric) * uncertainty_px**2 / TERMS)

    def rms(self, terms: Array) -> float:
        return math.sqrt(max(float(terms @ self.area_metric @ terms), 0.0))

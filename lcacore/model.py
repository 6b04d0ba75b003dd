"""The lens model: how far red and blue lie from green at each place in the frame.

A channel's shift is a weighted sum of ten vector fields. The first four are radial and make
the thesis's curve; the other six describe decentring. The weights are called *terms*, and are
in units of half the frame's diagonal.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Domain = Literal["sensor", "rendered"]
Status = Literal["measured", "negligible", "unmeasurable", "predicted"]

RADIAL_TERMS = 4
TERMS = 10
PERFECT_LENS = np.array([1.0, 0.0, 0.0, 0.0])
# Four times the thesis's bounds. Beyond this the warp would fold the picture over itself.
LARGEST_TERM = 0.2
# Points along each side when averaging over the frame; the fields are too smooth to need more.
AREA_SAMPLES = 32
# A shift that stays under a tenth of a pixel is invisible, and resampling would only cost.
NEGLIGIBLE_PEAK_PX = 0.1
# An estimate is already shrunk to what the evidence supports, so applying it helps on average.
# Under this share of its own error, though, it removes too little to be worth a resampling.
LEAST_SIGNAL = 0.5
# A shift this many times its own error is beyond doubt.
SIGNIFICANCE = 2.0
# Chance gives ten terms this much once in a thousand pictures.
PLAIN_CHI_SQUARED = 30.0
# "No shift found" means "no shift there" only if one of this size would have been seen.
WELL_MEASURED_PX = 0.12


def unit_fields(x: ArrayLike, y: ArrayLike) -> Array:
    """Return the ten fields at normalised positions, shaped (..., 2, 10)."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    r2 = x * x + y * y
    r = np.sqrt(r2)
    one, zero = np.ones_like(x), np.zeros_like(x)
    along_x = [x, x * r, x * r2, x * r2 * r, one, zero, r2, zero, x * x, x * y]
    along_y = [y, y * r, y * r2, y * r2 * r, zero, one, zero, r2, x * y, y * y]
    return np.stack([np.stack(along_x, -1), np.stack(along_y, -1)], -2)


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

    def fields(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Pixels of shift per unit of each term at pixel positions, shaped (..., 2, 10)."""
        to_pixels = self.radius * np.array([[1 / self.pixel_aspect], [1.0]])
        return np.asarray(unit_fields(*self.normalise(x, y)) * to_pixels)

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


@dataclass(frozen=True)
class Curve:
    """One channel's shift from green.

    A feature at radius r in green lies at a·r + b·r² + c·r³ + d·r⁴ in this channel, for
    `coefficients` (a, b, c, d). `decentring` weighs the added fields (1, 0), (0, 1), (r², 0),
    (0, r²), (x², xy) and (xy, y²). `covariance` is the 10 by 10 covariance of both, if known.
    """

    frame: Frame
    coefficients: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0)
    decentring: tuple[float, ...] = (0.0,) * (TERMS - RADIAL_TERMS)
    covariance: Array | None = field(default=None, compare=False, repr=False)

    @classmethod
    def from_terms(cls, frame: Frame, terms: Array, covariance: Array | None = None) -> Curve:
        coefficients = terms[:RADIAL_TERMS] + PERFECT_LENS
        decentring = terms[RADIAL_TERMS:]
        return cls(frame, tuple(coefficients.tolist()), tuple(decentring.tolist()), covariance)

    @property
    def terms(self) -> Array:
        return np.concatenate([np.subtract(self.coefficients, PERFECT_LENS), self.decentring])

    @property
    def is_possible(self) -> bool:
        return bool(np.all(np.abs(self.terms) <= LARGEST_TERM))

    def shift(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Return the shift (dx, dy) in pixels at green's pixel positions, shaped (..., 2)."""
        return np.asarray(self.frame.fields(x, y) @ self.terms)

    def radial_shift(self, r: ArrayLike) -> Array:
        """Return the outward shift in pixels at normalised radii, without decentring."""
        return np.asarray(
            unit_fields(r, 0.0)[..., 0, :RADIAL_TERMS] @ self.terms[:RADIAL_TERMS] * self.frame.radius
        )

    @cached_property
    def peak_px(self) -> float:
        """The largest shift anywhere in the frame."""
        steps = np.linspace(0, 1, AREA_SAMPLES + 1)
        x, y = np.meshgrid(steps * (self.frame.width - 1), steps * (self.frame.height - 1))
        return float(np.linalg.norm(self.shift(x, y), axis=-1).max())

    @property
    def rms_px(self) -> float:
        """The shift's RMS over the frame."""
        return self.frame.rms(self.terms)

    @property
    def decentring_px(self) -> float:
        """The RMS over the frame of the decentring part alone."""
        return self.frame.rms(np.concatenate([np.zeros(RADIAL_TERMS), self.decentring]))

    @property
    def uncertainty_px(self) -> float | None:
        """The expected error of the shift, RMS over the frame; None if unknown."""
        if self.covariance is None:
            return None
        return math.sqrt(max(float(np.sum(self.covariance * self.frame.area_metric)), 0.0))


def worth_correcting(curve: Curve) -> bool:
    """Whether moving this channel is expected to do more good than harm."""
    if curve.uncertainty_px is None:
        return curve.peak_px > 0
    return curve.peak_px >= NEGLIGIBLE_PEAK_PX and curve.rms_px >= LEAST_SIGNAL * curve.uncertainty_px


def _is_certain(curve: Curve) -> bool:
    """Whether a channel's shift is large enough to see, and beyond doubt."""
    if curve.peak_px < NEGLIGIBLE_PEAK_PX or curve.rms_px < (curve.uncertainty_px or 0):
        return False
    if curve.covariance is None or curve.rms_px > SIGNIFICANCE * (curve.uncertainty_px or 0):
        return True
    # Empty corners can make the frame's error large although the shift is plain where there is detail.
    return bool(curve.terms @ np.linalg.pinv(curve.covariance) @ curve.terms > PLAIN_CHI_SQUARED)


def judge(red: Curve, blue: Curve) -> Status:
    """Give the status that a pair of measured curves deserves."""
    if _is_certain(red) or _is_certain(blue):
        return "measured"
    doubt = max(red.uncertainty_px or 0.0, blue.uncertainty_px or 0.0)
    return "negligible" if doubt <= WELL_MEASURED_PX else "unmeasurable"


@dataclass(frozen=True)
class Aberration:
    """A picture's lateral chromatic aberration: red's and blue's shifts from green."""

    red: Curve
    blue: Curve
    domain: Domain = "sensor"
    status: Status = "measured"
    message: str | None = None

    @classmethod
    def from_coefficients(
        cls,
        width: int,
        height: int,
        red: Sequence[float],
        blue: Sequence[float],
        *,
        domain: Domain = "sensor",
    ) -> Aberration:
        """Describe a centred lens by each channel's (a, b, c, d).

        >>> lens = Aberration.from_coefficients(4000, 3000, [1.0004, 0, 0, 0], [1, 0, 0, 0])
        >>> round(lens.red.peak_px, 2)
        1.0
        """
        if len(red) != RADIAL_TERMS or len(blue) != RADIAL_TERMS:
            raise ValueError("red and blue each need four coefficients")
        frame = Frame(width, height)
        curves = [Curve(frame, tuple(float(value) for value in c)) for c in (red, blue)]
        if not all(curve.is_possible for curve in curves):
            raise ValueError("no lens has such coefficients; a perfect one has (1, 0, 0, 0)")
        return cls(curves[0], curves[1], domain)

    @property
    def frame(self) -> Frame:
        return self.red.frame

    @property
    def curves(self) -> tuple[Curve, Curve]:
        return self.red, self.blue

    def scaled(self, strength: float) -> Aberration:
        """Return the same aberration with every shift multiplied by `strength`."""
        if not math.isfinite(strength):
            raise ValueError("strength must be a finite number")
        red, blue = (transformed(c, strength * np.eye(TERMS), c.frame) for c in self.curves)
        return replace(self, red=red, blue=blue)


def transformed(curve: Curve, matrix: Array, frame: Frame) -> Curve:
    """Apply a linear map to a curve's terms, and carry its covariance along."""
    covariance = None if curve.covariance is None else matrix @ curve.covariance @ matrix.T
    return Curve.from_terms(frame, matrix @ curve.terms, covariance)


def zoom_matrix(ratio: float) -> Array:
    """The map of terms onto a frame that covers `ratio` times as much of the image circle."""
    return np.diag(ratio ** np.array([0.0, 1, 2, 3, -1, -1, 1, 1, 1, 1]))


def reoriented(curve: Curve, orientation: int) -> Curve:
    """A curve about the frame's middle, once the picture is turned as an EXIF orientation says."""
    turn = np.eye(2)[::-1] if orientation > 4 else np.eye(2)
    turn = turn * [[-1 if orientation in (2, 3, 6, 7) else 1], [-1 if orientation in (3, 4, 7, 8) else 1]]
    # The decentring terms are three vectors, and the radial ones have no direction.
    matrix = np.eye(TERMS)
    matrix[RADIAL_TERMS:, RADIAL_TERMS:] = np.kron(np.eye(3), turn)
    frame = curve.frame
    return transformed(
        curve,
        matrix,
        Frame(frame.height, frame.width, None, 1 / frame.pixel_aspect) if orientation > 4 else frame,
    )

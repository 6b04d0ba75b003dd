"""One channel's curve as a smooth, robustly fitted function of the lens's settings.

Curves come as coordinates in a basis that is orthonormal over the frame, so a distance between
two of them is their RMS difference in pixels. Each coordinate is a short series in the settings
with a Gaussian prior, and every photo is weighted by its full covariance.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from lcacore.model import TERMS, Array

# Enough for a superzoom, whose aberration changes sign along the range.
FOCAL_DEGREE = 6
# Each further power of log focal length is expected to be this much smaller, over a 3x zoom.
FOCAL_DECAYS = (0.2, 0.45)
# Aperture and focus are expected to change the shift by one of these shares.
SIDE_EFFECTS = (0.02, 0.15)
# Two stops, and a magnification of 0.05, are each one unit of their setting.
STOPS_PER_UNIT = 2.0
MAGNIFICATION_PER_UNIT = 0.05
# No coordinate is taken to be known as zero beforehand to better than this, in pixels.
SMALLEST_PRIOR_PX = 0.01
# Photos at one setting differ by at least this, per coordinate, beyond their own uncertainty.
LEAST_SCATTER_PX = 0.001
MEDIAN_CHI_SQUARED = 9.34
# A photo this far from what the others predict (as chi-squared) starts to lose its weight.
SUSPECT = 35.0
ROUNDS = 7


class Surface:
    """`settings` is (n, 3): focal length, f-number and focus distance, with NaN for unknown."""

    def __init__(self, settings: Array, curves: Array, covariances: Array) -> None:
        self.curves, self.covariances = curves, covariances
        axes = _axes(settings)
        known = np.isfinite(axes)
        self.lowest = np.where(known, axes, np.inf).min(axis=0)
        self.highest = np.where(known, axes, -np.inf).max(axis=0)
        self.lowest[~known.any(axis=0)] = self.highest[~known.any(axis=0)] = 0
        self.typical = np.where(known, axes, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        self.basis = self._basis(settings)
        self.pairs = (self.basis[:, :, None] * self.basis[:, None, :]).reshape(len(curves), -1)
        self.scatter = LEAST_SCATTER_PX
        self.distrust = np.ones(len(curves))
        self._fit()

    def _basis(self, settings: Array) -> Array:
        axes = _axes(settings)
        axes = np.where(np.isfinite(axes), axes, self.typical).clip(self.lowest, self.highest)
        half_range = max((self.highest[0] - self.lowest[0]) / 2, 1e-9)
        zoom = (axes[:, 0] - (self.lowest[0] + self.highest[0]) / 2) / half_range
        stop, near = (axes - self.typical)[:, 1:].T
        series = np.polynomial.chebyshev.chebvander(zoom, FOCAL_DEGREE)
        return np.column_stack([series, stop, near, stop * zoom, near * zoom, stop * stop])

    def _priors(self) -> list[Array]:
        size = np.quantile(np.abs(self.curves), 0.7, axis=0)
        size = np.hypot(size, SMALLEST_PRIOR_PX + 0.05 * np.linalg.norm(size))
        width = min((self.highest[0] - self.lowest[0]) / math.log(3), 1.5)
        priors = []
        for decay, side in itertools.product(FOCAL_DECAYS, SIDE_EFFECTS):
            series = [3.0, *(width * (decay * width) ** power for power in range(FOCAL_DEGREE))]
            scales = np.array([*series, side, side, side * width / 2, side * width / 2, side / 3])
            priors.append(np.outer(scales, size).ravel())
        return priors

    def _solve(self, weights: Array, priors: list[Array]) -> Array:
        """Fit with the prior that predicts the photos best, and return that prior."""
        count = self.basis.shape[1]
        normal = (self.pairs.T @ weights.reshape(len(weights), -1)).reshape(count, count, TERMS, TERMS)
        normal = normal.swapaxes(1, 2).reshape(count * TERMS, -1)
        pull = (self.basis.T @ np.einsum("nij,nj->ni", weights, self.curves)).ravel()

        def precision(prior: Array) -> Array:
            return np.asarray(normal * np.outer(prior, prior) + np.eye(len(prior)))

        def evidence(prior: Array) -> float:
            fit = (prior * pull) @ np.linalg.solve(precision(prior), prior * pull)
            return float(fit - np.linalg.slogdet(precision(prior))[1])

        prior = max(priors, key=evidence) if len(priors) > 1 else priors[0]
        posterior = np.linalg.inv(precision(prior)) * np.outer(prior, prior)
        self.mean = (posterior @ pull).reshape(count, TERMS)
        self.posterior = posterior.reshape(count, TERMS, count, TERMS).swapaxes(1, 2).reshape(count**2, -1)
        return prior

    def _fit(self) -> None:
        priors, identity = self._priors(), np.eye(TERMS)
        scatters = LEAST_SCATTER_PX * 1.6 ** np.arange(16)
        # The first rounds are stiff and lenient, so that the surface cannot bend to a bad photo.
        self.scatter = float(np.median(np.linalg.norm(self.curves, axis=1))) / 30 + LEAST_SCATTER_PX
        for round_ in range(ROUNDS):
            weights = (
                np.linalg.inv(self.covariances + self.scatter**2 * identity) / self.distrust[:, None, None]
            )
            self._solve(weights, priors if round_ in (ROUNDS - 3, ROUNDS - 1) else priors[-1:])
            if round_ == ROUNDS - 1:
                return
            # Each photo is judged by what the others alone would have predicted for it.
            doubt = (self.pairs @ self.posterior).reshape(-1, TERMS, TERMS)
            leave_out = np.linalg.inv(identity - doubt @ weights)
            miss = np.einsum("nij,nj->ni", leave_out, self.curves - self.basis @ self.mean)
            spread, axes = np.linalg.eigh(leave_out @ doubt + self.covariances)
            squares = np.einsum("nij,ni->nj", axes, miss) ** 2
            chi_squared = np.sum(squares / (spread.clip(0) + scatters[:, None, None] ** 2), axis=2)
            enough = min(np.sum(np.median(chi_squared, axis=1) > MEDIAN_CHI_SQUARED), len(scatters) - 1)
            self.scatter = float(scatters[enough])
            self.distrust = np.maximum(chi_squared[enough] / SUSPECT, 1) ** 2

    def at(self, setting: Array) -> tuple[Array, Array]:
        """The curve and covariance at a setting, which is first brought into the range seen."""
        basis = self._basis(setting[None])[0]
        covariance = (np.outer(basis, basis).ravel() @ self.posterior).reshape(TERMS, TERMS)
        return basis @ self.mean, covariance + self.scatter**2 * np.eye(TERMS)


def _axes(settings: Array) -> Array:
    focal_length, aperture, distance = settings.T
    magnification = np.minimum(focal_length / 1000 / distance, 1)
    return np.column_stack(
        [np.log(focal_length), 2 * np.log2(aperture) / STOPS_PER_UNIT, magnification / MAGNIFICATION_PER_UNIT]
    )

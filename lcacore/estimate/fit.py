"""Fit the lens model to local shifts: robustly, with no more terms than they support."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lcacore.estimate.priors import posterior, prior_curve
from lcacore.estimate.tiles import LocalShifts
from lcacore.model import TABLE, TERMS, Array, Curve, Frame

# While outliers are found, a loose prior of this size only keeps the equations solvable.
LOOSE_SIZES = np.array(
    [{"linear": 1e-2, "cubic": 3e-3, "even": 1e-3, "stretch": 1e-3}.get(t.group, 2e-4) for t in TABLE]
)
# No tile counts as better than this (in pixels of its level), however clean it looks.
LEAST_SCATTER = 0.01
# Cauchy's loss at this many sigmas keeps 95% efficiency on Gaussian errors.
CAUCHY_WIDTH = 2.385
REWEIGHTINGS = 5
# Errors are alike within a zone (one long edge, one coloured object), so zones, not tiles,
# are the independent samples. This many along each side.
ZONES = 10
# A patch (a quarter of a zone) with this many times the average weight counts half: a hundred
# tiles along one edge are not a hundred opinions.
CROWDED = 2.0
# With fewer measurements than this, outliers cannot be told from the rest.
FEWEST_MEASUREMENTS = 12
# Where zones disagree, some of the cause (a room lit in two colours, say) spans many zones.
WIDESPREAD = 1.3
OVERLAP = 4
# A channel with this much more or less contrast than green may see the scene by another light, which
# can look like an offset of about this many pixels of the level.
NOTABLE_TINT, LIGHTING_PX = 0.15, 0.3
MEDIAN_OF_SQUARED_NORMAL = 0.455


def _scatter(residual: Array, shifts: LocalShifts, least: float) -> float:
    """The variance that even good tiles show beyond their own noise."""
    good = np.argsort(shifts.variance / shifts.weight)[: max(len(shifts) // 3, FEWEST_MEASUREMENTS)]
    excess = np.median(residual[good] ** 2 / MEDIAN_OF_SQUARED_NORMAL - shifts.variance[good])
    return max(float(excess), least**2)


def _zone(position: Array, frame: Frame, count: int) -> Array:
    column, row = (position * count / (frame.width, frame.height)).astype(int).clip(0, count - 1).T
    return np.asarray(row * count + column)


def _crowding(weight: Array, patch: Array) -> Array:
    totals = np.bincount(patch, weight)
    return np.asarray(totals[patch] / totals[totals > 0].mean())


def _overdispersion(
    gradients: Array, position: Array, frame: Frame, covariance: Array, information: Array
) -> float:
    """How much more the zones disagree than the tiles' own variances say they should."""
    zone = _zone(position, frame, ZONES)
    by_zone = np.stack([np.bincount(zone, gradient, ZONES**2) for gradient in gradients.T], 1)
    energy = np.einsum("zi,ij,zj->z", by_zone, covariance, by_zone)
    fitted = float(np.sum(covariance * information))
    zones = energy.sum() ** 2 / (np.sum(energy**2) + 1e-300)
    # The fit absorbs part of the disagreement, most of all when few zones carry it.
    return float(energy.sum() / max(fitted, 1e-9) * (1 + fitted / max(zones, 1.0) / 2))


def robust_weights(shifts: LocalShifts, residual: Array, scale: int) -> tuple[Array, Array]:
    """Each shift's inverse variance under Cauchy's loss, and the share of it that the loss left."""
    variance = shifts.variance + _scatter(residual, shifts, LEAST_SCATTER * scale)
    inlier = 1 / (1 + residual**2 / variance / CAUCHY_WIDTH**2)
    return shifts.weight / shifts.weight.mean() * inlier / variance, inlier


def coloured_light(shifts: LocalShifts, frame: Frame) -> Array:
    """For each shift, -1 to 1: whether its neighbourhood is lit in two colours, and which way round.

    A warm sun and a blue sky light each bump from two sides, which looks like an offset. Coloured
    things are tinted either way by chance; coloured light tints all the tiles around alike.
    """
    zone = _zone(shifts.position, frame, 2 * ZONES)
    tinted = np.sign(shifts.tint) * (np.abs(shifts.tint) > NOTABLE_TINT)
    share = (np.bincount(zone, tinted) / (np.bincount(zone) + 1))[zone]
    return np.asarray(np.sign(share) * ((np.abs(share) - 0.4) / 0.3).clip(0, 1) * (tinted * share > 0))


def fit_curve(shifts: LocalShifts, start: Curve, scale: int) -> Curve:
    """Fit the lens model by iteratively reweighted least squares, with Cauchy's loss.

    Parameters
    ----------
    shifts
        In picture pixels.
    start
        Decides which shifts are outliers at first.
    scale
        Picture pixels per pixel of the level that they were measured on.

    Returns
    -------
    The posterior mean and covariance, averaged over a grid of Gaussian priors (Bayesian model
    averaging). The noise is scaled up by a cluster-robust estimate over zones of the frame.
    """
    frame = start.frame
    if len(shifts) < FEWEST_MEASUREMENTS:
        return prior_curve(frame)
    # Two more columns take up what the lighting does, and are then marginalised out.
    design = np.hstack([shifts.design(frame), shifts.direction * coloured_light(shifts, frame)[:, None]])
    terms, lens, light = np.append(start.terms, [0, 0]), np.s_[:TERMS], np.s_[TERMS:]
    sideways = np.abs(shifts.direction[:, 0]) > np.abs(shifts.direction[:, 1])
    patch = 2 * _zone(shifts.position, frame, 2 * ZONES) + sideways
    loose = np.diag(1 / np.append(np.abs(start.terms) + LOOSE_SIZES, [LIGHTING_PX * scale] * 2) ** 2)
    for _ in range(REWEIGHTINGS):
        weight, inlier = robust_weights(shifts, shifts.shift - design @ terms, scale)
        weight /= 1 + _crowding(weight, patch) / CROWDED
        weighted = design * weight[:, None]
        information, gradient = weighted.T @ design, weighted.T @ shifts.shift
        covariance = np.linalg.inv(information + loose)
        terms = covariance @ gradient
    gradients = weighted * (shifts.shift - design @ terms)[:, None]
    inflation = _overdispersion(gradients, shifts.position, frame, covariance, information)
    # Reweighting makes the fit look steadier than it is; this is the sandwich's correction.
    inflation /= max(np.sum(inlier * (2 * inlier - 1)) / np.sum(inlier), 0.4) ** 2
    inflation = max(inflation, 0.5, inflation**WIDESPREAD)
    information, gradient = information / inflation, gradient / inflation
    shared = information[lens, light] @ np.linalg.inv(information[light, light] + loose[light, light])
    return Curve.from_terms(
        frame,
        *posterior(
            information[lens, lens] - shared @ information[light, lens],
            gradient[lens] - shared @ gradient[light],
        ),
    )


def without_lighting(shifts: LocalShifts, curve: Curve, scale: int) -> LocalShifts:
    """The shifts, less the part of their misfit that goes with the colour of the light."""
    if len(shifts) < FEWEST_MEASUREMENTS:
        return shifts
    design, misfit = shifts.direction * coloured_light(shifts, curve.frame)[:, None], shifts.residuals(curve)
    lighting = np.zeros(len(shifts))
    for _ in range(3 * design.any()):
        weighted = design.T * robust_weights(shifts, misfit - lighting, scale)[0]
        normal = weighted @ design + np.eye(2) / (LIGHTING_PX * scale) ** 2
        lighting = design @ np.linalg.solve(normal, weighted @ misfit)
    return replace(shifts, shift=shifts.shift - lighting)


def fit_scale(both: Sequence[LocalShifts], curves: Sequence[Curve], scale: int) -> tuple[float, float]:
    """The one factor s in shift = s * curve for red and blue together, and its standard error."""
    shifts = LocalShifts.joined(both)
    if len(shifts) < FEWEST_MEASUREMENTS:
        return 1.0, math.inf
    expected = np.concatenate([s.shift - s.residuals(curve) for s, curve in zip(both, curves, strict=True)])
    size = 1.0
    for _ in range(REWEIGHTINGS):
        weight = robust_weights(shifts, shifts.shift - size * expected, scale)[0] * expected
        information = weight @ expected + 1e-12
        size = float(weight @ shifts.shift / information)
    return size, math.sqrt(OVERLAP / information)

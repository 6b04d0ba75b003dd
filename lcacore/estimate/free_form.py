"""What the lens model leaves unexplained: how much it is, and a spline for it if that can be trusted.

Residual shifts are pooled into patches. A smooth field must predict patches that it was not
fitted to (four-fold cross-validation, in blocks, since neighbouring tiles share their errors).
"""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from lcacore.estimate.fit import FEWEST_MEASUREMENTS, robust_weights
from lcacore.estimate.tiles import LocalShifts
from lcacore.model import Array, Curve, Frame, Remainder, spline_weights

log = logging.getLogger(__name__)

# Patches along the longer side; and the least width of one, in pixels, to keep its tiles its own.
MOST_PATCHES, LEAST_PATCH_PX = 32, 36
# The splines that are tried, by their cells along the longer side.
CELLS = (4, 8, 16)
# A misfit under this many pixels is not worth a spline.
LEAST_MISFIT_PX = 0.02
# A spline must lower the held-out loss by this share, and by this many standard errors.
LEAST_GAIN, LEAST_SIGMAS = 0.1, 3.0
# A patch known to this many pixels counts as much as any other in the misfit.
WELL_KNOWN_PX = 0.1
FEWEST_PATCHES = 30
# This share of even a confirmed spline may be the scene's colours, and not the lens.
SCENE_SHARE = 0.5


class Patches:
    """Each patch's `mean` residual (dx, dy) in pixels and its `information` (2, 2), row by row."""

    def __init__(self, shifts: LocalShifts, residual: Array, weight: Array, frame: Frame) -> None:
        side = max(max(frame.width, frame.height) / MOST_PATCHES, LEAST_PATCH_PX)
        self.rows, self.columns = (max(round(length / side), 1) for length in (frame.height, frame.width))
        across, down = (share.clip(0, 1 - 1e-9) for share in frame.shares(*shifts.position.T))
        index = (down * self.rows).astype(int) * self.columns + (across * self.columns).astype(int)

        def sums(values: Array) -> Array:
            return np.stack([np.bincount(index, weight * v, self.rows * self.columns) for v in values], -1)

        x, y = shifts.direction.T
        information = sums(np.array([x * x, x * y, x * y, y * y])).reshape(-1, 2, 2)
        gradient = sums(shifts.direction.T * residual)
        # Along a direction with no edges across it, the mean stays near zero.
        ridge = np.eye(2) * (1 + 0.02 * np.trace(information, axis1=1, axis2=2))[:, None, None]
        self.information, self.mean = (
            information,
            np.linalg.solve(information + ridge, gradient[..., None])[..., 0],
        )
        self.row, self.column = np.divmod(np.arange(len(gradient)), self.columns)
        self.known = np.diagonal(information, axis1=1, axis2=2)
        self.known = self.known / (self.known + WELL_KNOWN_PX**-2)

    def misfit_px(self, residual: Array) -> float:
        """The RMS of the part of a residual that neighbouring patches share, both across and down.

        Noise is not shared, and a long coloured edge's error only along it.
        """
        known, residual = (values.reshape(self.rows, self.columns, 2) for values in (self.known, residual))

        def products(values: Array) -> Array:
            pairs = values[1:] * values[:-1], values[:, 1:] * values[:, :-1]
            return np.array([pair.sum(axis=(0, 1)) for pair in pairs])

        shared = products(known * residual) / (products(known) + 1)
        return math.sqrt(max(float(shared.min(axis=0).sum()), 0))


class SplineFit:
    """A spline through the patches' means, under a prior of control points about `size` pixels large."""

    def __init__(self, patches: Patches, cells: int, size: float) -> None:
        longer = max(patches.rows, patches.columns)
        down, across = (
            spline_weights((np.arange(count) + 0.5) / count, max(round(cells * count / longer), 1))
            for count in (patches.rows, patches.columns)
        )
        self._shape, self._basis = (down.shape[1], across.shape[1], 2), np.kron(down, across)
        # However many tiles a patch has, the scene's own colours leave it some error.
        floor = (size / 2) ** 2
        self._information = np.linalg.solve(np.eye(2) + floor * patches.information, patches.information)
        self._prior = np.eye(2 * self._basis.shape[1]) / (2 * size) ** 2
        self._mean, self._block = patches.mean, patches.row // 2 * patches.columns + patches.column // 2
        self._fold = patches.row // 2 % 2 * 2 + patches.column // 2 % 2
        self._equations = [self._normal_equations(self._fold == fold) for fold in range(4)]

    def _normal_equations(self, chosen: Array) -> tuple[Array, Array]:
        basis, information = self._basis[chosen], self._information[chosen]
        xx, xy, yy = ((basis.T * information[:, i, j]) @ basis for i, j in ((0, 0), (0, 1), (1, 1)))
        gradient = basis.T @ np.einsum("nij,nj->ni", information, self._mean[chosen])
        return np.block([[xx, xy], [xy, yy]]), gradient.T.ravel()

    def _solved(self, without: int | None = None) -> Array:
        normals, gradients = zip(
            *(e for fold, e in enumerate(self._equations) if fold != without), strict=True
        )
        return np.asarray(np.linalg.solve(sum(normals, self._prior), sum(gradients)).reshape(2, -1).T)

    @cached_property
    def held_out(self) -> Array:
        """Each patch's mean, less what the other folds predict for it."""
        residual = self._mean.copy()
        for fold in range(4):
            residual[self._fold == fold] -= self._basis[self._fold == fold] @ self._solved(fold)
        return residual

    @cached_property
    def gain(self) -> float:
        """The share of the loss that the spline removes from held-out patches; 0 if chance could do that."""
        before, after = (
            np.bincount(self._block, np.log1p(np.einsum("ni,nij,nj->n", e, self._information, e) / 4))
            for e in (self._mean, self.held_out)
        )
        saved = (before - after)[before > 0]
        is_clear = saved.sum() > LEAST_SIGMAS * saved.std() * math.sqrt(len(saved))
        return float(saved.sum() / before.sum()) if is_clear else 0.0

    def remainder(self, frame: Frame) -> Remainder:
        return Remainder.from_grid(self._solved().reshape(self._shape) / frame.pixels_per_unit)


def with_remainder(curve: Curve, shifts: LocalShifts, scale: int) -> tuple[Curve, float]:
    """Add a spline to a fitted curve if held-out tiles confirm it. Also returns the RMS misfit that is left.

    `shifts` are those that the curve was fitted to, on a level of `scale` picture pixels.
    """
    if len(shifts) < FEWEST_MEASUREMENTS:
        return curve, 0.0
    frame, residual = curve.frame, shifts.residuals(curve)
    patches = Patches(shifts, residual, robust_weights(shifts, residual, scale)[0], frame)
    misfit, best = patches.misfit_px(patches.mean), None
    is_covered = np.sum(patches.known.max(axis=1) > 0.5) >= FEWEST_PATCHES
    for cells in CELLS if misfit > LEAST_MISFIT_PX and is_covered else ():
        fit = SplineFit(patches, cells, misfit)
        if fit.gain > (best[0].gain + LEAST_GAIN / 2 if best else LEAST_GAIN):
            best = fit, cells
        elif cells > CELLS[0]:
            break
    if best is not None:
        log.debug("a spline of %d cells removes %.2f of the held-out loss", best[1], best[0].gain)
        # Tiles that the terms alone took for outliers may be what the spline is for.
        first = replace(curve, remainder=best[0].remainder(frame))
        patches = Patches(shifts, residual, robust_weights(shifts, shifts.residuals(first), scale)[0], frame)
        fit = SplineFit(patches, best[1], patches.misfit_px(patches.mean) or misfit)
        curve = replace(curve, remainder=fit.remainder(frame))
        # Where there are no tiles, the lens is as wayward as elsewhere.
        unseen = float(np.mean(1 - patches.known)) * misfit**2
        misfit = math.sqrt(patches.misfit_px(fit.held_out) ** 2 + unseen + (SCENE_SHARE * misfit) ** 2)
    return curve, misfit

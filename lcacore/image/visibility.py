"""How much of a lens's shift a finished picture still shows. Measuring and correcting share this model.

Demosaicing and chroma subsampling copy green's fine detail into red and blue. So detail of f cycles per
pixel shows only the share

    v(f) = 1 - aligned + aligned / (1 + (f / cutoff)^order)

of the shift. A scan or a render has aligned = 0. Rounding then hides more where the contrast is low. How
much more cannot be recovered, so `rounding_error_px` bounds it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lcacore.model import Array

# The prior. A picture counts as a scan until it shows otherwise. Cameras' cutoffs are log-normal about a
# usual one, and red's and blue's in one picture lie closer together.
SCAN_PROBABILITY = 0.55
CUTOFF_SPREAD, CHANNEL_SPREAD = 0.45, 0.2
# A shift that is not this many standard errors above nothing shows nothing either.
LEAST_SIGMAS = 2.0
# A scan, and then a grid of cameras.
_CAMERAS = np.meshgrid(np.linspace(0.6, 1, 5), np.geomspace(0.015, 0.3, 40), (2.0, 2.25, 2.5))
ALIGNED, CUTOFF, ORDER = (np.append(scan, grid) for scan, grid in zip((0, 1, 1), _CAMERAS, strict=True))

# A Gaussian falls more steeply than v(f), so this one passes about two thirds at the cutoff.
SIGMA_BY_CUTOFF = 0.15

# With subsampled colour, a JPEG's blocks are this many pixels wide.
BLOCK = 16
SAMPLED_ROWS = 150
# Detail loses a pixel of its shift if its slope is this many 8-bit levels per pixel, plus this many for
# each level of blockiness. The loss falls off with this power of the slope.
LEAST_SLOPE, SLOPE_PER_BLOCKINESS, LOSS_POWER = 0.5, 1.8, 1.5


def _share(frequency: Array | float, *parameters: Array | float) -> Array:
    aligned, cutoff, order = parameters
    return np.asarray(1 - aligned + aligned / (1 + (frequency / cutoff) ** order))


@dataclass(frozen=True)
class Visibility:
    """The parameters of v(f). The default is a scan's; its `cutoff` is a usual camera's."""

    aligned: float = 0.0
    cutoff: float = 0.07
    order: float = 2.0

    def at(self, frequency: Array | float) -> Array:
        return _share(frequency, self.aligned, self.cutoff, self.order)

    @property
    def sigma(self) -> float:
        """In pixels, of the Gaussian blur that stands in for v(f) where a picture is filtered."""
        return SIGMA_BY_CUTOFF / self.cutoff


class VisibilityFit(NamedTuple):
    """`error` is the relative standard error of the whole shift that `visibility` implies.

    `may_hide` is 1 unless the shares speak for a scan, and falls to 0 as they prove one.
    """

    visibility: Visibility
    error: float
    may_hide: float


def _prior(like: Visibility | None) -> Array:
    usual, spread = (like.cutoff, CHANNEL_SPREAD) if like else (Visibility.cutoff, CUTOFF_SPREAD)
    cameras = np.exp(-0.5 * (np.log(CUTOFF[1:] / usual) / spread) ** 2) * ALIGNED[1:] ** 4
    scan = 0 if like else SCAN_PROBABILITY
    return np.append(scan, (1 - scan) * cameras / cameras.sum())


def fit_visibility(
    frequencies: Array, shares: Array, errors: Array, like: Visibility | None = None
) -> VisibilityFit:
    """Fit shares = s * v(frequencies), for an unknown s, by Bayes's rule on a grid of parameters.

    Parameters
    ----------
    frequencies : (n,)
        In cycles per pixel.
    shares, errors : (n,)
        The shift that detail of each frequency shows, in any one unit, and its standard error.
    like
        The camera's visibility in both channels together, if these shares are of one.

    Returns
    -------
    The posterior mean over cameras; or a scan's visibility, if that is the more probable or if s is
    within LEAST_SIGMAS standard errors of zero.
    """
    shown = _share(frequencies, ALIGNED[:, None], CUTOFF[:, None], ORDER[:, None]) / errors
    variances = 1 / (np.sum(shown**2, axis=1) + 1e-12)
    sizes = shown @ (shares / errors) * variances
    misfits = np.sum((sizes[:, None] * shown - shares / errors) ** 2, axis=1)
    # If even the best misfit is large, the errors were understated.
    posterior = _prior(like) * np.exp(-0.5 * (misfits - misfits.min()) / max(misfits.min(), 1)) + 1e-300
    posterior /= posterior.sum()
    size, *parameters = (
        float(np.average(each[1:], weights=posterior[1:])) for each in (sizes, ALIGNED, CUTOFF, ORDER)
    )
    is_shown = posterior @ (sizes / np.sqrt(variances)) > LEAST_SIGMAS
    is_camera = like is not None or (posterior[0] < 0.5 and is_shown)
    size, best = (size, Visibility(*parameters)) if is_camera else (sizes[0], Visibility())
    error = math.sqrt(posterior @ (sizes - size) ** 2) / (abs(size) + 1e-9)
    return VisibilityFit(best, float(error), min(float(1 - posterior[0]) / (1 - SCAN_PROBABILITY), 1))


def rounding_error_px(planes: Sequence[Array], slope: float) -> float:
    """The shift that rounding may have hidden, up to one pixel. It is the same at any bit depth.

    Parameters
    ----------
    planes
        Red's, green's and blue's stored values. The blockiness of their colour tells how coarsely a JPEG
        stored it: how much larger its steps are across the edges of blocks than elsewhere.
    slope
        Of the detail that was measured, as a share of white per pixel.
    """
    white = 1 if planes[0].dtype.kind == "f" else np.iinfo(planes[0].dtype).max
    red, green, blue = (
        np.nan_to_num(plane[:: len(plane) // SAMPLED_ROWS | 1].astype(np.float32) / white).clip(0, 1)
        for plane in planes
    )
    chroma = np.array([red, blue]) - (0.299 * red + 0.587 * green + 0.114 * blue)
    steps = np.abs(chroma[..., 2:] - chroma[..., :-2]).mean(axis=(0, 1))
    by_place = np.median(steps[: len(steps) // BLOCK * BLOCK].reshape(-1, BLOCK), axis=0)
    least = LEAST_SLOPE / 255 + SLOPE_PER_BLOCKINESS * float(by_place.max() - np.median(by_place))
    return float(min(least / (slope + 1e-9), 1) ** LOSS_POWER)

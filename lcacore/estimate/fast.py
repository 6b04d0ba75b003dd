"""The default estimator: search coarsely, then match tiles down the pyramid."""

from __future__ import annotations

import logging
import math
from typing import NamedTuple

import numpy as np

from lcacore.estimate.coarse import starting_curves
from lcacore.estimate.demosaiced import Estimate, measure_planes
from lcacore.estimate.fit import without_lighting
from lcacore.estimate.free_form import with_remainder
from lcacore.estimate.matching import FINE_TILES, MIDDLE_TILES, Pyramid, measure_at, uncertainty_of
from lcacore.estimate.repetition import Repetition
from lcacore.estimate.tiles import LocalShifts
from lcacore.image.threads import in_parallel
from lcacore.model import Array, Curve, Frame, mask_of, terms_from

log = logging.getLogger(__name__)

# A raw measured worse than this may be soft or noisy, and then has more to show when binned.
SOFT_PX = 0.2
# Aliasing and blur leave errors that more tiles do not average away.
FLOOR_PX = 0.0015
FLOOR_SHARE = 0.002
# A decentred lens seldom offsets a colour by more than this.
LENS_OFFSET_PX = 0.4


class Fitted(NamedTuple):
    """A curve, the local shifts that it was fitted to, and the covariance of what it cannot account for."""

    curve: Curve
    shifts: LocalShifts
    unexplained: Array


def _finished(estimate: Estimate, repetition: Repetition) -> Fitted:
    """Add the remainder, and the errors that no number of tiles removes."""
    (curve, shifts), scale, share, hidden_px = estimate
    shifts = without_lighting(shifts, curve, scale)
    curve, misfit_px = with_remainder(curve, shifts, scale)
    # As far as its evidence repeats, an offset that is large for a lens is the scene's own.
    offset = curve.terms * mask_of("offset") * shifts.typical(repetition.at(*shifts.position.T))
    offset *= 1 - 1 / (1 + (curve.frame.rms(offset) / LENS_OFFSET_PX) ** 4)
    curve = curve.with_terms(curve.terms - offset, curve.term_covariance)
    floor = np.outer(offset, offset) + np.outer(curve.terms, curve.terms) * (FLOOR_SHARE + share) ** 2
    floor += curve.frame.even_covariance(FLOOR_PX)
    # What is hidden is mostly more of the same curve, or of a lens's usual shape: a magnification.
    unexplained = curve.frame.even_covariance(math.hypot(misfit_px, hidden_px / 2))
    for terms in (curve.terms, terms_from({"a": 1.0})):
        unexplained += np.outer(terms, terms) * (hidden_px / (curve.frame.rms(terms) + 1e-9)) ** 2 / 2
    log.debug(
        "%d shifts at 1/%d size give %.3f +- %.3f px RMS, and %.3f px of misfit",
        *(len(shifts), scale, curve.rms_px, curve.uncertainty_px, misfit_px),
    )
    return Fitted(curve.with_more_covariance(floor), shifts, unexplained)


def _measure_mosaic(pyramid: Pyramid, starts: dict[int, Curve]) -> list[Estimate]:
    fits, binned = measure_at(pyramid.matcher(pyramid.full, FINE_TILES), starts), pyramid.reduced[0]
    if max(map(uncertainty_of, fits)) <= SOFT_PX:
        return [Estimate(fit, 1) for fit in fits]
    log.debug("the mosaic is soft or noisy, so it is measured binned too")
    return [
        Estimate(coarse, binned.scale)
        if 2 * uncertainty_of(coarse) < uncertainty_of(fine)
        else Estimate(fine, 1)
        for fine, coarse in zip(fits, measure_at(pyramid.matcher(binned, MIDDLE_TILES), starts), strict=True)
    ]


def fast_fits(pyramid: Pyramid, frame: Frame) -> list[Fitted]:
    """Measure the shift by matching tiles from coarse to fine, and fitting the lens model to them.

    Parameters
    ----------
    pyramid
        A mosaic is read as it is, with no demosaicing.
    frame
        The geometry that the curves are stated in.

    Returns
    -------
    Red's and blue's curves with their covariances, each with what it was fitted to.
    """
    measure = measure_planes if pyramid.full.pattern is None else _measure_mosaic
    estimates = measure(pyramid, starting_curves(pyramid, frame))
    return in_parallel(lambda estimate: _finished(estimate, pyramid.repetition), estimates)

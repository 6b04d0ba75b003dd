"""A photo's own evidence and the library's prediction, weighed by their uncertainties."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from lcacore.library.relative_error import along_consensus
from lcacore.model import Aberration, Curve, judge

log = logging.getLogger(__name__)

# Curves this many times further apart than their uncertainties allow are not of the same thing:
# the picture was cropped or corrected in the camera, say. The picture itself then knows best.
CONTRADICTION = 4.0
# A JPEG's shift is known to 10 or 20% at best, and so is that of every JPEG in the library. One that is
# known to this share gains nothing from the others, and fits its own focus and colours better.
SELF_SUFFICIENT = 0.33
# Beside such a raw the library counts this little, which still fills the parts of the frame with no detail.
CORNERS_ONLY = 0.02


def _fused(own: Curve, predicted: Curve, library_weight: float) -> Curve:
    assert own.term_covariance is not None
    assert predicted.term_covariance is not None
    to_pixels = np.linalg.cholesky(own.frame.area_metric).T
    to_terms = np.linalg.inv(to_pixels)
    curves = np.array([own.terms, predicted.terms]) @ to_pixels.T
    covariances = to_pixels @ np.array([own.term_covariance, predicted.term_covariance]) @ to_pixels.T
    measured, expected = along_consensus(curves, covariances, curves.sum(axis=0))
    gain = np.linalg.solve(measured + expected / library_weight, measured).T
    fused = replace(own, unexplained_px=0.0).with_terms(
        to_terms @ (curves[0] + gain @ (curves[1] - curves[0])),
        to_terms @ (measured - gain @ measured) @ to_terms.T,
    )
    # A photo that could not have confirmed a remainder of this size takes the library's.
    is_blind = predicted.distance_to(replace(predicted, remainder=None)) < (own.uncertainty_px or 0)
    return replace(fused, remainder=predicted.remainder) if own.remainder is None and is_blind else fused


def _contradicts(own: Curve, predicted: Curve) -> bool:
    allowed = math.hypot(own.uncertainty_px or 0, predicted.uncertainty_px or 0)
    return own.frame.rms(own.terms - predicted.terms) > CONTRADICTION * allowed


def if_sure_enough(predicted: Aberration) -> Aberration:
    """A prediction far from the learned settings is too unsure to apply, and counts as unmeasurable."""
    if predicted.status == "predicted" and judge(*predicted.curves) == "unmeasurable":
        return replace(
            predicted, status="unmeasurable", message=f"the lens library is too unsure ({predicted.message})"
        )
    return predicted


class Combined(NamedTuple):
    aberration: Aberration
    source: Literal["measure", "library", "both"]


def combine(own: Aberration, predicted: Aberration) -> Combined:
    """Weigh a photo's measurement and the library's prediction by their covariances (a Kalman update)."""
    alone = Combined(own, "measure")
    if predicted.status != "predicted" or own.red.term_covariance is None or own.frame != predicted.frame:
        return alone
    pairs = list(zip(own.curves, predicted.curves, strict=True))
    if own.monochromatic or any(_contradicts(*pair) for pair in pairs):
        log.debug("the photo contradicts the library, which is ignored")
        return alone
    size, uncertainty = (
        math.hypot(*parts)
        for parts in zip(*((c.rms_px, c.uncertainty_px or 0) for c in own.curves), strict=True)
    )
    is_self_sufficient = uncertainty < SELF_SUFFICIENT * size
    log.debug("the photo shows %.2f +- %.2f px by itself, beside the library", size, uncertainty)
    if is_self_sufficient and own.domain == "rendered":
        return alone
    if own.status == "unmeasurable":
        return Combined(predicted, "library") if if_sure_enough(predicted).status == "predicted" else alone
    red, blue = (_fused(*pair, CORNERS_ONLY if is_self_sufficient else 1.0) for pair in pairs)
    status = "measured" if own.status == "measured" else judge(red, blue)
    message = own.message if status == own.status else None
    return Combined(Aberration(red, blue, own.domain, status, message), "both")

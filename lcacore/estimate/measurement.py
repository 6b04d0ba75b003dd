"""Measuring a photo's lateral chromatic aberration."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from lcacore import estimate
from lcacore.estimate.fast import FLOOR_PX, fast_fits
from lcacore.estimate.matching import Pyramid
from lcacore.estimate.scenery import image_radius, is_monochromatic
from lcacore.estimate.tiles import LocalShifts
from lcacore.model import (
    STATUS_MESSAGES,
    Aberration,
    Array,
    Curve,
    Notice,
    Photo,
    UnsupportedError,
    check_size,
    frame_of,
    judge,
    label_of,
)

log = logging.getLogger(__name__)

ONE_IMAGE = Notice("all colours show one and the same image, as in light of one wavelength", "monochromatic")


@dataclass(frozen=True, eq=False)
class Measurement:
    """`shifts` are red's and blue's local shifts, to which the curves were fitted."""

    aberration: Aberration
    shifts: tuple[LocalShifts, ...] = ()


def _judged(photo: Photo, red: Curve, blue: Curve) -> Aberration:
    status = judge(red, blue)
    return Aberration(red, blue, photo.domain, status, STATUS_MESSAGES.get(status))


def _with_unexplained(curve: Curve, covariance: Array) -> Curve:
    size = math.sqrt(np.sum(covariance * curve.frame.area_metric))
    return replace(curve.with_more_covariance(covariance), unexplained_px=size)


def measurement_of(
    photo: Photo, method: str = "fast", centre: tuple[float, float] | None = None
) -> Measurement:
    """The shift alone, and what it rests on."""
    name = label_of(photo)
    check_size(name, photo.width, photo.height)
    if centre is not None:
        x, y = centre = float(centre[0]), float(centre[1])
        if not (-photo.width <= x <= 2 * photo.width and -photo.height <= y <= 2 * photo.height):
            raise UnsupportedError(
                f"{name}: the optical centre is too far outside this {photo.width} x {photo.height} picture"
            )
    frame = frame_of(photo, centre)
    if method == "reference":
        return Measurement(_judged(photo, *estimate.reference_curves(photo, frame)))
    if method != "fast":
        raise ValueError(f"method must be 'fast' or 'reference', not {method!r}")
    pyramid = Pyramid(photo)
    curves, shifts, unexplained = zip(*fast_fits(pyramid, frame), strict=True)
    radius = image_radius(pyramid.surround, pyramid.reduced[-1], frame)
    curves = tuple(replace(curve, image_radius=radius) for curve in curves)
    found = _judged(photo, *map(_with_unexplained, curves, unexplained))
    if is_monochromatic(pyramid.reduced[-1], photo.sensor, found.curves):
        none = Curve(frame, term_covariance=frame.even_covariance(FLOOR_PX))
        found = Aberration(none, none, photo.domain, "negligible", ONE_IMAGE, monochromatic=True)
    figures = (f"{curve.rms_px:.3f} +- {curve.uncertainty_px:.3f}" for curve in found.curves)
    log.debug("red's shift is %s px RMS and blue's %s, which counts as %s", *figures, found.status)
    return Measurement(found, shifts)

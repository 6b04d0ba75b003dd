"""What a picture as a whole can and cannot tell of its lens."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence

import numpy as np

from lcacore.estimate.pyramid import CLIPPED, Level
from lcacore.image.pooling import pooled
from lcacore.model import Array, Curve, Frame, Sensor

log = logging.getLogger(__name__)

# Colours are averaged over squares of this many pixels.
COLOUR_SCALE = 16
# Colours are unit vectors here. In white light, even a drab scene's lie further apart than this.
ONE_COLOUR = 0.008
# A camera's tone curve bends a pure colour with its brightness, by up to this.
BENDING = 0.06
# In such a colour, a finished picture's channels leak into each other, and mimic about this shift.
LEAK_PX = 0.7
ALIGNED_PX = 0.1
# The share of the detail that must have the one colour.
NEARLY_ALL = 0.9
# An image circle counts as one if it leaves out more of the half diagonal than this.
CORNERS_CUT = 0.05


def is_monochromatic(top: Level, sensor: Sensor | None, curves: Sequence[Curve]) -> bool:
    """Whether all channels show one image: all lit detail has one colour, and no channel has a shift.

    Each place counts by its contrast, since an empty sky or sea has one colour in any light.
    """
    size = max(COLOUR_SCALE // top.scale, 2)
    light = np.stack([pooled(plane, size, np.add).ravel() / size**2 for plane in top.planes], axis=1)
    brightest = np.sqrt(np.maximum.reduce(top.planes).clip(0))
    high, low = (pooled(brightest, size, extreme).ravel() for extreme in (np.maximum, np.minimum))
    is_lit = (high**2 < CLIPPED) & (light.max(axis=1) > 0.2 * np.quantile(light, 0.98)) & (high > low)
    if not is_lit.any():
        return False
    light, weights = light[is_lit] * (sensor.gains if sensor else 1), (high - low)[is_lit] ** 2
    colours = light / np.linalg.norm(light, axis=1, keepdims=True)
    usual = np.median(colours, axis=0)
    purity = (1 - usual.min() / usual.max()) ** 4
    is_alike = np.linalg.norm(colours - usual, axis=1) < ONE_COLOUR + BENDING * purity
    share = np.average(is_alike, weights=weights)
    log.debug("%.2f of the detail has the colour %s", share, usual.round(2))
    leak_px = 0 if sensor else LEAK_PX * purity
    errors = [curve.uncertainty_px or 0 for curve in curves]
    # The dimmest channel may be too noisy to measure, so one that is well measured will do.
    is_aligned = min(errors) < ALIGNED_PX + leak_px and all(
        curve.rms_px < ALIGNED_PX + 2 * math.hypot(error, leak_px)
        for curve, error in zip(curves, errors, strict=True)
    )
    return bool(share > NEARLY_ALL and is_aligned)


def image_radius(surround: Array, top: Level, frame: Frame) -> float | None:
    """The normalised radius beyond which the picture is black, as a circular fisheye's is; else None."""
    row, column = np.nonzero(~surround)
    if not len(row):
        return None
    radius = float(np.quantile(np.hypot(*frame.normalise(column * top.scale, row * top.scale)), 0.9995))
    return round(max(radius, 0.01), 3) if radius < 1 - CORNERS_CUT else None

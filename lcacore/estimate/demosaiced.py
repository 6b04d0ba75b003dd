"""Measuring a picture that has three colours at every pixel, and so may hide some of its shift.

Tiles of several sizes show several frequencies of detail. `lcacore.image.visibility` is fitted to the shift
that each shows, and then gives the whole shift.
"""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcacore.estimate.fit import coloured_light, fit_scale, without_lighting
from lcacore.estimate.matching import FINE_TILES, MIDDLE_TILES, SAMPLE_TILES, Fit, Pyramid, measure_at
from lcacore.estimate.pyramid import Level
from lcacore.estimate.tiles import LocalShifts
from lcacore.image.threads import in_parallel
from lcacore.image.visibility import Visibility, VisibilityFit, fit_visibility, rounding_error_px
from lcacore.model import Curve, Frame

log = logging.getLogger(__name__)

# However many tiles a level has, the model misses its share by the first figure, and by the second for
# each whole share that it hides.
MODEL_ERROR, MODEL_ERROR_HIDDEN = 0.02, 0.15
# The scene's own colours mimic a shift of this many pixels of a level, and coloured light this many.
SCENE_ERROR_PX, LIGHT_ERROR_PX = 0.008, 0.06
# Half-size detail is taken to show at least this share, since a smaller divisor would magnify its errors.
LEAST_VISIBLE = 0.45
# What is hidden, and what coloured light mimics, vary over the frame by this share of themselves.
UNEVENNESS = 0.35
# An ordinary lens's shift, RMS in pixels.
USUAL_SHIFT_PX = 0.6


class Estimate(NamedTuple):
    """A fit on a level of `scale`, and its further error: a `share` of itself, and `hidden_px`."""

    fit: Fit
    scale: int
    share: float = 0.0
    hidden_px: float = 0.0


def _lit_share(shifts: LocalShifts, frame: Frame) -> float:
    """From 0 to 1, how much of the evidence lies under coloured light."""
    return shifts.typical(np.abs(coloured_light(shifts, frame) * shifts.tint.clip(-1, 1)))


def _visibility(levels: dict[int, list[Fit]], like: Visibility | None = None) -> VisibilityFit:
    """`levels` has, by scale, each channel's half-size curve with that level's shifts."""
    rows = []
    for scale, fits in levels.items():
        curves, both = zip(*fits, strict=True)
        shifts, size = LocalShifts.joined(both), math.hypot(*(curve.rms_px for curve in curves)) + 1e-9
        share, error = fit_scale(both, curves, scale)
        scene_px = scale * math.hypot(SCENE_ERROR_PX, LIGHT_ERROR_PX * _lit_share(shifts, curves[0].frame))
        error = math.hypot(error, MODEL_ERROR, MODEL_ERROR_HIDDEN * max(1 - share, 0), scene_px / size)
        rows.append((shifts.typical(shifts.frequency), share, error))
        log.debug("detail of %.3f cycles/px shows %.2f +- %.2f of the half-size fit", *rows[-1])
    frequencies, shares, errors = np.transpose(rows)
    found = fit_visibility(frequencies, shares, errors, like)
    log.debug("%s, which gives the shift to within %.0f%%", found.visibility, 100 * found.error)
    return found


def _whole(fit: Fit, scale: int, found: VisibilityFit) -> Estimate:
    """Divide by the visibility."""
    curve, shifts = fit
    visible = max(float(found.visibility.at(shifts.typical(shifts.frequency))), LEAST_VISIBLE)
    shifts = replace(shifts, shift=shifts.shift / visible, variance=shifts.variance / visible**2)
    share = math.hypot(found.error, UNEVENNESS * (1 - visible), UNEVENNESS * _lit_share(shifts, curve.frame))
    return Estimate((curve.scaled(1 / visible), shifts), scale, share)


def measure_planes(pyramid: Pyramid, starts: dict[int, Curve]) -> list[Estimate]:
    """Fit red's and blue's whole shifts, from `starts`, which are by colour and fit the finest detail."""
    level = pyramid.reduced[0]
    fits = measure_at(pyramid.matcher(level, MIDDLE_TILES), starts)
    curves = dict(zip(starts, (curve for curve, _ in fits), strict=True))

    def sample(other: Level, guesses: dict[int, Curve]) -> list[Fit]:
        matcher = pyramid.matcher(other, SAMPLE_TILES)
        return [
            (curve, without_lighting(matcher.match(colour, guesses[colour]), guesses[colour], other.scale))
            for colour, curve in curves.items()
        ]

    others = [pyramid.full, *pyramid.reduced[1:3]]
    samples = in_parallel(lambda other: sample(other, starts if other.scale == 1 else curves), others)
    levels = {other.scale: pairs for other, pairs in zip(others, samples, strict=True)}
    levels[level.scale] = [(curve, without_lighting(shifts, curve, level.scale)) for curve, shifts in fits]
    both, shifts = _visibility(levels), LocalShifts.joined([shifts for _, shifts in fits])
    rounded_px = rounding_error_px(pyramid.full.planes, shifts.typical(shifts.contrast))
    # A repeating pattern has one frequency on every level, so that no level shows what it hides.
    hidden_px = both.may_hide * math.hypot(rounded_px, USUAL_SHIFT_PX * pyramid.repetition.share)
    log.debug("a further %.2f px may be hidden, where rounding alone could hide %.2f", hidden_px, rounded_px)
    if not both.visibility.aligned:
        fits = measure_at(pyramid.matcher(pyramid.full, FINE_TILES), starts)
        return [Estimate(fit, 1, both.error, hidden_px) for fit in fits]
    each = (
        _visibility({scale: [pairs[c]] for scale, pairs in levels.items()}, both.visibility) for c in (0, 1)
    )
    return [
        _whole(fit, level.scale, found)._replace(hidden_px=hidden_px)
        for fit, found in zip(fits, each, strict=True)
    ]

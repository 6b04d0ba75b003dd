"""The default estimator: search coarsely, then match tiles down the pyramid."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from lcacore.estimate.fit import fit_curve, size_seen
from lcacore.estimate.placement import choose_tiles, surround_of, touches_surround
from lcacore.estimate.pyramid import Level, full_size, reduced_levels
from lcacore.estimate.search import coarse_guesses
from lcacore.estimate.tiles import Evidence, TileMatcher, tile_side
from lcacore.model import TERMS, Curve, Frame, transformed
from lcacore.photo import BLUE, RED, Photo
from lcacore.workers import in_parallel

Fit = tuple[Curve, Evidence]

# Highest frequencies used, in cycles per pixel of a level. Red and blue on a Bayer mosaic
# alias above 0.25, and on sparser patterns sooner.
BAYER_BAND = 0.19
SPARSE_BAND = 0.13
PLANE_BAND = 0.2
# Accuracy grows slowly beyond this many tiles; the coarse levels only need to get close.
FINE_TILES = 6000
MIDDLE_TILES = 3000
COARSE_TILES = 300
MOST_ROUNDS = 6
# A round that moves the curve less than this, in pixels of its level, is the last: what a
# further round would add is about a tenth of that.
FINE_SETTLED = 0.03
COARSE_SETTLED = 0.25
# Aliasing and blur leave errors that more tiles do not average away.
FLOOR_PX = 0.0015
FLOOR_SHARE = 0.002
# Demosaicing hides a share of the shift from full-size tiles that half-size tiles still see.
# Camera JPEGs hide 0.2 to 0.6; below the first figure the picture counts as never demosaiced.
LEAST_HIDDEN, MOST_HIDDEN = 0.08, 0.7
# In simulated JPEGs, half-size and quarter-size tiles in turn miss about this much per share
# hidden. The first figure is only a starting point, good to SIZE_DOUBT.
HIDDEN_AT_HALF, HIDDEN_AT_QUARTER = 0.8, 0.25
SIZE_DOUBT = 0.1
# The error that remains, as a share of the shift, per share hidden.
HIDDEN_FLOOR_SHARE = 0.22


class Pyramid:
    """A picture's levels, and tile matchers on them."""

    def __init__(self, photo: Photo) -> None:
        self.full = full_size(photo)
        self.reduced = reduced_levels(self.full)
        self.surround = surround_of(self.reduced[-1])

    def matcher(self, level: Level, most: int, band: float | None = None) -> TileMatcher:
        side = tile_side(level)
        guides = [other for other in self.reduced if other.scale <= 4 * level.scale]
        corners = choose_tiles(level, (guides or self.reduced[:1])[-1], side, most)
        if band is None:
            period = 1 if level.pattern is None else len(level.pattern)
            band = {1: PLANE_BAND, 2: BAYER_BAND}.get(period, SPARSE_BAND)
        scale = self.reduced[-1].scale / level.scale
        return TileMatcher(level, corners, band, touches_surround(self.surround, scale, corners, side))


def _refine(matcher: TileMatcher, colour: int, curve: Curve, settled: float) -> Fit:
    for _ in range(MOST_ROUNDS):
        evidence = matcher.match(colour, curve)
        previous, curve = curve, fit_curve(evidence, curve, matcher.level.scale)
        if curve.frame.rms(curve.terms - previous.terms) < settled * matcher.level.scale:
            break
    return curve, evidence


def _support(matcher: TileMatcher, colour: int, curve: Curve) -> float:
    """How many good tiles lie close to a curve."""
    evidence = matcher.match(colour, curve)
    residual = evidence.shift - evidence.design(curve.frame) @ curve.terms
    closeness = (residual**2 + 4 * evidence.variance) / matcher.level.scale**2
    return float(np.sum(evidence.trust / (1 + closeness)))


def _approach(pyramid: Pyramid, frame: Frame) -> dict[int, Curve]:
    """Curves close enough for full-size tiles to lock on."""
    guesses = coarse_guesses(pyramid.reduced[-1], frame)
    matchers = in_parallel(lambda level: pyramid.matcher(level, COARSE_TILES),
                           [*pyramid.reduced[::-1], pyramid.full])
    no_shift = Curve(frame)

    def descend(colour: int) -> Curve:
        curve = Curve.from_terms(frame, guesses[colour])
        for matcher in matchers:
            # A coarse level can be misled by colour, and "no shift" is always a fair rival.
            if curve.peak_px > matcher.level.scale:
                curve = max(no_shift, curve, key=lambda rival: _support(matcher, colour, rival))
            curve = _refine(matcher, colour, curve, COARSE_SETTLED)[0]
        return curve

    return dict(zip((RED, BLUE), in_parallel(descend, (RED, BLUE)), strict=True))


def _with_floor(curve: Curve, share: float) -> Curve:
    assert curve.covariance is not None
    floor = np.outer(curve.terms, curve.terms) * share**2
    floor += np.linalg.inv(curve.frame.area_metric) * FLOOR_PX**2 / TERMS
    return replace(curve, covariance=curve.covariance + floor)


def _measure_at(matcher: TileMatcher, starts: dict[int, Curve]) -> list[Fit]:
    return in_parallel(lambda colour: _refine(matcher, colour, starts[colour], FINE_SETTLED), starts)


def _projection(fits: list[Fit], onto: list[Fit]) -> float:
    """How large one pair of curves is, in units of another."""
    metric = onto[0][0].frame.area_metric
    along = sum(a.terms @ metric @ b.terms for (a, _), (b, _) in zip(fits, onto, strict=True))
    return float(along / (sum(b.rms_px**2 for b, _ in onto) + 1e-12))


def _unhide(pyramid: Pyramid, fine: list[Fit], starts: dict[int, Curve]) -> list[Fit] | None:
    """Measure a demosaiced picture on detail coarse enough to show the whole shift.

    Returns None if fine detail shows the same shift as coarse, and so is the better witness.
    """
    middle = _measure_at(pyramid.matcher(pyramid.reduced[0], MIDDLE_TILES), starts)
    hidden = 1 - _projection(fine, middle)
    size = math.hypot(*(curve.rms_px for curve, _ in middle))
    doubt = math.hypot(*(curve.uncertainty_px or 0 for curve, _ in middle))
    fine_doubt = math.hypot(*(curve.uncertainty_px or 0 for curve, _ in fine))
    if fine_doubt < 3 * doubt and (hidden < LEAST_HIDDEN or hidden * size < 1.5 * doubt):
        return None
    hidden = min(max(hidden, 0), MOST_HIDDEN)
    expected, unseen = 1 + HIDDEN_AT_HALF * hidden, 1 + HIDDEN_AT_QUARTER * hidden
    coarse = pyramid.matcher(pyramid.reduced[:2][-1], MIDDLE_TILES)

    def enlarge(colour: int, curve: Curve, evidence: Evidence) -> Fit:
        guess = transformed(curve, expected / unseen * np.eye(TERMS), curve.frame)
        factor = expected * size_seen(coarse.match(colour, guess), guess, SIZE_DOUBT)
        enlarged = transformed(curve, factor * np.eye(TERMS), curve.frame)
        scaled = replace(evidence, shift=evidence.shift * factor, variance=evidence.variance * factor**2)
        return _with_floor(enlarged, FLOOR_SHARE + HIDDEN_FLOOR_SHARE * hidden), scaled

    return in_parallel(lambda pair: enlarge(pair[0], *pair[1]), zip(starts, middle, strict=True))


def fast_fits(photo: Photo, frame: Frame) -> list[Fit]:
    """Return red's and blue's curves, each with the local shifts it was fitted to."""
    pyramid = Pyramid(photo)
    starts = _approach(pyramid, frame)
    fits = _measure_at(pyramid.matcher(pyramid.full, FINE_TILES), starts)
    unhidden = _unhide(pyramid, fits, starts) if pyramid.full.pattern is None else None
    return unhidden or [(_with_floor(curve, FLOOR_SHARE), evidence) for curve, evidence in fits]

"""Getting close enough for full-size tiles to lock on.

Most lenses need no search. For the rest, three starts compete on the full-size tiles: no shift, a radial
search that is followed down the pyramid, and a uniform offset.
"""

from __future__ import annotations

import logging

import numpy as np

from lcacore.estimate.fit import FEWEST_MEASUREMENTS
from lcacore.estimate.matching import COARSE_SETTLED, COARSE_TILES, Pyramid, refine
from lcacore.estimate.search import coarse_guesses, uniform_offset
from lcacore.estimate.tiles import LocalShifts, TileMatcher
from lcacore.image.threads import in_parallel
from lcacore.model import BLUE, RED, Array, Curve, Frame, terms_from

log = logging.getLogger(__name__)

# A lens whose shifts stay under this many pixels, and that this share of a first few tiles
# confirms, needs no pyramid.
SMALL_SHIFT_PX, CONFIRMED = 4.0, 0.4


def _support(matcher: TileMatcher, colour: int, curve: Curve) -> float:
    """The sum over tiles of weight / (1 + 4 (residual^2 + 4 variance)), in pixels of the level."""
    shifts = matcher.match(colour, curve)
    closeness = (shifts.residuals(curve) ** 2 + 4 * shifts.variance) / matcher.level.scale**2
    return float(np.sum(shifts.weight / (1 + 4 * closeness)))


def _radii(positions: Array, frame: Frame) -> Array:
    return np.asarray(np.hypot(*frame.normalise(*positions.T)))


def _confirmed(curve: Curve, shifts: LocalShifts, matcher: TileMatcher) -> bool:
    """Whether most tiles match a small shift, and nearly all that match agree with it."""
    agreeing, outer = np.abs(shifts.residuals(curve)) < 0.5, _radii(shifts.position, curve.frame) > 0.5
    outer_tiles = np.sum(_radii(matcher.positions[:, 0], curve.frame) > 0.5)
    enough = max(CONFIRMED * outer_tiles + 10, 0.7 * outer.sum())
    return bool(curve.peak_px < SMALL_SHIFT_PX and np.sum(agreeing & outer) > enough)


def _down_the_pyramid(matchers: list[TileMatcher], colour: int, curve: Curve) -> Curve:
    for matcher in matchers:
        refined, shifts = refine(matcher, colour, curve, COARSE_SETTLED)
        curve = refined if len(shifts) >= FEWEST_MEASUREMENTS else curve
    return curve


def starting_curves(pyramid: Pyramid, frame: Frame) -> dict[int, Curve]:
    """Red's and blue's curves, by colour, to within about half a pixel."""
    finest = pyramid.matcher(pyramid.full, COARSE_TILES)
    direct = {colour: refine(finest, colour, Curve(frame), COARSE_SETTLED) for colour in (RED, BLUE)}
    if all(_confirmed(*fit, finest) for fit in direct.values()):
        log.debug("the first tiles agree on a small shift, so there is no search")
        return {colour: curve for colour, (curve, _) in direct.items()}
    guesses = coarse_guesses(pyramid.reduced[-1], frame)
    matchers = in_parallel(lambda level: pyramid.matcher(level, COARSE_TILES), pyramid.reduced[::-1])

    def best(colour: int) -> Curve:
        offset = uniform_offset(pyramid.reduced[0], pyramid.reduced[-1], colour) / frame.pixels_per_unit
        uniform = Curve.from_terms(frame, terms_from({"offset x": offset[0], "offset y": offset[1]}))
        rivals = [
            _down_the_pyramid([*matchers, finest], colour, Curve.from_terms(frame, guesses[colour])),
            direct[colour][0],
            _down_the_pyramid([finest], colour, uniform),
        ]
        supports = np.array([_support(finest, colour, rival) for rival in rivals])
        log.debug(
            "colour %d: the search, no shift and an offset have the support %s", colour, supports.round()
        )
        return rivals[supports.argmax()]

    return dict(zip((RED, BLUE), in_parallel(best, (RED, BLUE)), strict=True))

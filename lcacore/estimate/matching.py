"""A picture's pyramid with tile matchers on it, and refining a curve on one level."""

from __future__ import annotations

from lcacore.estimate.fit import fit_curve
from lcacore.estimate.placement import choose_tiles, score_tiles, surround_of, touches_surround
from lcacore.estimate.pyramid import Level, full_size, reduced_levels
from lcacore.estimate.repetition import Repetition
from lcacore.estimate.spectra import TileTransform, transform_for
from lcacore.estimate.tiles import LocalShifts, TileMatcher
from lcacore.image.threads import in_parallel
from lcacore.model import Array, Curve, Photo

Fit = tuple[Curve, LocalShifts]
# Highest frequencies used, in cycles per pixel of a level. Red and blue on a Bayer mosaic
# alias above 0.25, and on sparser patterns sooner.
BAYER_BAND = 0.19
SPARSE_BAND = 0.13
PLANE_BAND = 0.2
# Accuracy grows slowly beyond this many tiles; the coarse levels only need to get close.
FINE_TILES = 5000
MIDDLE_TILES = 3000
SAMPLE_TILES = 1200
COARSE_TILES = 400
MOST_ROUNDS = 6
# A round that moves the curve less than this, in pixels of its level, is the last: what a
# further round would add is about a tenth of that.
FINE_SETTLED = 0.03
COARSE_SETTLED = 0.25
# A finished picture may once have been a JPEG, whose detail of under two levels carries no fringe.
# It would vote for "no shift" whatever the lens.
FAINTEST_RENDERED = 2 / 255


def _transform_of(level: Level) -> TileTransform:
    period = 1 if level.pattern is None else len(level.pattern)
    return transform_for(level.pattern, {1: PLANE_BAND, 2: BAYER_BAND}.get(period, SPARSE_BAND))


class Pyramid:
    """A picture's levels, and tile matchers on them."""

    def __init__(self, photo: Photo) -> None:
        self.full = full_size(photo)
        self.reduced = reduced_levels(self.full)
        self.surround = surround_of(self.reduced[-1])
        self.faintest = 0 if photo.sensor else FAINTEST_RENDERED
        self.repetition = Repetition(self.full)
        self._scores: dict[int, tuple[Array, int]] = {}

    def matcher(self, level: Level, most: int) -> TileMatcher:
        transform = _transform_of(level)
        if level.scale not in self._scores:
            guides = [other for other in self.reduced if other.scale <= 4 * level.scale] or self.reduced[:1]
            self._scores[level.scale] = score_tiles(level, guides[-1], transform.side, self.faintest)
        corners = choose_tiles(*self._scores[level.scale], most)
        on_rim = touches_surround(
            self.surround, self.reduced[-1].scale / level.scale, corners, transform.side
        )
        repeats = self.repetition.at(*((corners + transform.side / 2) * level.scale).T)
        return TileMatcher(level, transform, corners, on_rim | repeats)


def refine(matcher: TileMatcher, colour: int, curve: Curve, settled: float) -> Fit:
    for _ in range(MOST_ROUNDS):
        shifts = matcher.match(colour, curve)
        previous, curve = curve, fit_curve(shifts, curve, matcher.level.scale)
        if curve.frame.rms(curve.terms - previous.terms) < settled * matcher.level.scale:
            break
    return curve, shifts


def measure_at(matcher: TileMatcher, starts: dict[int, Curve]) -> list[Fit]:
    return in_parallel(lambda colour: refine(matcher, colour, starts[colour], FINE_SETTLED), starts)


def uncertainty_of(fit: Fit) -> float:
    return fit[0].uncertainty_px or 0.0

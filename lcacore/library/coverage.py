"""Which focal lengths of a lens still need a photo."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence

# Between photos further apart than this ratio, interpolation is a guess.
WIDEST_GAP = 1.6
# A photo within this ratio of a zoom's end stands for that end.
NEAR_END = 1.08
# More focal lengths than this are given as a range.
MOST_LISTED = 6


def missing_focal_lengths(seen: Iterable[float], focal_range: tuple[float, float] | None) -> list[float]:
    points = sorted(seen)
    wanted = {
        end
        for end in focal_range or ()
        if not any(abs(math.log(point / end)) < math.log(NEAR_END) for point in points)
    }
    points = sorted({*points, *wanted})
    for short, long in itertools.pairwise(points):
        parts = math.ceil(math.log(long / short) / math.log(WIDEST_GAP))
        for part in range(1, parts):
            between = short * (long / short) ** (part / parts)
            wanted.add(round(between, 0 if between > 15 else 1))
    return sorted(wanted)


def millimetres(lengths: Sequence[float]) -> str:
    if len(lengths) > MOST_LISTED:
        return f"{len(lengths)} focal lengths from {lengths[0]:g} to {lengths[-1]:g} mm"
    return ", ".join(f"{length:g}" for length in lengths) + " mm"


def coverage_in_words(missing: Sequence[float], focal_range: tuple[float, float] | None) -> str:
    """What follows "the lens" in a sentence."""
    if missing:
        return f"still needs a photo at {millimetres(missing)}"
    return "has no gaps" if focal_range else "has an unknown zoom range, so it may have gaps"

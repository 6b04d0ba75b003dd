"""The `<tca>` lines for one entry: which focal lengths get one, and what it says."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from lxml import etree

from lcacore.library import FEWEST_FOR_SURFACE, WIDEST_GAP, Profile
from lcacore.model import Aberration, Array, Shot
from lensfun_export.database import load_in_lensfun
from lensfun_export.refit import Poly3
from lensfun_export.xml_files import Element, element, focal_of

# Focal lengths within this ratio count as the same setting.
SAME_FOCAL = 1.03
# Lines are added until Lensfun's interpolation is this close to our surface, in pixels.
CLOSE_ENOUGH_PX = 0.005
MOST_LINES = 24
# With more settings than this among the photos, lines start from an even spread of them.
MOST_MEASURED_LINES = 8
PROBES = 48
# Added lines are spaced evenly in a power of the focal length: nearly its logarithm, or its inverse.
SPACING_POWERS = (0.1, -1.0)
# Among Lensfun's own zooms, a line used up to this ratio away helps six times in seven, and beyond
# WIDEST_GAP it harms more often than it helps.
SAFE_REACH = 1.3


@dataclass(frozen=True)
class Lines:
    """All of an entry's lines, and what Lensfun's form costs, at worst, in RMS pixels.

    `known_focal_lengths` are those of the photos and the stock lines that stay, and `unmeasured_ends`
    the zoom's ends that are too far from all of them.
    """

    elements: list[Element]
    focal_lengths: list[float]
    stock_kept: int
    known_focal_lengths: list[float]
    unmeasured_ends: list[float]
    fades: bool
    refit_px: float
    decentring_px: float
    interpolation_px: float
    uncertainty_px: float


def _line(focal_length: float, values: list[Array]) -> Element:
    attributes = {"model": "poly3", "focal": f"{focal_length:g}"}
    for channel, (v, c, b) in zip("rb", values, strict=True):
        numbers = {"b": b, "c": c, "v": 1 + v}
        attributes |= {
            name + channel: f"{number:.7f}" for name, number in numbers.items() if round(number, 7)
        }
    return etree.Element("tca", attributes)


def _as_poly3(line: Element) -> Element:
    """Lensfun uses only the first model that it meets in an entry."""
    if line.get("model") != "linear":
        return line
    return etree.Element(
        "tca", model="poly3", focal=line.get("focal", ""), vr=line.get("kr", "1"), vb=line.get("kb", "1")
    )


def values_in(lens: Any, focal_length: float) -> list[Array] | None:
    """Red's and blue's (v - 1, c, b) as Lensfun interpolates them; None if it has no TCA data."""
    found = lens.interpolate_tca(focal_length)
    if found is None:
        return None
    terms = np.array(found.terms[:6], float).reshape(3, 2).T
    if found.model.name == "LINEAR":
        terms[:, 1:] = 0
    return list(terms - (1, 0, 0))


def _interpolator(lines: list[Element]) -> Callable[[float], list[Array] | None]:
    entry = element("lens", maker="lca", model="trial", mount="trial", cropfactor="1")
    etree.SubElement(entry, "calibration").extend([copy.copy(line) for line in lines])
    database = load_in_lensfun([entry])
    return lambda focal_length: values_in(database.lenses[0], focal_length)


def values_of(lines: list[Element], focal_length: float) -> list[Array] | None:
    return _interpolator(lines)(focal_length) if lines else None


def _distinct(focal_lengths: list[float]) -> list[float]:
    kept: list[float] = []
    for focal_length in sorted(focal_lengths):
        if not kept or focal_length > kept[-1] * SAME_FOCAL:
            kept.append(focal_length)
    return kept


def _layouts(anchors: list[float], is_known: Callable[[float], bool]) -> Iterator[list[float]]:
    """Ever more focal lengths: the anchors, with the gaps between them divided evenly.

    Lensfun's tangents ignore the spacing, so one line added where the error is largest would only
    move the error next door. Curves bend most at the short end, hence even steps in 1 / f too.
    """
    yield anchors
    for count, power in itertools.product(range(len(anchors), MOST_LINES), SPACING_POWERS):
        step, layout = (anchors[-1] ** power - anchors[0] ** power) / count, set(anchors)
        for short, long in itertools.pairwise(np.array(anchors) ** power):
            inside = np.linspace(short, long, max(round((long - short) / step), 1) + 1)[1:-1] ** (1 / power)
            layout.update(filter(is_known, inside.round(1).tolist()))
        if len(layout) <= MOST_LINES:
            yield sorted(layout)


def _spread(profile: Profile, usual: Shot) -> float:
    """How far a typical photo is from the one curve that must serve every aperture and distance."""
    misses = [
        max(
            profile.frame.rms(own.terms - line.terms)
            for own, line in zip(curves, profile.predict(usual, record.focal_length).curves, strict=True)
        )
        for record, curves in profile.sample(30)
    ]
    return float(np.median(misses))


def _beyond_reach(known: list[float], zoom_range: tuple[float, float] | None) -> dict[float, float]:
    """The zoom's ends that no line serves, each with the focal length at which to stop correcting."""
    if zoom_range is None:
        return {}
    (shortest, longest), first, last = zoom_range, min(known), max(known)
    ends = {shortest: max(shortest, round(first / WIDEST_GAP, 1))} if first > SAFE_REACH * shortest else {}
    if longest > SAFE_REACH * last:
        ends[longest] = min(longest, round(last * WIDEST_GAP, 1))
    return ends


def tca_lines(
    profile: Profile,
    unit: float,
    stock: list[Element],
    zoom_range: tuple[float, float] | None,
    strength: float = 1.0,
    fade: bool = False,
) -> Lines:
    """Lensfun uses the last line for the rest of a zoom. `fade` ends the list with lines that do nothing."""
    poly = Poly3(profile.frame, unit)
    measured = _distinct([record.focal_length for record in profile.inliers])
    has_surface = len(profile.records) >= FEWEST_FOR_SURFACE
    # Lensfun ignores aperture and distance, so it gets the curve for the photos' usual ones.
    usual = profile.usual_shot

    @cache
    def predicted(focal_length: float) -> Aberration:
        return profile.predict(usual, focal_length).scaled(strength)

    def interpolated(focal_length: float) -> bool:
        spans = itertools.pairwise(measured)
        return has_surface and any(
            a < focal_length < b and (b / a <= WIDEST_GAP or not stock) for a, b in spans
        )

    def covered(focal_length: float) -> bool:
        near = any(abs(math.log(focal_length / seen)) < math.log(SAME_FOCAL) for seen in measured)
        return near or interpolated(focal_length)

    kept = [_as_poly3(line) for line in stock if focal_of(line) > 0 and not covered(focal_of(line))]
    known = [*measured, *map(focal_of, kept)]
    ends = _beyond_reach(known, zoom_range)
    neutral = [_line(f, [np.zeros(3)] * 2) for f in ends.values() if fade]
    powers = [poly.supported_powers([predicted(f).curves[channel] for f in measured]) for channel in range(2)]

    @cache
    def fitted(focal_length: float) -> list[Array]:
        return [
            poly.fit(curve, used) for curve, used in zip(predicted(focal_length).curves, powers, strict=True)
        ]

    picks = np.linspace(0, len(measured) - 1, min(len(measured), MOST_MEASURED_LINES)).round().astype(int)
    between = np.geomspace(measured[0], measured[-1], PROBES).tolist()
    probes = sorted({*measured, *filter(interpolated, (round(f, 1) for f in between))})

    def lines_at(chosen: list[float]) -> list[Element]:
        return sorted([*kept, *neutral, *(_line(f, fitted(f)) for f in chosen)], key=focal_of)

    def worst_miss(chosen: list[float]) -> float:
        interpolate = _interpolator(lines_at(chosen))
        return max(
            poly.curve(got - meant).rms_px
            for f in probes
            for got, meant in zip(interpolate(f) or (), fitted(f), strict=True)
        )

    trials = []
    for layout in _layouts([measured[index] for index in picks], interpolated):
        trials.append((worst_miss(layout), layout))
        if trials[-1][0] < CLOSE_ENOUGH_PX:
            break
    miss, chosen = min(trials)
    pairs = [pair for f in chosen for pair in zip(predicted(f).curves, fitted(f), strict=True)]
    return Lines(
        lines_at(chosen),
        chosen,
        len(kept),
        known,
        list(ends),
        bool(neutral),
        refit_px=max(poly.cost(*pair) for pair in pairs),
        decentring_px=max(curve.non_radial_px for curve, _ in pairs),
        interpolation_px=miss,
        uncertainty_px=math.hypot(
            max(curve.uncertainty_px or 0 for curve, _ in pairs), _spread(profile, usual)
        ),
    )

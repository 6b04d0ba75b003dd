"""The page that goes to Lensfun's maintainers with a submission."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lcacore.library.profile import Profile
from lcacore.library.store import Record
from lcacore.model import Array, Curve
from lcacore.report.figures import CHANNELS, new_plot, plot_uri, styled
from lcacore.report.rendering import picture_uri, render

# Photos within about a twentieth in focal length share a plot.
PLOTS_PER_OCTAVE, MOST_PLOTS = 14, 12


class Trial(NamedTuple):
    """The shift left in a photo that was not fitted, in pixels. `is_between` if others lie on both sides."""

    record: Record
    with_none: float
    with_stock: float | None
    with_ours: float
    is_between: bool


class Corners(NamedTuple):
    record: Record
    pairs: list[tuple[Array, Array]]


def _plot(profile: Profile, numbers: list[int], entry_at: Callable[[float], list[Curve]]) -> str:
    length, radii = profile.records[numbers[0]].focal_length, np.linspace(0, 1, 40)
    axes = new_plot(f"{length:g} mm", "From the centre to the corner", "Outward shift (px)")
    axes.axhline(0, color="#bbbbbb", linewidth=0.8)
    for channel, ((name, colour, _), line) in enumerate(zip(CHANNELS, entry_at(length), strict=True)):
        for number in numbers:
            axes.plot(
                radii,
                profile.measured(number)[channel].radial_shift(radii),
                color=colour,
                linewidth=0.7,
                alpha=0.6,
            )
        axes.plot(
            radii, line.radial_shift(radii), (":", "--")[channel], color=colour, linewidth=2.5, label=name
        )
    axes.legend()
    return plot_uri(axes)


def evidence_page(
    lines: Sequence[str],
    profile: Profile,
    entry_at: Callable[[float], list[Curve]],
    trials: Sequence[Trial],
    corners: Sequence[Corners],
) -> str:
    groups = dict[int, list[int]]()
    for number, (record, is_outvoted) in enumerate(zip(profile.records, profile.outvoted, strict=True)):
        if not is_outvoted:
            groups.setdefault(round(PLOTS_PER_OCTAVE * math.log2(record.focal_length)), []).append(number)
    shown = sorted(sorted(groups, key=lambda key: -len(groups[key]))[:MOST_PLOTS])
    with styled():
        plots = [_plot(profile, groups[key], entry_at) for key in shown]
    crops = [(each.record, [picture_uri(np.hstack(pair)) for pair in each.pairs]) for each in corners]
    return render(
        "evidence.html",
        title=lines[0],
        lines=list(filter(None, lines[1:])),
        plots=plots,
        trials=trials,
        crops=crops,
    )

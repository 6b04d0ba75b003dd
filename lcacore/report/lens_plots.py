"""The plots about one lens. Each returns a data URI."""

from __future__ import annotations

import numpy as np
from matplotlib.ticker import NullLocator

from lcacore.library.profile import Profile
from lcacore.report.figures import CHANNELS, INK, new_plot, plot_uri

# The curves are shown where the picture's sides are: far out, but not only in the corners.
SHOWN_RADIUS = 0.8


def zoom_plots(profile: Profile, missing: list[float]) -> list[str]:
    """Each channel's shift against focal length, with the photos and the gaps."""
    seen = np.array([record.focal_length for record in profile.records])
    ends = np.array([min([*seen, *missing]) / 1.04, max([*seen, *missing]) * 1.04])
    lengths = np.geomspace(ends[0], ends[1], 50)
    predictions = [profile.predict(profile.usual_shot, length) for length in lengths]
    outvoted, plots = np.array(profile.outvoted), []
    for channel, (name, colour, marker) in enumerate(CHANNELS):
        axes = new_plot(f"{name} channel", "Focal length (mm)", "Outward shift near the edge (px)")
        curves = [prediction.curves[channel] for prediction in predictions]
        shift = np.array([curve.radial_shift(SHOWN_RADIUS) for curve in curves])
        band = 2 * np.array([curve.uncertainty_px for curve in curves])
        photos = np.array(
            [profile.measured(index)[channel].radial_shift(SHOWN_RADIUS) for index in range(len(seen))]
        )
        axes.axhline(0, color="#bbbbbb", linewidth=0.8)
        axes.fill_between(
            lengths, shift - band, shift + band, color=colour, alpha=0.2, linewidth=0, label="Uncertainty"
        )
        axes.plot(lengths, shift, color=colour, linewidth=2, label="Predicted")
        axes.plot(
            seen[~outvoted], photos[~outvoted], marker, color=colour, markerfacecolor="white", label="Photos"
        )
        if outvoted.any():
            axes.plot(seen[outvoted], photos[outvoted], "x", color=INK, label="Not used")
        for index, length in enumerate(missing):
            axes.axvline(length, color=INK, linestyle=":", label=None if index else "Needs a photo")
        ticks = np.unique(np.geomspace(ends[0] * 1.04, ends[1] / 1.04, 5).round(0 if ends[0] > 12 else 1))
        low, high = axes.get_ylim()
        axes.set(xscale="log", xlim=ends, ylim=(low, high + 0.3 * (high - low)))
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.legend(loc="upper left", ncols=2, frameon=True, edgecolor="none", framealpha=0.9)
        plots.append(plot_uri(axes))
    return plots

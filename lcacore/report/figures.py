"""What all plots share. Colour is never the only cue, and no user's text goes into a plot."""

from __future__ import annotations

import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from lcacore.report.rendering import data_uri

# From Okabe and Ito's palette for colour-blind readers.
CHANNELS = (("Red", "#d55e00", "o"), ("Blue", "#0072b2", "s"))
INK = "#333333"
STYLE: Any = {
    "font.size": 11,
    "axes.titlesize": 12,
    "legend.fontsize": 9.5,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "lca",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Arial"],
}


def styled() -> Any:
    return matplotlib.rc_context(STYLE)


def new_plot(title: str, x_label: str = "", y_label: str = "") -> Any:
    """Small, so that its text can still be read on a phone."""
    figure = Figure(figsize=(4.8, 3.6))
    axes = figure.add_axes((0.16, 0.15, 0.81, 0.76))
    axes.set(title=title, xlabel=x_label, ylabel=y_label)
    return axes


def plot_uri(axes: Any) -> str:
    stream = io.BytesIO()
    axes.figure.savefig(
        stream, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None}
    )
    return data_uri("svg+xml", stream.getvalue())

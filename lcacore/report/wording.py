"""Findings in the words that every front uses."""

from __future__ import annotations

import math

from lcacore.model import Aberration, Curve, Halo

# The largest shift, in pixels, up to which each word holds.
SEVERITIES = ((0.6, "slight"), (1.5, "visible"), (math.inf, "strong"))
# A halo can be seen out to about this many standard deviations.
HALO_REACH = 2
# No figure is given as better than its last digit.
LEAST_ERROR_PX = 0.01


def peak_in_words(curve: Curve) -> str:
    """The largest shift, with the uncertainty at that very place."""
    error = curve.peak_uncertainty_px
    return f"{curve.peak_px:.2f}{'' if error is None else f' ± {max(error, LEAST_ERROR_PX):.2f}'} px"


def channel_in_words(curve: Curve) -> str:
    return f"up to {peak_in_words(curve)} from green"


def has_halo(aberration: Aberration) -> bool:
    return aberration.halo is not None and aberration.halo.status == "measured"


def halo_in_words(halo: Halo) -> str:
    colours = "purple and green fringes" if halo.has_green else "purple fringes"
    return f"{colours} beside highlights, about {HALO_REACH * halo.width_px:.0f} px wide"


def severity(aberration: Aberration) -> str:
    if aberration.status in ("negligible", "unmeasurable") and has_halo(aberration):
        return "purple fringes"
    if aberration.status == "negligible":
        return "no fringes worth correcting"
    if aberration.status == "unmeasurable":
        return "colour fringes not measured"
    peak = max(curve.peak_px for curve in aberration.curves)
    return f"{next(word for most, word in SEVERITIES if peak < most)} fringes"

"""Figures in the words that every front uses."""

from __future__ import annotations

import math

from lcacore.model import VISIBLE_LEVELS, Aberration, Curve, Halo

# The visibility, in 8-bit levels, up to which each word holds. Few ordinary photos reach "strong".
SEVERITIES = ((10.0, "slight"), (25.0, "visible"), (math.inf, "strong"))
# No figure is given as better than its last digit.
LEAST_ERROR_PX = 0.01


def severity(visibility: float) -> str:
    return next(word for most, word in SEVERITIES if visibility < most)


def peak_in_words(curve: Curve) -> str:
    """The largest shift, with the uncertainty at that very place."""
    error = curve.peak_uncertainty_px
    return f"{curve.peak_px:.2f}{'' if error is None else f' ± {max(error, LEAST_ERROR_PX):.2f}'} px"


def channel_in_words(curve: Curve) -> str:
    return f"up to {peak_in_words(curve)} from green"


def shift_in_words(aberration: Aberration, visibility: float | None) -> str:
    fringes = f"colour fringes up to {max(curve.peak_px for curve in aberration.curves):.1f} pixels wide"
    return fringes if visibility is None else f"{severity(visibility)} {fringes}"


def has_halo(aberration: Aberration) -> bool:
    return aberration.halo is not None and aberration.halo.status == "measured"


def halo_in_words(halo: Halo) -> str:
    return f"{severity(halo.strength)} {' and '.join(halo.colours[:2]) or 'purple'} fringes"


def gain_in_words(visibility: float) -> str:
    return f"{severity(visibility)} gain" if visibility >= VISIBLE_LEVELS else "no gain"

"""Red's and blue's shifts together, and whether they are worth correcting."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lcacore.model.curve import Curve
from lcacore.model.frame import Frame
from lcacore.model.halo import Halo
from lcacore.model.notice import NEGLIGIBLE, TOO_LITTLE_DETAIL
from lcacore.model.terms import RADIAL_TERMS

Domain = Literal["sensor", "rendered"]
Status = Literal["measured", "negligible", "unmeasurable", "predicted"]
# A shift that stays under a tenth of a pixel is invisible, and resampling would only cost.
NEGLIGIBLE_PEAK_PX = 0.1
# An estimate is already shrunk to what the evidence supports, so applying it helps on average.
# Under this share of its own error, though, it removes too little to be worth a resampling.
LEAST_SIGNAL = 0.5
# A shift this many times its own error is beyond doubt.
SIGNIFICANCE = 2.0
# Chance gives the terms this much once in a thousand pictures.
PLAIN_CHI_SQUARED = 33.0
# "No shift found" means "no shift there" only if one of this size would have been seen.
WELL_MEASURED_PX = 0.12
STATUS_MESSAGES = {"negligible": NEGLIGIBLE, "unmeasurable": TOO_LITTLE_DETAIL}


def _risk_px(curve: Curve) -> float:
    """The part of the uncertainty that applying the curve could turn into a fringe."""
    return math.sqrt(max((curve.uncertainty_px or 0) ** 2 - curve.unexplained_px**2, 0))


def worth_correcting(curve: Curve) -> bool:
    """Whether moving this channel is expected to do more good than harm."""
    if curve.uncertainty_px is None:
        return curve.peak_px > 0
    return curve.peak_px >= NEGLIGIBLE_PEAK_PX and curve.rms_px >= LEAST_SIGNAL * _risk_px(curve)


def _is_certain(curve: Curve) -> bool:
    """Whether a channel's shift is large enough to see, and beyond doubt."""
    if curve.peak_px < NEGLIGIBLE_PEAK_PX or curve.rms_px < _risk_px(curve):
        return False
    if curve.term_covariance is None or curve.rms_px > SIGNIFICANCE * _risk_px(curve):
        return True
    # Empty corners can make the frame's error large although the shift is plain where there is detail.
    return bool(curve.terms @ np.linalg.pinv(curve.term_covariance) @ curve.terms > PLAIN_CHI_SQUARED)


def judge(red: Curve, blue: Curve) -> Status:
    """Give the status that a pair of measured curves deserves."""
    if _is_certain(red) or _is_certain(blue):
        return "measured"
    uncertainty = max(red.uncertainty_px or 0.0, blue.uncertainty_px or 0.0)
    return "negligible" if uncertainty <= WELL_MEASURED_PX else "unmeasurable"


@dataclass(frozen=True)
class Aberration:
    """A picture's lateral chromatic aberration: red's and blue's shifts from green.

    Attributes
    ----------
    red, blue
        `shift(x, y)` gives each one's displacement in pixels.
    domain
        "sensor" for a raw's camera RGB, "rendered" for a finished picture.
    status
        "measured", "predicted", "negligible" or "unmeasurable"; `message` explains it.
    halo
        The photo's purple fringing, which is a finding of its own; None if it was not looked for. In
        a photo's `correction`, None unless it was defringed.

    Examples
    --------
    >>> lens = Aberration.from_coefficients(4001, 3001, [1.0004, 0, 0, 0], [1, 0, 0, 0])
    >>> lens.red.shift(4000, 1500).round(2).tolist(), round(lens.scaled(0.5).red.peak_px, 2)
    ([0.8, 0.0], 0.5)
    """

    red: Curve
    blue: Curve
    domain: Domain = "sensor"
    status: Status = "measured"
    message: str | None = None
    # Whether all channels show one image, as in light of one wavelength: that says nothing of the lens.
    monochromatic: bool = False
    halo: Halo | None = None

    @classmethod
    def from_coefficients(
        cls,
        width: int,
        height: int,
        red: Sequence[float],
        blue: Sequence[float],
        *,
        domain: Domain = "sensor",
    ) -> Aberration:
        """Describe a centred lens by each channel's (a, b, c, d).

        >>> lens = Aberration.from_coefficients(4000, 3000, [1.0004, 0, 0, 0], [1, 0, 0, 0])
        >>> round(lens.red.peak_px, 2)
        1.0
        """
        if len(red) != RADIAL_TERMS or len(blue) != RADIAL_TERMS:
            raise ValueError("red and blue each need four coefficients")
        frame = Frame(width, height)
        curves = [Curve(frame, tuple(float(value) for value in c)) for c in (red, blue)]
        if not all(curve.is_possible for curve in curves):
            raise ValueError("no lens has such coefficients; a perfect one has (1, 0, 0, 0)")
        return cls(curves[0], curves[1], domain)

    @property
    def frame(self) -> Frame:
        return self.red.frame

    @property
    def curves(self) -> tuple[Curve, Curve]:
        return self.red, self.blue

    def scaled(self, strength: float) -> Aberration:
        """Return the same aberration with every shift multiplied by `strength`."""
        if not math.isfinite(strength):
            raise ValueError("strength must be a finite number")
        red, blue = (c.scaled(strength) for c in self.curves)
        return replace(self, red=red, blue=blue)

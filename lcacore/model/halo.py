"""A halo: coloured light that is out of focus around bright things."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

HaloStatus = Literal["measured", "negligible", "unmeasurable"]
# A change of colour by fewer 8-bit levels than this cannot be told from the original, even side by side.
VISIBLE_LEVELS = 4.0


class HaloZone(NamedTuple):
    """Blue's amount and the width in one ninth of the frame."""

    amount: float
    width_px: float


@dataclass(frozen=True)
class Halo:
    """Purple fringing and axial aberration, described by what removing them changes.

    Attributes
    ----------
    status
        "measured" if the removal would show, "negligible" if not, and "unmeasurable" if the picture
        has nothing bright beside something dark.
    red, blue
        The share of each one's light that is spread. Clipping hides how bright a highlight was, so
        beside one these are only a guide.
    width_px
        The standard deviation of a Gaussian that would spread the light as far.
    veil
        The part of the colour that lies in the halo's faint outskirts.
    strength
        The RMS change of colour where it is largest, in 8-bit levels.
    has_green
        Whether some halos are green, as they are behind the focus of a fast lens.
    zones
        Three rows of three `(amount, width_px)`, for blue; None where there was no visible halo.
    worst
        The place (x, y) of the strongest halo, in stored pixels.
    colours
        Which of "purple", "green", "red" and "cyan" the halos are, with the commonest first.

    Examples
    --------
    >>> lcacore.measure(lcacore.load("photo.dng")).halo.status
    'negligible'
    """

    status: HaloStatus = "unmeasurable"
    red: float = 0.0
    blue: float = 0.0
    width_px: float = 0.0
    veil: float = 0.0
    strength: float = 0.0
    has_green: bool = False
    zones: tuple[tuple[HaloZone | None, ...], ...] = ()
    worst: tuple[int, int] | None = None
    colours: tuple[str, ...] = ()

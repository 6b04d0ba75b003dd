"""Moving red and blue onto green, in the way that suits the kind of picture."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from lcacore.correction.lateral import planes
from lcacore.correction.lateral.check import MARGIN_CELLS, judge_cells, take_back
from lcacore.correction.lateral.mixing import moves_for
from lcacore.correction.lateral.mosaic import cell_for, correct_mosaic
from lcacore.correction.lateral.patches import find_visibility
from lcacore.correction.lateral.planes import correct_planes, margin_of
from lcacore.image.resample import Warp
from lcacore.image.tone import tones_of
from lcacore.image.visibility import Visibility
from lcacore.model import Array, Curve, Photo, pattern_of


class Corrected(NamedTuple):
    """`left_alone` is the share of the picture in which the correction was taken back.

    `is_refuted` says that the picture as a whole got worse; nothing is then taken back.
    """

    pixels: Array
    left_alone: float = 0.0
    is_refuted: bool = False


@dataclass(frozen=True)
class LateralStage:
    """`curves` and `visibilities` are by colour, for the channels that move.

    With `is_checked`, the result is checked against the picture. With `is_mixed`, the work is done
    in the camera's own colours.
    """

    curves: dict[int, Curve]
    visibilities: dict[int, Visibility]
    is_checked: bool = True
    is_mixed: bool = False

    @cached_property
    def _moves(self) -> planes.Moves:
        return moves_for(self.curves, self.visibilities, self.is_mixed)

    @property
    def margin(self) -> int:
        return max(margin_of(*move) for move in self._moves.values()) + MARGIN_CELLS * planes.CELL

    def apply(self, photo: Photo, origin: tuple[int, int] | None = None) -> Corrected:
        """Correct a photo, or the part of a finished picture whose first pixel is at `origin` (x, y)."""
        pattern = pattern_of(photo)
        if photo.sensor is not None and pattern is not None:
            pixels, colours = correct_mosaic(photo.pixels, photo.sensor, self.curves)
        else:
            pixels, colours = correct_planes(
                photo.pixels, tones_of(photo), list(self.curves), self._moves, self.is_mixed, origin or (0, 0)
            )
        if not self.is_checked:
            return Corrected(pixels)
        vetoes, is_refuted, share_spared = judge_cells(colours)
        if is_refuted and origin is None:
            return Corrected(pixels, is_refuted=True)
        for colour, cells in vetoes.items():
            if pattern is None:
                take_back(pixels[..., colour], photo.pixels[..., colour], cells, planes.CELL)
            else:
                take_back(pixels, photo.pixels, cells, cell_for(pattern), pattern == colour)
        return Corrected(pixels, share_spared)


def visibility_of(photo: Photo, colour: int, curve: Curve | None) -> Visibility:
    """At which scales of detail a channel shows this shift: at all of them, on a mosaic or if unknown."""
    if curve is None or pattern_of(photo) is not None:
        return Visibility()
    return find_visibility(photo.pixels, tones_of(photo), colour, Warp(curve))

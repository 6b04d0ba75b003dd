"""Whether a finished picture is better corrected in its camera's own colours.

Shifts are always stated as a picture's grey edges show them, so they mean the same either way. But
at a coloured edge, a colour matrix has put some of each channel's fringe into the others.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lcacore.correction.lateral.check import edge_colour
from lcacore.correction.lateral.patches import PATCH, best_patches
from lcacore.correction.lateral.planes import CELL, Moves, corrected_sqrt_encoded
from lcacore.image.camera_colours import FROM_CAMERA
from lcacore.image.resample import Warp
from lcacore.image.tone import tones_of
from lcacore.image.visibility import Visibility
from lcacore.model import BLUE, GREEN, RED, Curve, Photo, blended_remainder

log = logging.getLogger(__name__)

# Of the patches that show the shift best, one in this many is tried.
EVERY = 4


def in_camera_terms(curves: dict[int, Curve]) -> dict[int, Curve]:
    """The camera's red and blue shifts that show as these at a grey edge."""
    frame = next(iter(curves.values())).frame
    shown = [curves.get(colour, Curve(frame)) for colour in (RED, BLUE)]
    matrix = np.linalg.inv((FROM_CAMERA[::2, ::2] - FROM_CAMERA[GREEN, ::2]).astype(float))
    return {
        colour: replace(
            Curve.from_terms(frame, row @ [curve.terms for curve in shown]),
            remainder=blended_remainder(
                [curve.remainder for curve in shown], partial(np.tensordot, row, axes=1)
            ),
        )
        for colour, row in zip((RED, BLUE), matrix, strict=True)
    }


def moves_for(curves: dict[int, Curve], visibilities: dict[int, Visibility], is_mixed: bool) -> Moves:
    usual = next(iter(visibilities.values()))
    moved = in_camera_terms(curves) if is_mixed else curves
    return {colour: (Warp(curve), visibilities.get(colour, usual)) for colour, curve in moved.items()}


def mixing_of(
    photo: Photo, curves: Sequence[tuple[int, Curve]], visibilities: Sequence[tuple[int, Visibility]]
) -> bool:
    """Try both ways on a few patches. `curves` and `visibilities` come as pairs with their colours."""
    if photo.sensor is not None:
        return False
    rivals = [moves_for(dict(curves), dict(visibilities), is_mixed) for is_mixed in (False, True)]
    warp = max((warp for warp, _ in rivals[0].values()), key=lambda warp: warp.margin)
    side, inner = PATCH + 2 * warp.margin, np.s_[warp.margin : -warp.margin, warp.margin : -warp.margin]
    left = np.zeros(2)
    for x, y in best_patches(photo.pixels, warp, side)[::EVERY]:
        for index, moves in enumerate(rivals):
            encoded, moved = corrected_sqrt_encoded(
                photo.pixels[y : y + side, x : x + side], (x, y), tones_of(photo), moves, bool(index)
            )
            for colour, _ in curves:
                after, green = moved[colour][inner], encoded[GREEN][inner]
                left[index] += np.sqrt(edge_colour(after, after, green, CELL, 2, PATCH)).sum()
    log.debug("colour left at edges: %.3f as stored, and %.3f in the camera's colours", *left)
    return bool(left[1] < left[0])

"""Correcting a picture that has three colours at every pixel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lcacore.correction.lateral.aligned_detail import margin_for, move_coarse_detail
from lcacore.correction.lateral.check import edge_colour
from lcacore.image.camera_colours import FROM_CAMERA, TO_CAMERA
from lcacore.image.resample import Warp
from lcacore.image.sqrt_encoding import mix_sqrt_encoded, signed_sqrt, sqrt_encode_picture, store_sqrt_encoded
from lcacore.image.threads import in_parallel, strips
from lcacore.image.tone import ToneCurve
from lcacore.image.visibility import Visibility
from lcacore.model import BLUE, GREEN, RED, Array

Moves = dict[int, tuple[Warp, Visibility]]

STRIP_ROWS = 256
CLIPPED = 0.99
# The picture is checked in cells of this many pixels.
CELL = 8


def margin_of(warp: Warp, visibility: Visibility) -> int:
    """How far around a pixel its correction looks."""
    return warp.margin + (margin_for(visibility) if visibility.aligned else 0)


def _moved(root: Array, green: Array, origin: tuple[int, int], warp: Warp, visibility: Visibility) -> Array:
    if visibility.aligned:
        return move_coarse_detail(root, green, origin, warp, visibility)
    return signed_sqrt(warp.apply(root * np.abs(root), origin=origin, ceiling=CLIPPED))


def _moved_in_camera_colours(encoded: Array, origin: tuple[int, int], moves: Moves) -> dict[int, Array]:
    camera = mix_sqrt_encoded(TO_CAMERA, encoded)
    for colour, move in moves.items():
        camera[colour] = _moved(camera[colour], camera[GREEN], origin, *move)
    stored = mix_sqrt_encoded(FROM_CAMERA, camera)
    # The matrix changes green too. The others take that change, so that green can stay as it is.
    stored[GREEN] -= encoded[GREEN]
    stored[::2] -= stored[GREEN]
    return {colour: stored[colour] for colour in (RED, BLUE)}


def corrected_sqrt_encoded(
    block: Array, origin: tuple[int, int], tones: tuple[ToneCurve, ...], moves: Moves, is_mixed: bool
) -> tuple[Array, dict[int, Array]]:
    """The square root of light in a block that starts at `origin`, and in its moved channels by colour."""
    encoded = sqrt_encode_picture(block, tones)
    if is_mixed:
        return encoded, _moved_in_camera_colours(encoded, origin, moves)
    return encoded, {
        colour: _moved(encoded[colour], encoded[GREEN], origin, *move) for colour, move in moves.items()
    }


def correct_planes(
    pixels: Array,
    tones: tuple[ToneCurve, ...],
    colours: Sequence[int],
    moves: Moves,
    is_mixed: bool = False,
    origin: tuple[int, int] = (0, 0),
) -> tuple[Array, dict[int, Array]]:
    """Move red or blue onto green in a picture that has all three at every pixel.

    Parameters
    ----------
    pixels : (height, width, 3 or 4)
        Stored values, which `tones` turn into linear light.
    colours
        The channels to change.
    moves
        By colour: the shift to remove, and the scales of detail that show it.
    is_mixed
        Whether the moves are of the camera's own colours, from before its colour matrix.
    origin
        The picture position (x, y) of the first pixel.

    Returns
    -------
    New pixels of the same shape and type, and each changed channel's `edge_colour` in cells of `CELL`.
    """
    corrected = np.empty(pixels.shape, pixels.dtype)
    margin = max(margin_of(*move) for move in moves.values()) + 2

    def correct_strip(rows: tuple[int, int]) -> list[Array]:
        top, bottom = rows
        first, energies = max(top - margin, 0), []
        encoded, moved = corrected_sqrt_encoded(
            pixels[first : bottom + margin], (origin[0], origin[1] + first), tones, moves, is_mixed
        )
        own, stored, result = (
            np.s_[top - first : bottom - first + 2],
            pixels[top:bottom],
            corrected[top:bottom],
        )
        result[:], green = stored, encoded[GREEN][own]
        for colour in colours:
            before, after = encoded[colour][own], moved[colour][own]
            store_sqrt_encoded(after, tones[colour], result, colour)
            if pixels.dtype.kind == "f":
                is_known = np.isfinite(stored[..., colour]) & np.isfinite(stored[..., GREEN])
                np.copyto(result[..., colour], stored[..., colour], where=~is_known)
            energies.append(edge_colour(before, after, green, CELL, 2, bottom - top))
        return energies

    by_strip = in_parallel(correct_strip, strips(len(pixels), max(STRIP_ROWS, 4 * margin) // CELL * CELL))
    return corrected, dict(zip(colours, map(np.concatenate, zip(*by_strip, strict=True)), strict=True))

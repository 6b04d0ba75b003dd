"""From the network's changes, on the small sRGB picture that it saw, to the photo's own light."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from lcacore.correction.halo.display import Display
from lcacore.image.compiled import helper, kernel
from lcacore.image.filters import extreme, gaussian_taps, smooth
from lcacore.image.pooling import pooled
from lcacore.image.tone import srgb_to_light
from lcacore.model import BLUE, GREEN, RED, Array

float32: Any = np.float32

# Changes under the first size, in encoded values, are dropped; from the second they are made in full.
DEAD_ZONE, FULL_SIZE = 0.012, 0.03
# Above a strength of 1, each further unit enlarges the changes by this share.
GAIN_PER_STRENGTH = 0.25
# A place's surroundings are the cells of this many pixels a side, up to this many cells away.
CELL, SURROUNDING_CELLS = 4, 5
# A fringe changes at least this many pixels of some cell. Lone specks are noise, and stay.
LEAST_PIXELS = 4
# In enlarging the changes, pixels whose encoded colours are this far apart count as unlike.
UNLIKE = 0.1
CURVE_STEPS = 1024
_STEPS = np.linspace(0, 1, CURVE_STEPS + 1)
# sRGB's curve both ways, between encoded values and square roots of light. The last entry is there twice.
CURVES = np.pad(
    float32([np.interp(_STEPS**2, srgb_to_light(_STEPS), _STEPS), np.sqrt(srgb_to_light(_STEPS))]),
    ((0, 0), (0, 1)),
    "edge",
)


class Removal(NamedTuple):
    """All are of the small picture. `floors` are the least red - green and blue - green about each cell."""

    picture: Array
    changes: Array
    is_active: Array
    floors: Array
    scale: int


@kernel
def _drop_small(changes: Array, sensitivity: float, gain: float, shares: Array) -> None:
    """`shares` gets how much of each change is kept, in 255ths."""
    reds, greens, blues = changes[0], changes[1], changes[2]
    for index in range(len(shares)):
        red, green, blue = reds[index], greens[index], blues[index]
        size = sensitivity * np.sqrt((red - green) * (red - green) + (blue - green) * (blue - green))
        share = min(max((size - float32(DEAD_ZONE)) / float32(FULL_SIZE - DEAD_ZONE), float32(0)), float32(1))
        kept = gain * share
        reds[index], greens[index], blues[index] = red * kept, green * kept, blue * kept
        shares[index] = np.uint8(np.ceil(share * float32(255)))


def prepared(picture: Array, changes: Array, scale: int, strength: float) -> Removal:
    """`picture` and `changes` are those of `changes_for`. The latter are altered."""
    shares, above_one = np.empty(picture.shape[1:], np.uint8), max(strength - 1, 0)
    gain = float32(1 + GAIN_PER_STRENGTH * above_one)
    _drop_small(changes.reshape(3, -1), float32(1 + above_one), gain, shares.ravel())
    missing = [(0, CELL - side % CELL + CELL) for side in picture.shape[1:]]
    is_fringe = pooled(np.pad(shares, missing).astype(np.uint16), CELL, np.add) >= 255 * LEAST_PIXELS
    is_near = extreme(is_fringe, 2, np.maximum).repeat(CELL, 0).repeat(CELL, 1)
    height, width = picture.shape[1:]
    is_active = (shares > 0) & is_near[:height, :width]
    cells = [pooled(np.pad(plane, missing, "edge").astype(np.int16), CELL, np.add) for plane in picture]
    # A bright thing's rim lacks the violet that it spilled, so its yellow is no part of the surroundings.
    darkness = (1 - np.minimum.reduce(cells) / np.float32(255 * CELL**2)) ** 0.5
    colours = (
        smooth((cells[colour] - cells[GREEN]) * darkness, gaussian_taps(0.7)) for colour in (RED, BLUE)
    )
    floors = [
        smooth(extreme(each, SURROUNDING_CELLS, np.minimum).clip(max=0), gaussian_taps(1)) for each in colours
    ]
    is_active = is_active if scale == 1 else extreme(is_active, 1, np.maximum)
    return Removal(picture, changes, is_active, np.array(floors) / np.float32(255 * CELL**2), scale)


@helper
def _through(curve: Array, value: float) -> Any:
    place = min(max(value, float32(0)), float32(1)) * float32(CURVE_STEPS)
    below = np.uint32(place)
    return curve[below] + (place - float32(below)) * (curve[below + np.uint32(1)] - curve[below])


@helper
def _times(matrix: Array, red: float, green: float, blue: float) -> Any:
    return (
        matrix[0, 0] * red + matrix[0, 1] * green + matrix[0, 2] * blue,
        matrix[1, 0] * red + matrix[1, 1] * green + matrix[1, 2] * blue,
        matrix[2, 0] * red + matrix[2, 1] * green + matrix[2, 2] * blue,
    )


@helper
def _in_range(light: float) -> Any:
    return min(max(light, float32(0)), float32(1))


@helper
def _signed_square(root: float) -> Any:
    return root * abs(root)


@helper
def _signed_root(light: float) -> Any:
    return np.copysign(np.sqrt(abs(light)), light)


@helper
def _enlarged(
    picture: Array, changes: Array, y: float, x: float, red: float, green: float, blue: float
) -> Any:
    """The change at a place in the small picture, from those of its four neighbours that are of like colour.

    This is joint bilateral upsampling (Kopf et al., 2007). It keeps a fringe's change off the sky beside it.
    """
    top, left = int(y), int(x)
    to_red = to_green = to_blue = total = float32(0)
    for down in range(2):
        row = min(top + down, picture.shape[1] - 1)
        for across in range(2):
            column, level = min(left + across, picture.shape[2] - 1), float32(1 / 255)
            apart = (
                (picture[0, row, column] * level - red) ** 2
                + (picture[1, row, column] * level - green) ** 2
                + (picture[2, row, column] * level - blue) ** 2
            )
            weight = (float32(1) - abs(float32(top + down) - y)) * (
                float32(1) - abs(float32(left + across) - x)
            )
            weight /= float32(UNLIKE * UNLIKE) + apart
            to_red += weight * changes[0, row, column]
            to_green += weight * changes[1, row, column]
            to_blue += weight * changes[2, row, column]
            total += weight
    return to_red / total, to_green / total, to_blue / total


@helper
def _limited(colour: float, change: float, floor: float) -> Any:
    """A colour difference may rise as far as grey, and fall as far as grey or its surroundings."""
    return min(max(colour + change, min(colour, floor)), max(colour, float32(0)))


@kernel
def _remove(
    picture: Array,
    changes: Array,
    is_active: Array,
    floors: Array,
    scale: int,
    matrices: Array,
    curves: Array,
    ceiling: float,
    share: float,
    top: int,
    encoded: Array,
    changed: Array,
) -> None:
    to_srgb, from_srgb, encode, decode = matrices[0], matrices[1], curves[0], curves[1]
    half, one, step = float32(0.5), float32(1), float32(1 / scale)
    for y in range(encoded.shape[1]):
        row, at_y = (top + y) // scale, max((float32(top + y) + half) * step - half, float32(0))
        for column in range(is_active.shape[1]):
            for x in range(
                column * scale, min(column * scale + scale, encoded.shape[2]) * is_active[row, column]
            ):
                r, g, b = encoded[0, y, x], encoded[1, y, x], encoded[2, y, x]
                red, green, blue = _times(
                    to_srgb,
                    _signed_square(min(r, ceiling)),
                    _signed_square(min(g, ceiling)),
                    _signed_square(min(b, ceiling)),
                )
                red, green, blue = _in_range(red), _in_range(green), _in_range(blue)
                shown = _times(from_srgb, red, green, blue)
                red, green = _through(encode, np.sqrt(red)), _through(encode, np.sqrt(green))
                blue = _through(encode, np.sqrt(blue))
                to_red, to_green, to_blue = (
                    changes[0, row, column],
                    changes[1, row, column],
                    changes[2, row, column],
                )
                if scale > 1:
                    at_x = max((float32(x) + half) * step - half, float32(0))
                    to_red, to_green, to_blue = _enlarged(picture, changes, at_y, at_x, red, green, blue)

                # The nearer to white a pixel is, the less of the dark's colour it can have.
                depth = one - min(red, min(green, blue)) ** 2
                redness, blueness = red - green, blue - green
                new_red = _limited(redness, to_red - to_green, depth * floors[0, row // CELL, column // CELL])
                new_blue = _limited(
                    blueness, to_blue - to_green, depth * floors[1, row // CELL, column // CELL]
                )
                made = abs(new_red - redness) + abs(new_blue - blueness)
                if made == 0:
                    continue
                green += to_green * made / (abs(to_red - to_green) + abs(to_blue - to_green))
                new = _times(
                    from_srgb,
                    _through(decode, green + new_red) ** 2,
                    _through(decode, green) ** 2,
                    _through(decode, green + new_blue) ** 2,
                )

                # What lay beyond the display's range goes in the same proportion as the colour.
                kept = _in_range(
                    (new_red * redness + new_blue * blueness + float32(DEAD_ZONE**2))
                    / (redness * redness + blueness * blueness + float32(DEAD_ZONE**2))
                )
                for colour in range(3):
                    light = _signed_square(encoded[colour, y, x])
                    wanted = new[colour] + kept * (light - shown[colour])
                    encoded[colour, y, x] = _signed_root(light + share * (wanted - light))
                changed[y, x] = True


def remove(removal: Removal, display: Display, share: float, top: int, rows: Array) -> None:
    """Take a `share` of the fringes out of some `rows` of stored values, which start at row `top`."""
    bottom, scale = top + len(rows), removal.scale
    if removal.is_active[top // scale : -(-bottom // scale)].any():
        encoded, changed = display.read(top, bottom), np.zeros(rows.shape[:2], bool)
        matrices = np.array([display.to_srgb, np.linalg.inv(display.to_srgb)], np.float32)
        _remove(*removal, matrices, CURVES, display.ceiling, float32(share), top, encoded, changed)
        display.write(encoded, changed, rows)

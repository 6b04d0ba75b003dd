"""Mixing the network's changes into a photo's own light. This is quick, at any strength."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from lcacore.correction.halo.brush import coverage
from lcacore.correction.halo.display import Display
from lcacore.correction.halo.finding import Fringes
from lcacore.correction.halo.network import DEAD_ZONE, STEPS, Patch
from lcacore.image.compiled import helper, kernel
from lcacore.image.threads import in_parallel, strips
from lcacore.image.tone import srgb_to_light
from lcacore.model import Array, Photo, Region, Stroke

float32: Any = np.float32

STRIP_ROWS = 192
CURVE_STEPS = 1024
_STEPS = np.linspace(0, 1, CURVE_STEPS + 1)
# sRGB's curve both ways, between encoded values and square roots of light. The last entry is there twice.
CURVES = np.pad(
    float32([np.interp(_STEPS**2, srgb_to_light(_STEPS), _STEPS), np.sqrt(srgb_to_light(_STEPS))]),
    ((0, 0), (0, 1)),
    "edge",
)


class Removal(NamedTuple):
    """Up to 1, `strength` is the share of the fringes to remove. From there to 2, doubtful ones go too."""

    strength: float = 1.0
    spared: tuple[Stroke, ...] = ()

    @property
    def share(self) -> float:
        return min(self.strength, 1)

    @property
    def boldness(self) -> float:
        """From 0, for the network's cautious estimate, to 1, for its bold one."""
        return min(max(self.strength - 1, 0), 1)


@helper
def _through(curve: Array, value: float) -> Any:
    place = _in_range(value) * float32(CURVE_STEPS)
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
def _changed(value: float, cautious: int, bold: int, boldness: float) -> Any:
    return _in_range(value + (float32(cautious) + boldness * float32(bold - cautious)) * float32(1 / STEPS))


@kernel
def _mix(
    changes: Array,
    shares: Array,
    boldness: float,
    matrices: Array,
    curves: Array,
    ceiling: float,
    encoded: Array,
) -> None:
    to_srgb, from_srgb, encode, decode = matrices[0], matrices[1], curves[0], curves[1]
    for index in range(len(shares)):
        red, green, blue = _times(
            to_srgb,
            _signed_square(min(encoded[0, index], ceiling)),
            _signed_square(min(encoded[1, index], ceiling)),
            _signed_square(min(encoded[2, index], ceiling)),
        )
        red, green, blue = _in_range(red), _in_range(green), _in_range(blue)
        shown = _times(from_srgb, red, green, blue)
        red, green = _through(encode, np.sqrt(red)), _through(encode, np.sqrt(green))
        blue = _through(encode, np.sqrt(blue))
        new_red = _changed(red, changes[index, 0, 0], changes[index, 1, 0], boldness)
        new_green = _changed(green, changes[index, 0, 1], changes[index, 1, 1], boldness)
        new_blue = _changed(blue, changes[index, 0, 2], changes[index, 1, 2], boldness)
        new = _times(
            from_srgb,
            _through(decode, new_red) ** 2,
            _through(decode, new_green) ** 2,
            _through(decode, new_blue) ** 2,
        )
        # What lay beyond the display's range goes in the same proportion as the colour.
        redness, blueness, grey = red - green, blue - green, float32(DEAD_ZONE**2)
        kept = _in_range(
            ((new_red - new_green) * redness + (new_blue - new_green) * blueness + grey)
            / (redness * redness + blueness * blueness + grey)
        )
        for colour in range(3):
            light = _signed_square(encoded[colour, index])
            light += shares[index] * (new[colour] + kept * (light - shown[colour]) - light)
            encoded[colour, index] = np.copysign(np.sqrt(abs(light)), light)


def pixels_in(patch: Patch, region: Region) -> tuple[Array, Array, Array]:
    """Of a patch's pixels in a region: their numbers in its lists, and their y and x in the photo."""
    own = region.overlap(patch.region).within(patch.region)
    first, last = np.searchsorted(patch.places[:, 0], np.array([own.top, own.bottom], np.uint16))
    y, x = patch.places[first:last].T.astype(np.int32, order="C")
    inside = np.flatnonzero((x >= own.left) & (x < own.right))
    return first + inside, y[inside] + patch.region.top, x[inside] + patch.region.left


def without_fringes(photo: Photo, fringes: Fringes, removal: Removal, region: Region) -> Array:
    """A region's stored values. Those that the network would not change keep every bit."""
    display, pixels = Display(photo, fringes.exposure), np.array(photo.pixels[region.window], order="C")
    matrices = np.array([display.to_srgb, np.linalg.inv(display.to_srgb)], np.float32)

    def mix_in(work: tuple[Patch, Region]) -> None:
        patch, strip = work
        numbers, y, x = pixels_in(patch, strip)
        changes, shares = patch.changes.take(numbers, axis=0), np.full(len(y), removal.share, np.float32)
        if removal.spared:
            shares *= 1 - coverage(removal.spared, strip)[y - strip.top, x - strip.left]
        used = changes.reshape(-1, 6)[:, : 6 if removal.boldness else 3]
        chosen = np.flatnonzero(np.bitwise_or.reduce(used.T.copy()).astype(bool) & (shares > 0))
        if len(chosen):
            y, x, changes = y[chosen], x[chosen], changes.take(chosen, axis=0)
            encoded, boldness = display.read(y, x), float32(removal.boldness)
            _mix(changes, shares[chosen], boldness, matrices, CURVES, display.ceiling, encoded)
            display.write(encoded, y, x, pixels, region)

    overlaps = ((patch, patch.region.overlap(region)) for patch in fringes.patches)
    in_parallel(
        mix_in,
        [
            (patch, Region(part.left, part.top + top, part.right, part.top + bottom))
            for patch, part in overlaps
            if not part.is_empty
            for top, bottom in strips(part.height, STRIP_ROWS)
        ],
    )
    return pixels

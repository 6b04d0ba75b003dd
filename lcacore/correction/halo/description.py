"""A photo's halo in figures. They all come from what the network would change."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lcacore.correction.halo.finding import Fringes
from lcacore.correction.halo.network import BLOCK, STEPS, Patch
from lcacore.correction.halo.removal import pixels_in
from lcacore.image.tone import srgb_to_light
from lcacore.model import BLUE, GREEN, RED, VISIBLE_LEVELS, Array, Halo, HaloZone, Region

# A change is as visible as it is in this many blocks, those where it is largest.
WORST_BLOCKS = 4
# Each colour's direction, as (red - green, blue - green). Blue counts as purple, and yellow as green.
HUES = {"purple": (0.5, 0.87), "green": (-0.6, -0.8), "red": (0.97, -0.25), "cyan": (-0.97, 0.25)}
# A colour is named if it has this share of the change.
NOTABLE_SHARE = 0.2
# A halo's outskirts have less than this share of its greatest colour.
OUTSKIRTS = 1 / 3


class _Place(NamedTuple):
    red: float
    blue: float
    width_px: float
    veil: float
    by_hue: Array


def visibility_of(levels: Array) -> float:
    """How visible a change is, from the RMS change of colour in each block, in 8-bit levels."""
    return float(np.sqrt(np.sum(np.sort(levels, axis=None)[-WORST_BLOCKS:] ** 2) / WORST_BLOCKS))


def _blended(estimates: Array, boldness: float) -> Array:
    return np.asarray(estimates[0] * np.float32(1 - boldness) + estimates[1] * np.float32(boldness))


def blocks_of(fringes: Fringes, boldness: float) -> Array:
    """Each block's level, the x and y of its middle, and its patch's number; the worst comes first."""
    rows = []
    for number, patch in enumerate(fringes.patches):
        levels, region = _blended(patch.levels, boldness), patch.region
        y, x = np.indices(levels.shape).reshape(2, -1) * BLOCK + BLOCK // 2
        x, y = np.minimum(x + region.left, region.right - 1), np.minimum(y + region.top, region.bottom - 1)
        rows.append(np.stack([levels.ravel(), x, y, np.full(len(x), number)], axis=1))
    blocks = np.concatenate(rows)
    return np.asarray(blocks[np.argsort(-blocks[:, 0], kind="stable")])


def _place(patch: Patch, x: float, y: float, boldness: float) -> _Place:
    region = Region.around(x, y, 2 * BLOCK, 2 * BLOCK, patch.region)
    numbers, rows, columns = pixels_in(patch, region)
    seen, change = (
        patch.seen[numbers] / 255,
        _blended(patch.changes[numbers].swapaxes(0, 1), boldness) / STEPS,
    )
    colour = change[:, [GREEN]] - change[:, [RED, BLUE]]
    squares, sizes = np.zeros((region.height, region.width)), np.hypot(*colour.T)
    squares[rows - region.top, columns - region.left] = sizes**2
    # Across a straight fringe, the squares add up to its deviation times their peak, and rise and fall once.
    slopes = np.hypot(np.diff(squares, axis=0)[:, 1:], np.diff(squares, axis=1)[1:])
    # Beside a white edge, half of the light that is spread arrives.
    spread = 2 * np.abs(srgb_to_light(seen) - srgb_to_light((seen + change).clip(0, 1)))
    red, _, blue = np.minimum(np.quantile(spread, 0.9, axis=0), 1)
    nearest_hue = (colour @ np.transpose(list(HUES.values()))).argmax(axis=1)
    return _Place(
        red,
        blue,
        2 * squares.sum() / (slopes.sum() + 1e-9),
        sizes[sizes < OUTSKIRTS * sizes.max()].sum() / sizes.sum(),
        np.bincount(nearest_hue, sizes**2, len(HUES)),
    )


def halo_of(fringes: Fringes, boldness: float = 0.0) -> Halo:
    if not fringes.patches:
        return Halo()
    blocks = blocks_of(fringes, boldness)
    strength = round(visibility_of(blocks[:, 0]), 1)
    if strength < VISIBLE_LEVELS:
        return Halo("negligible", strength=strength)
    blocks = blocks[blocks[:, 0] >= min(VISIBLE_LEVELS, blocks[0, 0])]
    zones = blocks[:, 2] * 3 // fringes.bounds.height * 3 + blocks[:, 1] * 3 // fringes.bounds.width
    worst_by_zone = {
        int(zone): int(index) for zone, index in zip(*np.unique(zones, return_index=True), strict=True)
    }
    places = {
        index: _place(fringes.patches[int(number)], x, y, boldness)
        for index in {*range(min(WORST_BLOCKS, len(blocks))), *worst_by_zone.values()}
        for _, x, y, number in [blocks[index]]
    }

    def zone(number: int) -> HaloZone | None:
        place = places.get(worst_by_zone.get(number, -1))
        return place and HaloZone(round(float(place.blue), 3), round(float(place.width_px), 2))

    worst = [place[:4] for index, place in places.items() if index < WORST_BLOCKS]
    red, blue, width, veil = np.median(worst, axis=0).tolist()
    by_hue = dict(zip(HUES, np.sum([place.by_hue for place in places.values()], axis=0), strict=True))
    colours = [hue for hue in HUES if by_hue[hue] >= NOTABLE_SHARE * sum(by_hue.values())]
    return Halo(
        "measured",
        red=round(red, 4),
        blue=round(blue, 4),
        width_px=round(width, 2),
        veil=round(veil, 2),
        strength=strength,
        has_green="green" in colours,
        zones=tuple(tuple(map(zone, range(first, first + 3))) for first in (0, 3, 6)),
        worst=(int(blocks[0, 1]), int(blocks[0, 2])),
        colours=tuple(sorted(colours, key=by_hue.__getitem__, reverse=True)),
    )

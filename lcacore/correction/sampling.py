"""What a correction would change, judged in a moment from the places where it should change most."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcacore.correction.halo.description import visibility_of
from lcacore.correction.halo.display import Display
from lcacore.correction.halo.finding import Fringes, near_edges
from lcacore.correction.halo.network import BLOCK, Patch, patch_for
from lcacore.correction.lateral.stage import LateralStage
from lcacore.develop.preview import sampled_light
from lcacore.image.pooling import pooled
from lcacore.image.threads import in_parallel
from lcacore.model import Array, Curve, Photo, Region, bounds_of, frame_of, part_of, pattern_of, terms_from

# The network is shown this many tiles of this side, which takes a tenth of a second.
TILES, SIDE = 24, 160
# A tile's shift is removed with this margin, beyond the shift itself.
MARGIN = 8
# The tiles are chosen on a picture of about this many pixels along its longer side.
SEARCH_SIDE = 800


class Sample(NamedTuple):
    """`shift_levels` is how visible the shift's removal is. `fringes` are those that it leaves."""

    shift_levels: float
    fringes: Fringes


def _around(plane: Array, combine: np.ufunc) -> Array:
    """Each value combined with its eight neighbours."""
    plane = np.pad(plane, 1, "edge")
    plane = combine(combine(plane[:-2], plane[1:-1]), plane[2:])
    return np.asarray(combine(combine(plane[:, :-2], plane[:, 1:-1]), plane[:, 2:]))


def _promising_tiles(photo: Photo, exposure: float, shift: LateralStage | None) -> list[Region]:
    """In turn, those with the most violet beside something bright, with the most of any colour, and shift."""
    light = sampled_light(photo, SEARCH_SIDE, averages=False)
    red, green, blue = np.sqrt((light * np.float32(exposure)).clip(0, 1)).transpose(2, 0, 1).copy()
    contrast, redness, blueness = _around(green, np.maximum) - green, red - green, blue - green
    violet = np.minimum(blueness, redness + blueness / 2).clip(0)
    odd = sum(np.abs(colour - _around(colour, np.add) / 9) for colour in (redness, blueness))
    x, y = (
        np.linspace(0, side, count, endpoint=False)
        for side, count in zip(bounds_of(photo)[2:], green.shape[::-1], strict=True)
    )
    starts = [np.unique(places // SIDE, return_index=True)[1] for places in (y, x)]
    scores = [
        np.add.reduceat(np.add.reduceat(np.square(each * contrast), starts[0]), starts[1], axis=1)
        for each in (violet, odd, contrast)
    ]
    x, y = np.meshgrid(x[starts[1]] + SIDE // 2, y[starts[0]] + SIDE // 2)
    if shift:
        scores[2] *= sum(np.square(curve.shift(x, y)).sum(axis=-1) for curve in shift.curves.values())
    rankings = np.stack([np.argsort(-score, axis=None, kind="stable")[:TILES] for score in scores], axis=1)
    chosen = list(dict.fromkeys(rankings.ravel().tolist()))[:TILES]
    tiles = (Region.around(x.flat[index], y.flat[index], SIDE, SIDE, bounds_of(photo)) for index in chosen)
    return list(dict.fromkeys(tiles))


def _shifted_part(photo: Photo, shift: LateralStage, tile: Region) -> tuple[Photo, Region]:
    """A tile with a margin, and where that lies. Across a tile, the shift is as good as constant."""
    offsets = {colour: curve.shift(*tile.middle) for colour, curve in shift.curves.items()}
    pattern, reach = pattern_of(photo), int(np.abs(list(offsets.values())).max())
    outer = tile.grown(MARGIN + reach, bounds_of(photo), 1 if pattern is None else len(pattern))
    part = part_of(photo, outer)
    frame = replace(frame_of(part), pixel_aspect=1.0)
    curves = {
        colour: Curve.from_terms(frame, terms_from({"offset x": x, "offset y": y}) / frame.radius)
        for colour, (x, y) in offsets.items()
    }
    return replace(part, pixels=replace(shift, curves=curves).apply(part, (0, 0)).pixels), outer


def block_levels(before: Array, after: Array) -> Array:
    """The RMS change of colour in each block of two uint8 pictures."""
    red, green, blue = (after.astype(np.float32) - before).transpose(2, 0, 1)
    return np.asarray(
        np.sqrt(pooled(np.square(red - green) + np.square(blue - green), BLOCK, np.add)) / BLOCK
    )


def sample_of(photo: Photo, exposure: float, shift: LateralStage | None) -> Sample:
    display = Display(photo, exposure)

    def look_at(tile: Region) -> tuple[Array, Patch | None]:
        before = after = display.shown(tile)
        if shift:
            part, outer = _shifted_part(photo, shift, tile)
            after = Display(part, exposure).shown(tile.within(outer))
        has_edges = not near_edges(after).is_empty
        patch = patch_for(after, tile.within(tile), (tile.left, tile.top)) if has_edges else None
        return block_levels(before, after).ravel(), patch

    levels, patches = zip(*in_parallel(look_at, _promising_tiles(photo, exposure, shift)), strict=True)
    fringes = Fringes([patch for patch in patches if patch], bounds_of(photo), exposure)
    return Sample(round(visibility_of(np.concatenate(levels)), 1), fringes)

"""The network's result for a whole photo. It is costly, and does not depend on the strength."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lcacore.correction.halo.display import Display
from lcacore.correction.halo.network import BLOCK, CELL, Patch, patch_for
from lcacore.image.filters import extreme
from lcacore.image.pooling import pooled
from lcacore.image.threads import in_parallel, strips
from lcacore.model import GREEN, Array, Photo, Region, bounds_of

# Pixels further off than this make no difference that shows, so tiles with this margin have no seams.
REACH = 96
# The largest tile, in blocks a side. It bounds the memory, at about 300 MB for each thread.
TILE_BLOCKS = 42
# With less contrast than this, in 8-bit levels, within this many blocks, there is no edge to be fringed.
LEAST_CONTRAST, EDGE_BLOCKS = 32, 2


class Fringes(NamedTuple):
    """A photo has `patches` wherever it has edges. The network saw a raw brightened by `exposure`."""

    patches: list[Patch]
    bounds: Region
    exposure: float


def near_edges(picture: Array) -> Region:
    """The part of a uint8 picture that could hold a fringe."""
    green = np.pad(picture[..., GREEN], [(0, BLOCK + -side % BLOCK) for side in picture.shape[:2]], "edge")
    # Green alone, so that a flat colour is no edge, and in cells, so that noise is none.
    green = pooled(green.astype(np.uint16), CELL, np.add) // CELL**2
    brightest, darkest = (pooled(green, BLOCK // CELL, choose) for choose in (np.maximum, np.minimum))
    contrast = extreme(brightest, EDGE_BLOCKS, np.maximum) - extreme(darkest, EDGE_BLOCKS, np.minimum)
    y, x = np.nonzero(contrast >= LEAST_CONTRAST)
    if not len(y):
        return Region(0, 0, 0, 0)
    return Region(*(BLOCK * int(block) for block in (x.min(), y.min(), x.max() + 1, y.max() + 1)))


def _tiles(region: Region) -> list[Region]:
    """Of about equal size, and of whole blocks."""

    def cuts(side: int) -> list[tuple[int, int]]:
        blocks = -(-side // BLOCK)
        return strips(side, BLOCK * -(-blocks // -(-blocks // TILE_BLOCKS)))

    return [
        Region(left, top, right, bottom).moved(region.left, region.top)
        for top, bottom in cuts(region.height)
        for left, right in cuts(region.width)
    ]


def find_fringes(photo: Photo, exposure: float, checkpoint: Callable[[], None] = lambda: None) -> Fringes:
    """Show the network every pixel that lies near an edge. `checkpoint` may raise, to stop it."""
    display, bounds = Display(photo, exposure), bounds_of(photo)

    def look_at(tile: Region) -> Patch | None:
        checkpoint()
        outer = tile.grown(REACH, bounds)
        picture = display.shown(outer)
        wanted = near_edges(picture).moved(outer.left, outer.top).overlap(tile)
        if wanted.is_empty:
            return None
        seen = wanted.grown(REACH, outer)
        return patch_for(picture[seen.within(outer).window], wanted.within(seen), (seen.left, seen.top))

    return Fringes([patch for patch in in_parallel(look_at, _tiles(bounds)) if patch], bounds, exposure)

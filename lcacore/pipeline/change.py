"""What a correction did to a photo, as pictures for a person to judge."""

from __future__ import annotations

import numpy as np

from lcacore.develop.preview import exposure_for, in_srgb
from lcacore.formats.raw.rendering import develop_raw, flat_fielded
from lcacore.image.orientation import upright, upright_place
from lcacore.image.pooling import pooled
from lcacore.image.threads import in_parallel, strips
from lcacore.image.tone import tones_of
from lcacore.model import GREEN, Array, Photo, Region, bounds_of, part_of
from lcacore.pipeline.outcome import Change

CROP_SIDE = 96
# Changes are summed in blocks of this side, which holds whole periods of every mosaic.
BLOCK = 48
# One row and column in this many is looked at. It shares no factor with a mosaic's period.
STEP = 5
BAND_BLOCKS = 10


def _most_changed(before: Photo, after: Photo) -> tuple[int, int]:
    """The middle (x, y) of the block whose square root of light changed most."""
    tone, side = tones_of(before)[GREEN], max(min(BLOCK, before.width, before.height) // STEP, 1)

    def sums(rows: tuple[int, int]) -> Array:
        first, second = (
            np.sqrt(np.nan_to_num(tone.to_light(photo.pixels[slice(*rows)][::STEP, ::STEP])).clip(0, 1))
            for photo in (before, after)
        )
        squares = np.square(first - second)
        return pooled(squares.sum(axis=2) if squares.ndim > 2 else squares, side, np.add)

    changes = np.concatenate(in_parallel(sums, strips(before.height, BAND_BLOCKS * side * STEP)))
    if not changes.any():
        return before.width // 2, before.height // 2
    row, column = np.unravel_index(changes.argmax(), changes.shape)
    return int((column + 0.5) * side * STEP), int((row + 0.5) * side * STEP)


def _shown(photo: Photo, exposure: float | None) -> Array:
    return develop_raw(photo, exposure, draft=True).pixels if photo.sensor else in_srgb(photo)


def shown_region(photo: Photo, region: Region, exposure: float | None) -> Array:
    """As 8-bit sRGB, not rotated. A raw is shown as lca would develop it."""
    # A margin keeps the demosaicer's edge out of it.
    outer = region.grown(BLOCK, bounds_of(photo), BLOCK)
    return _shown(part_of(photo, outer), exposure)[region.within(outer).window]


def change_between(before: Photo, after: Photo, with_whole: bool, crop_side: int = CROP_SIDE) -> Change:
    """A raw is shown as lca would develop it."""
    x, y = _most_changed(before, after)
    size, orientation = (before.width, before.height), before.orientation
    pair = [flat_fielded(photo) if with_whole else photo for photo in (before, after)]
    exposure = exposure_for(pair[1]) if before.sensor else None
    region = Region.around(x, y, crop_side, crop_side, bounds_of(before))
    first, second = (
        np.ascontiguousarray(upright(shown_region(photo, region, exposure), orientation)) for photo in pair
    )
    colour = np.diff(second.astype(np.float32) - first, axis=2)
    change = Change(
        float(np.sqrt(np.mean(colour**2))), upright_place(x, y, *size, orientation), (first, second)
    )
    if not with_whole:
        return change
    first, second = (upright(_shown(photo, exposure), orientation) for photo in pair)
    return change._replace(whole=(first, second))

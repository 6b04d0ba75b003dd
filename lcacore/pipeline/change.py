"""What a correction did to a photo, as pictures for a person to judge."""

from __future__ import annotations

import numpy as np

from lcacore.develop.preview import exposure_for, in_srgb, preview
from lcacore.formats.raw.rendering import develop_raw
from lcacore.image.orientation import upright
from lcacore.image.pooling import pooled
from lcacore.image.threads import in_parallel, strips
from lcacore.image.tone import tones_of
from lcacore.model import GREEN, Array, Photo, Region, bounds_of, part_of
from lcacore.pipeline.outcome import Change

CROP_SIDE, THUMBNAIL_SIDE = 96, 144
# Changes are summed in blocks of this side, which holds whole periods of every mosaic.
BLOCK = 48
# One row and column in this many is looked at. It shares no factor with a mosaic's period.
STEP = 5
BAND_BLOCKS = 10


def _most_changed(before: Photo, after: Photo) -> tuple[int, int]:
    """The middle (x, y) of the block whose square root of light changed most."""
    side = max(min(BLOCK, before.width, before.height) // STEP, 1)

    def sums(rows: tuple[int, int]) -> Array:
        first, second = (
            np.sqrt(
                np.nan_to_num(
                    tones_of(photo)[GREEN].to_light(photo.pixels[slice(*rows)][::STEP, ::STEP])
                ).clip(0, 1)
            )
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


def thumbnail_of(photo: Photo) -> Array:
    """Upright, and sampled, which is quick."""
    return np.ascontiguousarray(upright(preview(photo, THUMBNAIL_SIDE), photo.orientation))


def change_between(before: Photo, after: Photo) -> Change:
    """A raw is shown as lca would develop it."""
    region = Region.around(*_most_changed(before, after), CROP_SIDE, CROP_SIDE, bounds_of(before))
    exposure = exposure_for(after) if before.sensor else None
    first, second = (
        np.ascontiguousarray(upright(shown_region(photo, region, exposure), before.orientation))
        for photo in (before, after)
    )
    return Change(first, second, thumbnail_of(after))

"""What a correction did to a photo, as pictures for a person to judge."""

from __future__ import annotations

import io

import numpy as np

from lcacore import correction
from lcacore.develop.preview import preview
from lcacore.image.orientation import upright
from lcacore.image.pooling import pooled
from lcacore.image.threads import in_parallel, strips
from lcacore.image.tone import tones_of
from lcacore.model import GREEN, Array, Photo, Region, bounds_of
from lcacore.pipeline.analysis import exposure_of
from lcacore.pipeline.outcome import Change

CROP_SIDE, THUMBNAIL_SIDE, THUMBNAIL_QUALITY = 96, 160, 85
# One row and column in this many is looked at. It shares no factor with a mosaic's period.
STEP = 5
# Changes are summed in blocks of this many samples a side, which hold whole periods of every mosaic.
BLOCK_SAMPLES, BAND_BLOCKS = 6, 16
# Two places that are nearer than this, in pixels, are seen together.
PLACES_APART, MOST_PLACES = 200, 12


def changed_blocks(before: Photo, after: Photo, exposure: float) -> Array:
    """A row for each block: about how many 8-bit levels it changed by, and the x and y of its middle."""
    side = max(min(BLOCK_SAMPLES, before.width // STEP, before.height // STEP), 1)

    def roots(photo: Photo, rows: tuple[int, int]) -> Array:
        light = tones_of(photo)[GREEN].to_light(photo.pixels[slice(*rows)][::STEP, ::STEP])
        return np.asarray(np.sqrt(np.nan_to_num(light * np.float32(exposure)).clip(0, 1)))

    def sums(rows: tuple[int, int]) -> Array:
        squares = np.square(roots(before, rows) - roots(after, rows))
        # A mosaic holds a third of a finished picture's values.
        return pooled(squares.sum(axis=2) if squares.ndim > 2 else 3 * squares, side, np.add)

    changes = np.concatenate(in_parallel(sums, strips(before.height, BAND_BLOCKS * side * STEP)))
    y, x = (np.indices(changes.shape).reshape(2, -1) + 0.5) * side * STEP
    return np.stack([255 * np.sqrt(changes.ravel()) / side, x, y], axis=1)


def most_changed(blocks: Array, bounds: Region) -> list[tuple[int, int]]:
    """The middles of the blocks that changed most, well apart. With no change, the picture's middle."""
    blocks, places = blocks[blocks[:, 0] > 0], list[tuple[int, int]]()
    while len(blocks) and len(places) < MOST_PLACES:
        _, x, y = blocks[blocks[:, 0].argmax()]
        places.append((int(x), int(y)))
        blocks = blocks[np.hypot(blocks[:, 1] - x, blocks[:, 2] - y) > PLACES_APART]
    return places or [bounds.middle]


def thumbnail_of(photo: Photo) -> bytes:
    """A small JPEG, upright."""
    # Here, because correcting a photo must not wait for Pillow.
    from PIL import Image

    picture = Image.fromarray(upright(preview(photo, 3 * THUMBNAIL_SIDE), photo.orientation))
    picture.thumbnail((THUMBNAIL_SIDE, THUMBNAIL_SIDE))
    picture.save(stream := io.BytesIO(), "JPEG", quality=THUMBNAIL_QUALITY)
    return stream.getvalue()


def change_between(before: Photo, after: Photo) -> Change:
    """A raw is shown as lca would develop it."""
    exposure, bounds = exposure_of(before), bounds_of(before)
    x, y = most_changed(changed_blocks(before, after, exposure), bounds)[0]
    region = Region.around(x, y, CROP_SIDE, CROP_SIDE, bounds)
    first, second = (correction.Display(photo, exposure).shown(region) for photo in (before, after))
    return Change(upright(first, before.orientation), upright(second, before.orientation))

"""Removing purple fringes from a finished picture or a raw, with a trained network."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from lcacore.correction.halo import network, removal
from lcacore.correction.halo.display import Display
from lcacore.correction.stage import Corrected, StageName
from lcacore.develop.preview import exposure_for
from lcacore.image.threads import in_parallel, strips
from lcacore.model import Array, Photo, pattern_of

# The network is shown about this many pixels. A larger photo has wider fringes, and is reduced for it.
SHOWN_PIXELS = 6_000_000
# A picture that is larger still has a larger sensor or is stitched, and its fringes are no wider.
LARGEST_SCALE = 3
STRIP_ROWS = 48


@dataclass(frozen=True)
class HaloStage:
    """Up to 1, `strength` is the share of the fringes to remove. Above 1, doubtful ones go too.

    The network sees the photo `scale` times smaller, and a raw brightened by `exposure`.
    """

    name: ClassVar[StageName] = "halo"

    strength: float = 1.0
    scale: int = 1
    exposure: float = 1.0

    @classmethod
    def for_photo(cls, photo: Photo, strength: float = 1.0) -> HaloStage:
        scale = max(round(math.sqrt(photo.width * photo.height / SHOWN_PIXELS)), 1)
        return cls(strength, min(scale, LARGEST_SCALE), exposure_for(photo) if photo.sensor else 1.0)

    @property
    def margin(self) -> int:
        return self.scale * (network.REACH + network.BLOCK + 1)

    def _remove_from(self, photo: Photo, pixels: Array) -> None:
        display, pattern = Display(photo, self.exposure), pattern_of(photo)
        unit = math.lcm(self.scale, 1 if pattern is None else len(pattern))
        ranges = strips(photo.height, math.ceil(STRIP_ROWS / unit) * unit)
        picture = np.concatenate(in_parallel(lambda rows: display.reduced(*rows, self.scale), ranges), axis=1)
        changes = network.changes_for(picture, min(max(self.strength - 1, 0), 1))
        prepared, share = removal.prepared(picture, changes, self.scale, self.strength), min(self.strength, 1)
        in_parallel(
            lambda rows: removal.remove(prepared, display, share, rows[0], pixels[slice(*rows)]), ranges
        )

    def apply(self, photo: Photo, origin: tuple[int, int] | None = None) -> Corrected:
        # A part gets the whole picture's result only if it is cut into the same blocks.
        left, top = (-start % (network.BLOCK * self.scale) for start in origin or (0, 0))
        pixels, aligned = photo.pixels.copy(), replace(photo, pixels=photo.pixels[top:, left:])
        part = aligned.pixels.copy() if left else pixels[top:]
        self._remove_from(aligned, part)
        if left:
            pixels[top:, left:] = part
        is_unchanged = np.array_equal(pixels, photo.pixels, equal_nan=pixels.dtype.kind == "f")
        return Corrected(photo.pixels if is_unchanged else pixels)

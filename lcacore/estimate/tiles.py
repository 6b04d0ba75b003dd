"""Local shifts between green and another channel, from the spectra of small tiles.

Each tile's samples are windowed and transformed where they lie, so a mosaic is never
interpolated. The other channel's window and phases follow the current model, and what is left
is regressed on green's spectrum and its two derivatives. The free gain in that regression is
why colour casts, and edges between colours, do no harm.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lcacore.estimate.placement import CLIPPED_WEIGHT, SUSPECT_WEIGHT
from lcacore.estimate.pyramid import CLIPPED, Level
from lcacore.estimate.spectra import TileTransform, dot
from lcacore.image.threads import in_parallel, strips
from lcacore.model import GREEN, Array, Curve, Frame

# Below this squared correlation a match could be chance, given a tile's few frequencies.
LEAST_COHERENCE = 0.45
# Among thousands of tiles of pure noise a few still pass that, so none counts unless several
# match better than noise ever does.
BEYOND_CHANCE, FEWEST_SURE = 0.65, 6
# Green has twice the samples and more light, so about this share of the mismatch is its noise.
GREEN_NOISE_SHARE = 0.3
# A Hann window leaves about this share of a tile's spectral values independent.
INDEPENDENT_SHARE = 0.5
# Tiles handled at once: their working arrays then stay in the processor's cache.
BATCH = 512
# Detail further than this from a tile's middle, as a share of its span, is left to a neighbour:
# on the window's flank a shift and a change of gain look alike.
OFF_CENTRE = 0.3
# With this many times more energy above the band than in it, what the band holds is moiré.
MOSTLY_TOO_FINE = 30.0
# Light below this is noise, and must not be divided by.
DARKEST = 1e-4
TINY = np.float32(1e-20)


@dataclass(frozen=True)
class LocalShifts:
    """Measured shifts, each along one direction at one place; all in picture pixels.

    `tint` is 0 where the tile's detail has the colour of its surroundings, and above 0 where the
    channel has less contrast than green. `contrast` is green's RMS slope there, in the square root
    of light per pixel of the level, and `frequency` its detail's, in cycles per picture pixel.
    """

    position: Array
    direction: Array
    shift: Array
    variance: Array
    weight: Array
    tint: Array
    contrast: Array
    frequency: Array

    def __len__(self) -> int:
        return len(self.shift)

    def design(self, frame: Frame) -> Array:
        """The shift along each direction per unit of each term, shaped (n, terms)."""
        unit = frame.fields(*self.position.T)
        return np.asarray(unit[:, 0] * self.direction[:, :1] + unit[:, 1] * self.direction[:, 1:])

    def residuals(self, curve: Curve) -> Array:
        return np.asarray(self.shift - dot(self.direction, curve.shift(*self.position.T)))

    @classmethod
    def joined(cls, parts: Sequence[LocalShifts]) -> LocalShifts:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def typical(self, values: Array) -> float:
        """The mean of one value for each shift, each counted about as a fit counts it. It is 0 for none."""
        weights = self.weight / (self.variance + np.median(self.variance)) if len(self) else self.weight
        return float(values @ weights / (weights.sum() + 1e-30))

    def where(self, chosen: Array) -> LocalShifts:
        return LocalShifts(*(getattr(self, field.name)[chosen] for field in fields(self)))


class TileMatcher:
    """Green's tiles at one level, ready to be matched with red or blue."""

    def __init__(self, level: Level, transform: TileTransform, corners: Array, is_suspect: Array) -> None:
        self.level, self.transform, self.corners, self.is_suspect = level, transform, corners, is_suspect
        self.side, self.span, self.period = transform.side, transform.span, transform.period
        self._read_green()

    def _samples(self, colour: int, corners: Array) -> tuple[Array, Array]:
        """Each tile's light at one colour's sites, and whether the tile is clipped."""
        windows = sliding_window_view(self.level.planes[colour], (self.side, self.side))
        values = windows[corners[:, 1], corners[:, 0]].reshape(len(corners), -1)
        if self.level.pattern is not None:
            values = values.take(self.transform.sites[colour], axis=1, mode="wrap")
        light = self.level.light(colour, values)
        brightest = light.max(axis=1)
        # Float pictures may go far beyond white without being clipped.
        return light, (brightest > CLIPPED) & (brightest < 2)

    def _read_green(self) -> None:
        count, length = len(self.corners), 2 * len(self.transform.frequencies)
        self.green = np.empty((count, 3, length - 3), np.float32)
        self.folded = np.empty((count, length), np.float32)
        self.clipped = np.empty(count, bool)
        self.amplitude, self.mean = np.empty((2, count), np.float32)
        self.aliased = np.zeros(count, bool)
        products = np.empty((count, 2, 6))

        def read(batch: tuple[int, int]) -> None:
            tiles = slice(*batch)
            light, clipped = self._samples(GREEN, self.corners[tiles])
            self.clipped[tiles] = clipped
            spectra, folded, self.mean[tiles], finest = self.transform.green(light)
            size = np.sqrt(dot(spectra[:, 0], spectra[:, 0]))[:, None] + TINY
            spectra *= 1 / size[..., None]
            self.amplitude[tiles] = size[:, 0]
            self.aliased[tiles] = finest > MOSTLY_TOO_FINE * size[:, 0] ** 2
            if folded is not None:
                self.folded[tiles] = folded / size
            # Only the part of a gradient that a change of gain cannot mimic tells of a shift.
            for axis in (1, 2):
                spectra[:, axis] -= dot(spectra[:, axis], spectra[:, 0])[:, None] * spectra[:, 0]
            self.green[tiles] = spectra[:, :3]
            products[tiles] = np.einsum("nik,njk->nij", spectra[:, 1:3], spectra[:, 1:])

        in_parallel(read, strips(count, BATCH))
        xx, xy, yy = products[:, 0, 0], products[:, 0, 1], products[:, 1, 1]
        turn = 0.5 * np.arctan2(2 * xy, xx - yy)
        cos, sin = np.cos(turn), np.sin(turn)
        self.axes = np.stack([np.stack([cos, sin], -1), np.stack([-sin, cos], -1)], axis=1)
        spread = np.hypot((xx - yy) / 2, xy)[:, None] * (1, -1)
        self.sharpness = np.maximum((xx + yy)[:, None] / 2 + spread, 1e-9)
        # The shift varies across a tile, so each axis measures it where that axis's detail is.
        pairs = (self.axes[..., :, None] * self.axes[..., None, :]).reshape(count, 2, 4)
        detail = pairs @ products[:, :, 2:].reshape(count, 4, 2) / self.sharpness[..., None]
        self.central = np.abs(detail).max(axis=2) < OFF_CENTRE * self.span
        middle = self.corners[:, None] + (self.side - 1) / 2
        place = middle + detail.clip(-self.span / 2, self.span / 2)
        self.positions = place * self.level.scale + self.level.origins[GREEN]

    def match(self, colour: int, model: Curve) -> LocalShifts:
        """Measure a channel's shift in every tile, starting from what `model` expects.

        This is one step of Lucas and Kanade's method (1981) with a free gain, taken on band-passed
        spectra. It holds while the model is within about a pixel of this level. Each tile gives up
        to two shifts, along the principal axes of its detail, in picture pixels.
        """
        level = self.level
        expected = model.shift(*self.positions[:, 0].T)
        move = (expected + level.origins[GREEN] - level.origins[colour]) / level.scale
        whole = np.rint(move / self.period).astype(int) * self.period
        corners = self.corners + whole
        inside = np.all((corners >= 0) & (corners <= np.array(level.shape[::-1]) - self.side), axis=1)
        corners[~inside] = 0
        offset = (move - whole).astype(np.float32)
        products, any_clipped = np.empty((len(corners), 3)), self.clipped.copy()
        modulation = np.empty(len(corners))
        for batch in strips(len(corners), BATCH):
            tiles = slice(*batch)
            light, clipped = self._samples(colour, corners[tiles])
            any_clipped[tiles] |= clipped
            other, mean = self.transform.moved(colour, light, offset[tiles])
            if self.period == 2:
                aliases = self.transform.aliases(colour, self.folded[tiles], offset[tiles])
                other -= dot(other, self.green[tiles, 0])[:, None] * aliases
            size = np.sqrt(dot(other, other))[:, None] + TINY
            products[tiles] = np.einsum("nik,nk->ni", self.green[tiles], other) / size
            modulation[tiles] = size[:, 0] / np.maximum(mean, DARKEST)

        gain, gradient = products[:, :1], np.einsum("nij,nj->ni", self.axes, products[:, 1:])
        sharpness = self.sharpness
        explained = gain**2 + np.sum(gradient**2 / sharpness, axis=1, keepdims=True)
        mismatch = np.maximum(1 - explained, 1e-5) / np.maximum(explained, 1e-9)
        # Noise looks like detail along an edge too; only what stands above it counts.
        real = sharpness - GREEN_NOISE_SHARE * self.transform.noise_slope * mismatch / (1 + mismatch)
        usable = (real > 0.5 * sharpness) & (explained > LEAST_COHERENCE) & (gain**2 > 0.5 * explained)
        usable &= np.sum(usable.any(axis=1) & (explained[:, 0] > BEYOND_CHANCE)) >= FEWEST_SURE
        tile, axis = np.nonzero(usable & self.central & (inside & ~self.aliased)[:, None])
        direction, real = self.axes[tile, axis].astype(float), real[tile, axis]
        remaining = -gradient[tile, axis] / gain[tile, 0] / real
        variance = mismatch[tile, 0] / real / (INDEPENDENT_SHARE * self.green.shape[2])
        green_mean = np.maximum(self.mean[tile], DARKEST)
        relative_gain = gain[tile, 0] * modulation[tile] * green_mean / self.amplitude[tile]
        return LocalShifts(
            self.positions[tile, axis],
            direction,
            dot(direction, expected[tile]) + remaining * level.scale,
            variance * level.scale**2,
            np.where(self.is_suspect, SUSPECT_WEIGHT, np.where(any_clipped, CLIPPED_WEIGHT, 1.0))[tile],
            (1 / np.maximum(relative_gain, 0.2) - 1),
            self.amplitude[tile] * np.sqrt(real / green_mean) * (0.5 / self.transform.unit_amplitude),
            np.sqrt(real) / (2 * np.pi * level.scale),
        )

"""Local shifts between green and another channel, from the spectra of small tiles.

Each tile's samples are windowed and transformed where they lie, so a mosaic is never
interpolated. The other channel's window and phases follow the current model, and what is left
is regressed on green's spectrum and its two derivatives. The free gain in that regression is
why colour casts, and edges between colours, do no harm.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lcacore.estimate.placement import DOUBTFUL
from lcacore.estimate.pyramid import CLIPPED, Level
from lcacore.model import Array, Curve, Frame
from lcacore.photo import GREEN
from lcacore.workers import in_parallel, strips

# Below this squared correlation a match could be chance, given a tile's few frequencies.
LEAST_COHERENCE = 0.45
# Green has twice the samples and more light, so about this share of the mismatch is its noise.
GREEN_NOISE_SHARE = 0.3
# A Hann window leaves about this share of a tile's spectral values independent.
INDEPENDENT_SHARE = 0.5
# Tiles handled at once: their working arrays then stay in the processor's cache.
BATCH = 512
# Detail further than this from a tile's middle, as a share of its span, is left to a neighbour:
# on the window's flank a shift and a change of gain look alike.
OFF_CENTRE = 0.3
# The carriers about which a Bayer mosaic's red and blue fold fine detail into the band.
CARRIERS = np.array([[0.5, 0.0], [-0.5, 0.0], [0.0, 0.5], [0.0, -0.5]])
# Fine detail's power falls about this fast with frequency, which says where a fold came from.
DETAIL_FALLOFF = 10
TINY = np.float32(1e-20)


@dataclass(frozen=True)
class Evidence:
    """Measured shifts, each along one direction at one place; all in picture pixels."""

    position: Array
    direction: Array
    shift: Array
    variance: Array
    trust: Array

    def __len__(self) -> int:
        return len(self.shift)

    def design(self, frame: Frame) -> Array:
        """The shift along each direction per unit of each term, shaped (n, 10)."""
        unit = frame.fields(*self.position.T)
        return np.asarray(unit[:, 0] * self.direction[:, :1] + unit[:, 1] * self.direction[:, 1:])

    def where(self, chosen: Array) -> Evidence:
        return Evidence(*(getattr(self, field.name)[chosen] for field in fields(self)))


def tile_side(level: Level) -> int:
    """A whole number of periods, with one to spare for the window to move in."""
    if level.pattern is None:
        return 24
    period = len(level.pattern)
    return (-(-30 // period) + 1) * period


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("nk,nk->n", first, second))


class TileMatcher:
    """Green's tiles at one level, ready to be matched with red or blue.

    `band` is the highest frequency used, in cycles per pixel of the level.
    """

    def __init__(self, level: Level, corners: Array, band: float, doubtful: Array) -> None:
        self.level, self.corners = level, corners
        self.side = tile_side(level)
        self.period = 1 if level.pattern is None else len(level.pattern)
        self.span = self.side - self.period
        self.places = (np.arange(self.side) - (self.side - 1) / 2).astype(np.float32)
        self.frequencies, self.whiten = self._choose_frequencies(band)
        self.sites = [self._sites(colour) for colour in range(3)]
        self.waves = [self._waves(sites) for sites in self.sites]
        self._read_green(doubtful)

    def _sites(self, colour: int) -> Array:
        if self.level.pattern is None:
            return np.arange(self.side**2)
        repeats = self.side // self.period
        return np.flatnonzero(np.tile(self.level.pattern, (repeats, repeats)) == colour)

    def _waves(self, sites: Array) -> Array:
        row, column = np.divmod(sites, self.side)
        positions = np.stack([self.places[column], self.places[row]], axis=1)
        waves = np.exp(-2j * np.pi * positions @ self.frequencies.T) / len(sites)
        return np.asarray(waves.astype(np.complex64).view(np.float32))

    def _window(self, offset: Array) -> Array:
        angle = (self.places - offset[..., None]) * np.float32(np.pi / self.span)
        return np.asarray(np.square(np.cos(angle.clip(-np.pi / 2, np.pi / 2))))

    def _choose_frequencies(self, band: float) -> tuple[Array, Array]:
        """Half the frequency plane, and the matrix that weighs it and removes smooth shading."""
        most = int(band * self.span)
        across, down = np.meshgrid(np.arange(-most, most + 1), np.arange(most + 1))
        half = ((down > 0) | (across > 0)) & (np.hypot(across, down) <= band * self.span)
        self.frequencies = np.stack([across[half], down[half]], axis=1) / self.span
        size = np.hypot(*self.frequencies.T) / band
        # Scenes fall off as 1/f, so rising weights even them out; aliasing grows toward the top.
        weight = np.repeat(size * np.sqrt(1.2 - size**2), 2)
        window = self._window(np.zeros((), np.float32))
        ramp = window * self.places
        shading = np.stack([np.outer(window, window), np.outer(window, ramp), np.outer(ramp, window)])
        spectra = shading.reshape(3, -1) @ self._waves(np.arange(self.side**2)) * weight
        complement = np.linalg.svd(spectra)[2][3:]
        return self.frequencies, (weight[:, None] * complement.T).astype(np.float32)

    def _samples(self, colour: int, corners: Array) -> tuple[Array, Array]:
        """Each tile's light at one colour's sites, and whether the tile is clipped."""
        windows = sliding_window_view(self.level.planes[colour], (self.side, self.side))
        values = windows[corners[:, 1], corners[:, 0]].reshape(len(corners), -1)
        if self.level.pattern is not None:
            values = values.take(self.sites[colour], axis=1)
        light = self.level.light(colour, values)
        brightest = light.max(axis=1)
        # Float pictures may go far beyond white without being clipped.
        return light, (brightest > CLIPPED) & (brightest < 2)

    def _green_basis(self) -> tuple[Array, Array]:
        """Green's window, and the matrix from its samples to seven whitened spectra.

        They are those of the samples, of their gradient (x, y), and of that gradient times the
        place in the tile (xx, xy, yx, yy). By parts, none needs a gradient of the samples.
        """
        row, column = np.divmod(self.sites[GREEN], self.side)
        window = self._window(np.zeros((), np.float32))
        angle = (self.places * np.pi / self.span).clip(-np.pi / 2, np.pi / 2)
        slope = -np.sin(2 * angle) * np.pi / self.span
        waves = self.waves[GREEN].view(np.complex64)
        weights = window[row] * window[column]
        slopes = (window[row] * slope[column], slope[row] * window[column])
        places = (self.places[column], self.places[row])

        def gradient(axis: int, weight: Array, weight_slope: Array) -> Array:
            rate = 2j * np.pi * self.frequencies[:, axis]
            return np.asarray((rate * weight[:, None] - weight_slope[:, None]) * waves)

        parts = [weights[:, None] * waves]
        parts += [gradient(axis, weights, slopes[axis]) for axis in range(2)]
        parts += [
            gradient(axis, weights * place, slopes[axis] * place + weights * (axis == other))
            for axis in range(2)
            for other, place in enumerate(places)
        ]
        basis = [part.astype(np.complex64).view(np.float32) @ self.whiten for part in parts]
        return weights, np.stack(basis, axis=1)

    def _read_green(self, doubtful: Array) -> None:
        window, basis = self._green_basis()
        weights = window / window.sum()
        self.noise_slope = float(np.sum(basis[:, 1] ** 2) / np.sum(basis[:, 0] ** 2))
        count = len(self.corners)
        self.green = np.empty((count, 3, self.whiten.shape[1]), np.float32)
        products = np.empty((count, 2, 6))
        self.doubtful = doubtful.copy()
        # The difference between a Bayer mosaic's two greens is the detail too fine for red and blue.
        self.folded = np.zeros((count, len(self.frequencies)), np.complex64)
        columns = self.sites[GREEN] % self.side
        signs = np.where((columns - columns[0]) % 2, -1, 1).astype(np.float32)
        fold_basis = self.waves[GREEN] * (signs * window)[:, None]

        def read(batch: tuple[int, int]) -> None:
            tiles = slice(*batch)
            light, clipped = self._samples(GREEN, self.corners[tiles])
            self.doubtful[tiles] |= clipped
            light -= (light @ weights)[:, None]
            spectra = (light @ basis.reshape(len(basis), -1)).reshape(len(light), 7, -1)
            size = np.sqrt(_dot(spectra[:, 0], spectra[:, 0]))[:, None] + TINY
            spectra /= size[..., None]
            if self.period == 2:
                self.folded[tiles] = (light @ fold_basis / size).view(np.complex64)
            # Only the part of a gradient that a change of gain cannot mimic tells of a shift.
            for axis in (1, 2):
                spectra[:, axis] -= _dot(spectra[:, axis], spectra[:, 0])[:, None] * spectra[:, 0]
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

    def _spectra(self, colour: int, corners: Array, offset: Array) -> tuple[Array, Array]:
        """Whitened spectra of tiles whose windows and phases are moved by `offset`."""
        light, clipped = self._samples(colour, corners)
        row, column = np.divmod(self.sites[colour], self.side)
        window = self._window(offset[:, 0]).take(column, axis=1)
        window *= self._window(offset[:, 1]).take(row, axis=1)
        light -= (_dot(light, window) / window.sum(axis=1))[:, None]
        light *= window
        phase = offset @ (2 * np.pi * self.frequencies.T).astype(np.float32)
        turn = np.stack([np.cos(phase), np.sin(phase)], axis=-1).view(np.complex64)[..., 0]
        spectra = (light @ self.waves[colour]).view(np.complex64) * turn
        return spectra.view(np.float32) @ self.whiten, clipped

    def _aliases(self, colour: int, offset: Array) -> Array:
        """What the detail that green sees above their limit adds to red's or blue's spectra."""
        power = np.linalg.norm(self.frequencies - CARRIERS[:, None], axis=2) ** -DETAIL_FALLOFF
        shares = (power / power.sum(axis=0)).astype(np.complex64)
        green_site, own_site = (np.array(divmod(self.sites[c][0], self.side))[::-1] for c in (GREEN, colour))
        phases = np.exp(2j * np.pi * (offset + green_site - own_site) @ CARRIERS.T)
        folded = self.folded * (phases.astype(np.complex64) @ shares)
        return np.asarray(folded.view(np.float32) @ self.whiten)

    def match(self, colour: int, model: Curve) -> Evidence:
        """Measure a channel's shift in every tile, starting from what `model` expects."""
        level = self.level
        expected = model.shift(*self.positions[:, 0].T)
        move = (expected + level.origins[GREEN] - level.origins[colour]) / level.scale
        whole = np.rint(move / self.period).astype(int) * self.period
        corners = self.corners + whole
        inside = np.all((corners >= 0) & (corners <= np.array(level.shape[::-1]) - self.side), axis=1)
        corners[~inside] = 0
        offset = (move - whole).astype(np.float32)
        other = np.empty_like(self.green[:, 0])
        doubtful = self.doubtful.copy()
        for start, stop in strips(len(corners), BATCH):
            other[start:stop], clipped = self._spectra(colour, corners[start:stop], offset[start:stop])
            doubtful[start:stop] |= clipped

        if self.period == 2:
            other -= _dot(other, self.green[:, 0])[:, None] * self._aliases(colour, offset)
        other /= np.sqrt(_dot(other, other))[:, None] + TINY
        products = np.einsum("nik,nk->ni", self.green, other).astype(float)
        gain, pull = products[:, :1], np.einsum("nij,nj->ni", self.axes, products[:, 1:])
        sharpness = self.sharpness
        explained = gain**2 + np.sum(pull**2 / sharpness, axis=1, keepdims=True)
        mismatch = np.maximum(1 - explained, 1e-5) / np.maximum(explained, 1e-9)
        # Noise looks like detail along an edge too; only what stands above it counts.
        real = sharpness - GREEN_NOISE_SHARE * self.noise_slope * mismatch / (1 + mismatch)
        usable = (real > 0.5 * sharpness) & (explained > LEAST_COHERENCE) & (gain**2 > 0.5 * explained)
        tile, axis = np.nonzero(usable & self.central & inside[:, None])
        direction, real = self.axes[tile, axis].astype(float), real[tile, axis]
        remaining = -pull[tile, axis] / gain[tile, 0] / real
        variance = mismatch[tile, 0] / real / (INDEPENDENT_SHARE * other.shape[1])
        return Evidence(
            self.positions[tile, axis],
            direction,
            _dot(direction, expected[tile]) + remaining * level.scale,
            variance * level.scale**2,
            np.where(doubtful[tile], DOUBTFUL, 1.0),
        )

"""Where a picture's detail repeats, as that of cloth, bricks or a screen does.

Such detail matches as well one period away, and a screen's red, green and blue stripes really do lie side
by side. So it can tell how a shift varies, but not where its zero is.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lcacore.estimate.pyramid import Level
from lcacore.model import GREEN, Array

# Patches have this many samples a side, and this many lie along the picture's longer side.
SIDE, PATCHES = 48, 24
# A spectral line stands this many times above the bins that lie this far from it along its radius.
# An edge's spectrum is smooth that way.
LINE_HEIGHT, LINE_BINS = 12.0, 3
# Detail counts as repeating if lines hold this share of its slope's energy.
IN_LINES = 0.25


def _share_in_lines(patches: Array) -> Array:
    """For each of (n, side, side) patches, the share of its gradient's power that lies in spectral lines."""
    side = patches.shape[-1]
    window = np.outer(np.hanning(side), np.hanning(side)).astype(np.float32)
    spectra = np.fft.rfft2((patches - patches.mean(axis=(1, 2), keepdims=True)) * window)
    power = (spectra.real**2 + spectra.imag**2).reshape(len(patches), -1)
    bins = np.array(np.meshgrid(np.fft.fftfreq(side, 1 / side), np.arange(side // 2 + 1)))[::-1].reshape(
        2, -1
    )
    radius = np.hypot(*bins)
    bins, radius = bins[:, radius > LINE_BINS], radius[radius > LINE_BINS]

    def at(offset: int) -> Array:
        row, column = np.rint(bins * (1 + offset / radius)).astype(int) % side
        return np.asarray(power.take(row * spectra.shape[2] + np.minimum(column, side // 2), axis=1))

    own, weights = at(0), (radius**2).astype(np.float32)
    is_line = own > LINE_HEIGHT * np.maximum(at(-LINE_BINS), at(LINE_BINS))
    return np.asarray((own * is_line) @ weights / (own @ weights + 1e-20))


class Repetition:
    """A coarse map of a full-size level's green. `share` is how much of the frame repeats."""

    def __init__(self, full: Level) -> None:
        # Leaving samples out aliases a line, but it stays a line.
        step = 2 if full.pattern is None else len(full.pattern)
        top, left = (0, 0) if full.pattern is None else np.argwhere(full.pattern == GREEN)[0]
        green = full.planes[GREEN][top::step, left::step]
        side, self._cell = min(SIDE, *green.shape), max(max(full.shape) / PATCHES, SIDE)
        rows, columns = (
            ((np.arange(0, length, self._cell) + self._cell / 2) / step - side / 2)
            .clip(0, samples - side)
            .astype(int)
            for length, samples in zip(full.shape, green.shape, strict=True)
        )
        patches = sliding_window_view(green, (side, side))[rows[:, None], columns].reshape(-1, side, side)
        shares = _share_in_lines(np.sqrt(full.light(GREEN, patches).clip(0)))
        self._repeats = shares.reshape(len(rows), -1) > IN_LINES
        self.share = float(self._repeats.mean())

    def at(self, x: Array, y: Array) -> Array:
        """Whether the detail repeats at these picture positions, or next to them."""
        rows, columns = (
            (place / self._cell + np.array([-0.5, 0.5]).reshape(2, *[1] * np.ndim(x)))
            .astype(int)
            .clip(0, count - 1)
            for place, count in zip((y, x), self._repeats.shape, strict=True)
        )
        return np.asarray(self._repeats[rows[:, None], columns].any(axis=(0, 1)))

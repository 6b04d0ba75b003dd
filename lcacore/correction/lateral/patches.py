"""The patches in which a known shift shows best, and how much of it each frequency of their detail shows."""

from __future__ import annotations

import logging

import numpy as np

from lcacore.image.resample import Warp
from lcacore.image.sqrt_encoding import signed_sqrt
from lcacore.image.tone import ToneCurve
from lcacore.image.visibility import Visibility, fit_visibility
from lcacore.model import GREEN, Array

log = logging.getLogger(__name__)

PATCH = 64
PATCHES = 72
CANDIDATES = 3000
RING_EDGES = np.array([0.015, 0.035, 0.055, 0.08, 0.11, 0.15, 0.2, 0.27, 0.35])
# The standard error of the share in the ring that has the most evidence.
SHARE_ERROR = 0.04


def sqrt_encode(tone: ToneCurve, values: Array) -> Array:
    """The square root of linear light, keeping its sign; NaN and infinity count as zero."""
    light = tone.to_light(values)
    if not tone.is_float and tone.black == 0:
        return np.asarray(np.sqrt(light, out=light))
    return signed_sqrt(np.nan_to_num(light, posinf=0, neginf=0))


def best_patches(pixels: Array, warp: Warp, side: int) -> Array:
    """Top-left corners of the patches in which the shift should show most."""
    height, width = pixels.shape[:2]
    step = max(PATCH, int(np.sqrt(height * width / CANDIDATES)))
    x, y = (
        grid.ravel()
        for grid in np.meshgrid(np.arange(0, width - side + 1, step), np.arange(0, height - side + 1, step))
    )
    inner = np.arange(PATCH // 4, PATCH * 3 // 4, 4) + (side - PATCH) // 2
    probe = pixels[(y[:, None] + inner)[:, :, None], (x[:, None] + inner)[:, None, :], GREEN]
    contrast = np.nan_to_num(probe.astype(np.float32), posinf=0, neginf=0).std(axis=(1, 2), dtype=float)
    merit = contrast * np.linalg.norm(warp.curve.shift(x + side / 2, y + side / 2), axis=1)
    return np.stack([x, y], axis=1)[np.argsort(-merit, kind="stable")[:PATCHES]]


def displaced_shares(
    pixels: Array, tones: tuple[ToneCurve, ...], colour: int, warp: Warp
) -> tuple[Array, Array]:
    """For each ring of frequencies, the share of the shift that is present, and its weight.

    Patches are warped in full. Whatever was aligned before is then out of phase with green by
    exactly the shift, and whatever was displaced is in phase.
    """
    side = PATCH + 2 * warp.margin
    places = best_patches(pixels, warp, side)
    pairs = np.empty((len(places), 2, PATCH, PATCH), np.float32)
    inner = np.s_[warp.margin : -warp.margin, warp.margin : -warp.margin]
    for pair, (x, y) in zip(pairs, places, strict=True):
        patch = pixels[y : y + side, x : x + side]
        pair[0] = warp.apply(sqrt_encode(tones[colour], patch[..., colour]), origin=(x, y))[inner]
        pair[1] = sqrt_encode(tones[GREEN], patch[inner][..., GREEN])
    window = np.outer(np.hanning(PATCH), np.hanning(PATCH)).astype(np.float32)
    spectra = np.fft.rfft2((pairs - pairs.mean(axis=(2, 3), keepdims=True)) * window)
    cross = spectra[:, 0] * spectra[:, 1].conj()
    down, across = np.fft.fftfreq(PATCH)[:, None], np.fft.rfftfreq(PATCH)
    shift = warp.curve.shift(*(places + side / 2).T)
    turn = np.sin(2 * np.pi * (shift[:, :1, None] * across + shift[:, 1:, None] * down), dtype=np.float32)
    ring = np.digitize(np.hypot(across, down), RING_EDGES).ravel()[:, None] == np.arange(1, len(RING_EDGES))

    def by_ring(values: Array) -> Array:
        return np.asarray(values.reshape(len(places), len(ring)) @ ring, float)

    size = by_ring(np.abs(cross)) + 1e-30
    # A contrasty patch counts for more than a dull one, but not in proportion.
    patch_weight = 1 / np.sqrt(size * size.sum(axis=0) / max(len(places), 1))
    weight = np.sum(patch_weight * by_ring(np.abs(cross) * turn**2), axis=0)
    return 1 - np.sum(patch_weight * by_ring(cross.imag * turn), axis=0) / (weight + 1e-30), weight


def find_visibility(pixels: Array, tones: tuple[ToneCurve, ...], colour: int, warp: Warp) -> Visibility:
    """Fit the visibility of one channel's whole shift, `warp`, whether that was measured here or not.

    `pixels` are stored values, (height, width, 3 or 4), which `tones` turn into linear light.
    """
    shares, weight = displaced_shares(pixels, tones, colour, warp)
    # Coarse rings are noisier, but they alone tell how large the whole shift is.
    errors = SHARE_ERROR / (weight / (weight.max() + 1e-30) + 1e-30) ** 0.25
    found = fit_visibility((RING_EDGES[1:] + RING_EDGES[:-1]) / 2, shares, errors)
    log.debug("colour %d shows %s of its shift, from coarse to fine: %s", colour, shares.round(2), found)
    return found.visibility

"""A first guess at shifts too large for the tile matcher, by exhaustive search."""

import numpy as np

from lcacore.estimate.placement import box_sums
from lcacore.estimate.pyramid import Level
from lcacore.model import BLUE, GREEN, RADIAL_TERMS, RED, TERMS, Array, Frame

SPOKES = 360
# All four of the thesis's coefficients at their bounds move the corner by this share of r.
MAX_OFFSET_SHARE = 0.2
# What a path pays to change its offset by one pixel, in rings of perfect agreement. It keeps
# the path straight where there is no detail.
BEND_COST = 0.3
# A uniform offset is looked for in a square of this many pixels of a level, up to a quarter of it away.
OFFSET_SIDE = 128


def coarse_guesses(top: Level, frame: Frame) -> dict[int, Array]:
    """Search all radial offsets at once, by dynamic programming on the picture unrolled along its radii.

    Parameters
    ----------
    top
        The pyramid's smallest level.

    Returns
    -------
    Starting terms for red and blue, by colour.
    """
    corners = frame.normalise([0, frame.width] * 2, [0, 0, frame.height, frame.height])
    ring_step = top.scale / frame.radius
    radii = np.arange(1, np.hypot(*corners).max() / ring_step) * ring_step
    green, red, blue = (_radial_edges(top, colour, frame, radii) for colour in (GREEN, RED, BLUE))
    return {
        colour: _best_curve(green @ edges.T / SPOKES, radii, ring_step)
        for colour, edges in ((RED, red), (BLUE, blue))
    }


def _radial_edges(level: Level, colour: int, frame: Frame, radii: Array) -> Array:
    """Edges crossed by each spoke, shaped (rings, spokes), with their contrast evened out."""
    angles = np.linspace(0, 2 * np.pi, SPOKES, endpoint=False)
    distance = radii[:, None] * frame.radius
    left, top = frame.origin - level.origins[colour]
    x = (left + distance * np.cos(angles) / frame.pixel_aspect) / level.scale
    y = (top + distance * np.sin(angles)) / level.scale
    height, width = level.shape
    inside = (x >= 0) & (x < width - 1) & (y >= 0) & (y < height - 1)
    x, y = x[inside], y[inside]
    column, row = x.astype(int), y.astype(int)
    x, y = x - column, y - row
    plane = np.sqrt(np.maximum(level.planes[colour], 0))
    upper = plane[row, column] * (1 - x) + plane[row, column + 1] * x
    lower = plane[row + 1, column] * (1 - x) + plane[row + 1, column + 1] * x
    polar = np.full(inside.shape, np.nan, np.float32)
    polar[inside] = upper * (1 - y) + lower * y
    edges = np.zeros_like(polar)
    edges[1:-1] = np.nan_to_num(polar[2:] - polar[:-2])
    return np.asarray(edges / (np.abs(edges) + 2 * np.abs(edges).mean() + 1e-12))


def _best_curve(agreement: Array, radii: Array, ring_step: float) -> Array:
    """Fit the radial terms to the best path through `agreement[green ring, other ring]`."""
    rings = len(radii)
    max_offset = int(MAX_OFFSET_SHARE * rings) + 1
    offsets = np.arange(-max_offset, max_offset + 1)
    ring = np.arange(rings)[:, None]
    score = np.pad(agreement, ((0, 0), (max_offset, max_offset)))[ring, ring + offsets + max_offset]
    score /= np.quantile(score.max(axis=1), 0.75) + 1e-12
    totals = np.empty_like(score)
    total = np.where(offsets == 0, 0.0, -np.inf)
    for index in range(rings):
        bent = total - BEND_COST
        total = total.copy()
        np.maximum(total[1:], bent[:-1], out=total[1:])
        np.maximum(total[:-1], bent[1:], out=total[:-1])
        total += score[index]
        totals[index] = total
    terms = np.zeros(TERMS)
    path = [int(total.argmax())]
    for index in range(rings - 2, -1, -1):
        near = np.arange(max(path[-1] - 1, 0), min(path[-1] + 2, len(offsets)))
        path.append(int(near[np.argmax(totals[index, near] - BEND_COST * (near != path[-1]))]))
    path.reverse()
    weight = np.maximum(score[np.arange(rings), path], 0)
    powers = radii[:, None] ** np.arange(1, RADIAL_TERMS + 1)
    # A light ridge on the higher terms stops the curve swinging where the path says nothing.
    normal = (powers.T * weight) @ powers + np.diag([1e-6, 1e-3, 1e-3, 1e-3])
    terms[:RADIAL_TERMS] = np.linalg.solve(normal, (powers.T * weight) @ offsets[path] * ring_step)
    return terms


def uniform_offset(level: Level, top: Level, colour: int) -> Array:
    """The offset (dx, dy) in picture pixels that best aligns a channel with green, around the most detail.

    It is the peak of the cross-correlation of their gradients, which needs only a small subject.
    """
    edges = np.hypot(*np.gradient(np.sqrt(np.maximum(top.planes[GREEN], 0))))
    half = max(OFFSET_SIDE * level.scale // top.scale // 4, 1)
    left, above = (grid.ravel() for grid in np.meshgrid(*(np.arange(0, n, half) for n in edges.shape[::-1])))
    busiest = box_sums(edges, left - half, above - half, 2 * half).argmax()
    middle = np.array([above[busiest], left[busiest]]) * top.scale // level.scale
    corner = np.maximum(np.minimum(middle - OFFSET_SIDE // 2, np.subtract(level.shape, OFFSET_SIDE)), 0)
    box = tuple(slice(start, start + OFFSET_SIDE) for start in corner)
    spectra = []
    for plane in (level.planes[colour], level.planes[GREEN]):
        down, across = np.gradient(np.sqrt(np.maximum(plane[box], 0)))
        spectra.append(np.fft.fft2(across + 1j * down, (2 * OFFSET_SIDE,) * 2))
    correlation = np.fft.fftshift(np.fft.ifft2(spectra[0] * spectra[1].conj()).real)
    most = OFFSET_SIDE // 4
    near = correlation[
        OFFSET_SIDE - most : OFFSET_SIDE + most + 1, OFFSET_SIDE - most : OFFSET_SIDE + most + 1
    ]
    y, x = np.add(np.unravel_index(near.argmax(), near.shape), OFFSET_SIDE - most)
    # The vertex of a parabola through the peak and its neighbours.
    fraction = [
        np.clip((after - before) / (2 * (2 * peak - before - after) + 1e-20), -0.5, 0.5)
        for before, peak, after in (correlation[y, x - 1 : x + 2], correlation[y - 1 : y + 2, x])
    ]
    offset = (np.array([x, y]) - OFFSET_SIDE + fraction) * level.scale
    return np.asarray(offset + level.origins[colour] - level.origins[GREEN])

"""Shapes, masks and blurs. Shapes are drawn at twice the size, which smooths their edges."""

from __future__ import annotations

import math
import string
from collections.abc import Callable, Sequence

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from lcacore.model import Array
from training.chance import SIDE, Chance

CANVAS = 2 * SIDE

Ink = Sequence[float]
# Draws one shape of a size, about a place, on a canvas.
Brush = Callable[[Chance, Array, Array, float, Ink], None]


def disc(chance: Chance, canvas: Array, place: Array, size: float, ink: Ink) -> None:
    cv2.circle(canvas, place.astype(int).tolist(), int(size), ink, -1)


def leaf(chance: Chance, canvas: Array, place: Array, size: float, ink: Ink) -> None:
    axes = int(size * 1.4) + 1, int(size * chance.uniform(0.2, 0.9)) + 1
    cv2.ellipse(canvas, place.astype(int).tolist(), axes, chance.uniform(0, 180), 0, 360, ink, -1)


def shard(chance: Chance, canvas: Array, place: Array, size: float, ink: Ink) -> None:
    cv2.fillPoly(canvas, [chance.normal(place, size, (chance.integers(3, 7), 2)).astype(np.int32)], ink)


def block(chance: Chance, canvas: Array, place: Array, size: float, ink: Ink) -> None:
    corners = chance.normal(place, 1.2 * size, (2, 2)).astype(int).tolist()
    cv2.rectangle(canvas, corners[0], corners[1], ink, -1)


def bar(chance: Chance, canvas: Array, place: Array, size: float, ink: Ink) -> None:
    end = place + chance.direction() * size * chance.uniform(2, 6)
    cv2.line(canvas, place.astype(int).tolist(), end.astype(int).tolist(), ink, min(int(size * 0.8), 60) + 1)


def twig(chance: Chance, canvas: Array, place: Array, size: float, ink: Ink) -> None:
    bend = chance.normal(0, chance.uniform(0, 7), (chance.integers(3, 12), 2))
    path = place + np.cumsum(22 * chance.direction() + np.cumsum(bend, axis=0), axis=0)
    cv2.polylines(canvas, [path.astype(np.int32)], False, ink, min(int(size / 3), 24) + 1)


def ring(chance: Chance, canvas: Array, place: Array, size: float, ink: Ink) -> None:
    axes, start = (int(4 * size), int(size * chance.uniform(1, 4))), chance.uniform(0, 360)
    arc = start, start + chance.uniform(90, 500)
    cv2.ellipse(canvas, place.astype(int).tolist(), axes, start, *arc, ink, min(int(size / 3), 14) + 1)


BRUSHES: dict[Brush, float] = {disc: 2, leaf: 4, shard: 2, block: 2, bar: 1, twig: 3, ring: 1}


def reduced(canvas: Array) -> Array:
    """An 8-bit canvas as a picture from 0 to 1."""
    return cv2.resize(canvas, (SIDE, SIDE), interpolation=cv2.INTER_AREA) * np.float32(1 / 255)


def scatter(chance: Chance, canvas: Array, count: int, least: float, ink: Callable[[], Ink]) -> None:
    """Shapes of two kinds, most of them small, as in the dead-leaves model of natural pictures."""
    brushes = chance.pick(BRUSHES), chance.pick(BRUSHES)
    sizes = np.minimum(least / np.sqrt(chance.random(count) + 1e-4), CANVAS / 2)
    for index, place in enumerate(chance.uniform(-20, CANVAS + 20, (count, 2))):
        brushes[index % 2](chance, canvas, place, sizes[index], ink())


def turned(chance: Chance, picture: Array) -> Array:
    angle = chance.pick({0.0: 1, chance.normal(0, 5): 1, chance.uniform(0, 180): 2})
    side = len(picture)
    matrix = cv2.getRotationMatrix2D((side / 2, side / 2), angle, 1)
    return cv2.warpAffine(picture, matrix, (side, side), borderMode=cv2.BORDER_REFLECT)


def shapes_mask(chance: Chance) -> Array:
    canvas = np.zeros((CANVAS, CANVAS), np.uint8)
    least = chance.log_uniform(3, 60)
    scatter(chance, canvas, int(chance.log_uniform(0.1, 1) * 800 / least) + 1, least, lambda: (255,))
    return reduced(canvas)


def ragged_mask(chance: Chance) -> Array:
    """The outline of a bush, a hill or a head."""
    roughness = {200: 1, 50: chance.random(), 14: chance.random() ** 2, 4: 0.4 * chance.random() ** 3}
    height = sum(weight * chance.field(size) for size, weight in roughness.items())
    height = cv2.resize(np.asarray(height), (CANVAS, CANVAS))
    return reduced(np.uint8(255) * (height < np.quantile(height[::12, ::12], chance.uniform(0.3, 0.97))))


def lettering_mask(chance: Chance) -> Array:
    size = chance.log_uniform(18, 220)
    page, font = Image.new("L", (CANVAS, CANVAS)), ImageFont.load_default(size)
    letters = list(string.ascii_lowercase * 2 + string.ascii_uppercase + string.digits + " " * 12)
    bold, spacing = int(size * chance.uniform(0, 0.05)), size * chance.log_uniform(1.1, 3)
    for top in np.arange(chance.uniform(-size / 2, size), CANVAS, spacing):
        line = "".join(chance.choice(letters, int(2 * CANVAS / size)))
        ImageDraw.Draw(page).text((chance.uniform(-size, 0), top), line, 255, font, stroke_width=bold)
    return reduced(turned(chance, np.asarray(page)))


def stripes_mask(chance: Chance) -> Array:
    """Stripes, or a grid of them, straight or on a crumpled cloth."""
    period, duty = chance.log_uniform(5, 90), chance.log_uniform(0.05, 0.7)
    warp, places = chance.field(70) * chance.uniform(0, 8) * chance.happens(0.5), np.arange(SIDE, dtype="f4")
    x, y = chance.direction().tolist() if chance.happens(0.7) else (1, 0)
    mask = np.zeros((SIDE, SIDE), np.float32)
    for across, down in ((x, y), (-y, x))[: 1 + chance.happens(0.3)]:
        phase = (across * places + down * places[:, None] + warp) / period
        distance = np.abs(phase - np.rint(phase)) * period
        mask = np.maximum(mask, (max(duty * period / 2, 0.3) + 0.5 - distance).clip(0, 1))
    return mask


def blob_kernel(
    radius: float, softness: float, offset: Array | None = None, smear: Array | None = None
) -> Array:
    """A disc with a Gaussian rim, moved by `offset` and drawn out into a comet by `smear`. It sums to 1."""
    offset, smear = (np.zeros(2) if vector is None else vector for vector in (offset, smear))
    reach = math.ceil(radius + 2.5 * softness + np.abs(offset).max() + np.abs(smear).max()) + 1
    places = np.arange(-reach, reach + 1, dtype=np.float32)
    kernel = np.zeros((len(places),) * 2, np.float32)
    for along in np.linspace(0, 1, 6 if smear.any() else 1):
        x, y = offset + along * smear
        rim = max(radius, 0.5) + 0.5 - np.hypot(places - x, places[:, None] - y)
        kernel += rim.clip(0, 1) * (1.3 - along)
    kernel = cv2.GaussianBlur(kernel, (0, 0), softness, borderType=cv2.BORDER_CONSTANT)
    return np.asarray(kernel / kernel.sum())


def convolved(picture: Array, kernel: Array) -> Array:
    return cv2.filter2D(picture, -1, kernel, borderType=cv2.BORDER_REFLECT)


def blurred(picture: Array, sigma: float) -> Array:
    if sigma < 5:
        return cv2.GaussianBlur(picture, (0, 0), sigma)
    small = cv2.resize(picture, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
    return cv2.resize(cv2.GaussianBlur(small, (0, 0), sigma / 4), picture.shape[1::-1])


def tinted(plane: Array, colour: Array) -> Array:
    """A plane times a colour, as (height, width, 3)."""
    return cv2.merge([plane * float(channel) for channel in colour])


def times(picture: Array, plane: Array) -> Array:
    return np.asarray(picture * cv2.merge([plane] * 3))


def over(back: Array, front: Array, mask: Array) -> Array:
    return np.asarray(back + times(front - back, mask))

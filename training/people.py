"""Drawn faces. Lips beside teeth, and make-up beside the white of an eye, look much like a fringe."""

from __future__ import annotations

import numpy as np

from lcacore.model import Array
from training import drawing, surfaces
from training.chance import SIDE, Chance
from training.drawing import blurred, over, times, tinted


def skin_colour(chance: Chance) -> Array:
    return chance.colour(chance.pick({(12, 32): 5, (-5, 12): 1}), (0.15, 0.62)) * chance.log_uniform(0.07, 1)


def _lipstick(chance: Chance) -> Array:
    """Plum, berry, fuchsia and red, or the lips' own colour."""
    hues, saturations = chance.pick(
        {((285, 345), (0.35, 0.9)): 6, ((340, 372), (0.5, 0.92)): 2, ((335, 370), (0.2, 0.5)): 2}
    )
    return chance.colour(hues, saturations) * chance.log_uniform(0.07, 0.8)


class _Sheet:
    """Coordinates about one feature, in units of its half width."""

    def __init__(self, middle: Array, half_width: float, angle: float) -> None:
        y, x = np.indices((SIDE, SIDE), np.float32)
        turned = (x - middle[0] + 1j * (y - middle[1])) * np.exp(-1j * angle) / half_width
        self.x, self.y, self.pixels = np.float32(turned.real), np.float32(turned.imag), float(half_width)

    def between(self, top: Array, bottom: Array) -> Array:
        inside = np.minimum(self.y - top, bottom - self.y) * self.pixels
        return np.asarray((inside + 0.5).clip(0, 1) * ((bottom - top) * self.pixels).clip(0, 1), np.float32)

    def disc(self, x: float, y: float, radius: float) -> Array:
        return np.asarray(((radius - np.hypot(self.x - x, self.y - y)) * self.pixels + 0.5).clip(0, 1))


def _with_mouth(chance: Chance, face: Array, sheet: _Sheet, light: float) -> Array:
    bulge = (1 - np.square(sheet.x)).clip(-1) if chance.happens(0.6) else 1 - np.abs(sheet.x) ** 3
    bulge, opening = bulge.clip(0), chance.uniform(0.08, 0.45) * chance.happens(0.85)
    top = bulge * chance.uniform(-0.1, 0.25)
    bottom, fullness = top + opening * bulge, bulge ** chance.uniform(0.4, 1)
    bow = 1 - chance.uniform(0, 0.35) * np.exp(-np.square(sheet.x / 0.13))
    lower = chance.uniform(0.16, 0.4)
    lips = sheet.between(top - fullness * bow * chance.uniform(0.12, 0.32), bottom + fullness * lower)
    paint = tinted(surfaces.shading(chance) ** chance.uniform(0, 0.7), _lipstick(chance) * light)
    gloss = np.exp(-np.square(sheet.x / 0.3) - np.square((sheet.y - bottom - lower / 2) / (0.2 * lower)))
    paint += tinted(gloss * surfaces.shading(chance), chance.whitish() ** 0.3 * chance.random() * light)
    face = over(face, paint, blurred(lips, sheet.pixels * 0.02 + 0.1) if chance.happens(0.4) else lips)
    gaps = (np.abs((sheet.x * chance.uniform(3, 6)) % 1 - 0.5) < 0.05) * np.float32(chance.uniform(0.1, 0.7))
    enamel = chance.colour((30, 60), (0, 0.2)) * chance.log_uniform(0.55, 1.5) * light
    teeth = tinted((1 - gaps) * (1 - chance.uniform(0, 0.7) * np.square(sheet.x).clip(0, 1)), enamel)
    hollow = sheet.between(top + (bottom - top) * chance.uniform(0.55, 1.5), bottom)
    return over(face, times(teeth, 1 - 0.97 * hollow), sheet.between(top, bottom))


def _with_eyes(chance: Chance, face: Array, sheets: list[_Sheet], light: float) -> Array:
    shadow, iris = chance.fringe_like() * chance.log_uniform(0.08, 0.6), chance.colour((20, 230), (0.2, 0.7))
    depth, opening, gaze = (
        chance.random() * chance.happens(0.5),
        chance.uniform(0.25, 0.5),
        chance.normal(0, 0.2),
    )
    white, lashes = chance.whitish() ** 0.3 * chance.uniform(0.5, 1.1), chance.uniform(0, 0.15)
    for sheet in sheets:
        lid = (1 - np.square(sheet.x)).clip(0) * opening
        lids = blurred(sheet.between(-2.4 * lid, 1.2 * lid), sheet.pixels * 0.1 + 0.2)
        face = over(face, np.ones_like(face) * shadow * light, lids * depth)
        face = times(face, 1 - 0.95 * sheet.between(-lid * (1 + lashes / opening), lid * 0.8))
        ball = over(
            np.ones_like(face) * white, surfaces.plain(chance, iris * 0.15), sheet.disc(gaze, 0, 0.42)
        )
        ball = (
            times(ball, 1 - 0.97 * sheet.disc(gaze, 0, 0.2))
            + 3 * sheet.disc(gaze + 0.1, -0.1, 0.06)[..., None]
        )
        face = over(face, ball * light, sheet.between(-lid, 0.8 * lid))
    return face


def face(chance: Chance, behind: Array) -> Array:
    """A face of any size, with its mouth in the picture."""
    size, angle, light = chance.log_uniform(9, 85), chance.normal(0, 0.2), chance.log_uniform(0.6, 1.6)
    mouth = chance.uniform(0.25, 0.75, 2) * SIDE
    right, down = size * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    if chance.happens(0.15):
        mouth += 1.9 * down
    head = _Sheet(mouth - 1.4 * down, size, angle)
    radius = np.hypot(head.x / 2.3, head.y / 3.1)
    rounded = np.exp(-np.square(radius).clip(0, 1) * chance.uniform(-0.2, 0.9))
    skin = tinted(rounded * surfaces.shading(chance) ** chance.uniform(0, 0.4), skin_colour(chance) * light)
    if chance.happens(0.3):
        # Light shines red through ears and fingers, and cheeks blush.
        blush = (chance.field(3 * size) * 0.4 + radius**8).clip(0, 1) * chance.uniform(0, 0.7)
        skin = skin * (1 - tinted(blush, np.array([0, 0.7, chance.uniform(0.3, 0.8)])))
    skin = _with_mouth(chance, skin, _Sheet(mouth, size, angle), light)
    eyes = [_Sheet(mouth - 1.9 * down + side * right, size / 2, angle) for side in (-1, 1)]
    skin = _with_eyes(chance, skin, eyes, light)
    hair = surfaces.glossy(chance, chance.colour((15, 45), (0.2, 0.7)) * chance.log_uniform(0.02, 0.6))
    skin = over(skin, hair * 0.4, ((radius - 1 - head.y / 7) * 3 * size).clip(0, 1) * (head.y < 0))
    picture = over(behind, skin, ((1 - radius) * 2.6 * size).clip(0, 1))
    return np.asarray(picture if chance.happens(0.8) else drawing.turned(chance, picture), np.float32)

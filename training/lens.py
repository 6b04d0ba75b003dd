"""A lens, as what it does to the camera's own three channels of linear light."""

from __future__ import annotations

import math

import cv2
import numpy as np

from lcacore.model import BLUE, GREEN, RED, Array
from training.chance import Chance
from training.drawing import blob_kernel, blurred, convolved


def _moved(plane: Array, offset: Array) -> Array:
    matrix = np.array([[1, 0, offset[0]], [0, 1, offset[1]]])
    return cv2.warpAffine(plane, matrix, plane.shape[::-1], None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT).clip(0)


class Lens:
    """One lens at one focus. `perfect` is the picture that it would give with no colour fault.

    A fast lens is out of focus more often, and has axial aberration more often.
    """

    def __init__(self, chance: Chance, light: Array, is_fast: bool) -> None:
        self.chance, self.is_fast = chance, is_fast
        self.softness = chance.log_uniform(0.4, 1.3)
        # The radius of green's circle of confusion: positive before the focus, negative behind it.
        self.defocus = chance.normal(0, 3.5) if chance.happens(0.8 if is_fast else 0.25) else 0.0
        flare = blurred(light, chance.log_uniform(1.5, 16))
        glare = chance.log_uniform(*chance.pick({(0.001, 0.05): 3, (0.04, 0.25): 1}))
        self.planes = list(cv2.split(light + (flare - light) * glare))
        if chance.happens(0.25):
            # A red and cyan fringe is not the network's to remove, so both pictures have it.
            self.planes[RED] = _moved(self.planes[RED], chance.direction() * chance.normal(0, 0.5))
        self.focused = [self._out_of_focus(plane, self.defocus) for plane in self.planes]

    @property
    def perfect(self) -> Array:
        return cv2.merge(self.focused)

    def _out_of_focus(self, plane: Array, radius: float) -> Array:
        return convolved(plane, blob_kernel(abs(radius), self.softness))

    def _axial(self) -> list[Array]:
        """Red and blue focus apart from green: magenta before the focus, and green behind it."""
        chance, planes = self.chance, list(self.focused)
        apart = chance.log_uniform(0.6, 3)
        for colour, least in ((RED, 0.3), (BLUE, 0.5)):
            radius = self.defocus + apart * chance.uniform(least, 1.2)
            planes[colour] = self._out_of_focus(self.planes[colour], radius)
        return planes

    def _shifted(self, planes: list[Array]) -> list[Array]:
        """What is left of a shift: violet on one side of a thing, and green on the other."""
        offset = self.chance.direction() * self.chance.log_uniform(0.2, 1.2)
        red = _moved(planes[RED], offset * self.chance.uniform(0.2, 1.1))
        return [red, planes[GREEN], _moved(planes[BLUE], offset)]

    def _with_halo(self, planes: list[Array]) -> list[Array]:
        """A share of the violet light, which both blue and red see, is far out of focus."""
        chance = self.chance
        radius = chance.log_uniform(*chance.pick({(1, 30): 3, (2, 10): 5.5, (12, 30): 1.5}))
        share = chance.log_uniform(0.04, 0.55)
        smear = chance.direction() * min(radius * chance.uniform(0.2, 1.5), 16) * chance.happens(0.5)
        rim = max(self.softness, radius * chance.uniform(0.05, 0.45))
        disc = math.hypot(radius * chance.uniform(0.3, 0.9), self.defocus)
        kernel = blob_kernel(disc, rim, smear * chance.uniform(0, 0.6), smear)
        veil = chance.uniform(0, 0.7) * chance.happens(0.45)
        amount = share * np.exp(chance.field(120) * chance.uniform(0, 0.5)).clip(0, 1.6)

        def spill(colour: int) -> Array:
            spread = convolved(self.planes[colour], kernel)
            if veil:
                spread += (blurred(spread, min(1.5 * radius, 18)) - spread) * veil
            return np.asarray((spread - planes[colour]) * amount)

        redness = chance.uniform(*chance.pick({(0.05, 0.2): 1.5, (0.2, 0.55): 6, (0.55, 1.15): 2.5}))
        violet = spill(BLUE)
        red = spill(RED) if redness > 0.55 or chance.happens(0.4) else violet
        green = violet * chance.uniform(0, 0.25) * min(2 * redness, 1)
        return [planes[RED] + red * redness, planes[GREEN] + green, planes[BLUE] + violet]

    def faulty(self) -> Array:
        """The picture with a new choice of faults."""
        chance = self.chance
        is_axial = chance.happens(0.75 if self.is_fast else 0.35 if self.defocus else 0.1)
        planes = self._axial() if is_axial else self.focused
        if chance.happens(0.15):
            planes = self._shifted(planes)
        if chance.happens(0.3 if is_axial else 0.97):
            planes = self._with_halo(planes)
        return cv2.merge(planes)

"""A lens, as what it does to the camera's own three channels of linear light."""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from lcacore.model import BLUE, GREEN, RED, Array
from training import optics
from training.chance import Chance
from training.drawing import blob_kernel, blurred, convolved

# Each traced lens is kept at this many depths and pixel pitches.
SPREADS_PER_LENS = 8
TRAINING_DESIGNS = {
    design: design.f_number**-2 for name, design in optics.DESIGNS.items() if name not in optics.HELD_OUT
}


class Views(NamedTuple):
    """The light on the sensor behind a lens, and behind its twin that has no colour fault."""

    faulty: Array
    perfect: Array


def moved(plane: Array, offset: Array) -> Array:
    matrix = np.array([[1, 0, offset[0]], [0, 1, offset[1]]])
    return cv2.warpAffine(plane, matrix, plane.shape[::-1], None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT).clip(0)


def _with_other_glass(design: optics.Design, chance: Chance) -> optics.Design:
    """Only the dispersion changes, so the lens stays as sharp in green."""
    spread, ordinariness = chance.log_uniform(0.002, 0.03), chance.random() * chance.happens(0.4)

    def varied(glass: optics.Glass) -> optics.Glass:
        anomaly = glass.anomaly * (1 - ordinariness) + chance.normal(0, 0.001)
        return glass._replace(abbe=glass.abbe * math.exp(chance.normal(0, spread)), anomaly=anomaly)

    surfaces = (each._replace(glass=each.glass and varied(each.glass)) for each in design.surfaces)
    return replace(design, surfaces=tuple(surfaces))


def _other_sensor(chance: Chance) -> Array:
    """Sensors and lamps differ most at the ends of the spectrum, which is where a lens is worst."""
    microns, sensitivities = optics.MICRONS, optics.SENSITIVITIES.copy()
    violet, deep_red = np.exp(-(((microns - 0.41) / 0.03) ** 2)), np.exp(-(((microns - 0.68) / 0.035) ** 2))
    sensitivities[RED] += violet * chance.uniform(0, 0.15) * chance.happens(0.5)
    sensitivities[RED] += deep_red * chance.uniform(0, 0.3) * chance.happens(0.4)
    sensitivities[BLUE] += violet * chance.uniform(0, 0.5) * chance.happens(0.4)
    return sensitivities * np.exp((microns - 0.55) * chance.normal(0, 2.5))


def _blur_radius(chance: Chance) -> float:
    size = chance.pick({chance.normal(0, 0.8): 4, chance.uniform(1, 6): 4, chance.log_uniform(6, 32): 2.5})
    return float(size * chance.choice([-1, 1]))


@functools.lru_cache(maxsize=64)
def traced_spreads(*seed: int) -> list[Array]:
    """Point spread functions of one new lens, at one aperture and one place in the frame."""
    chance = Chance(*seed)
    design = _with_other_glass(chance.pick(TRAINING_DESIGNS), chance)
    design = design.stopped_down(chance.log_uniform(1, 2.5) if chance.happens(0.35) else 1)
    rays = optics.trace(design, chance.uniform(0, 0.95))
    focus = optics.best_focus(rays, 0.005)
    return [
        optics.point_spread(
            rays,
            # A longer lens of the same design is this one on finer pixels.
            chance.log_uniform(0.0022, 0.008),
            focus,
            _blur_radius(chance),
            optics.spectral_weights(_other_sensor(chance)),
            chance.log_uniform(0.4, 1),
            chance.uniform(0, 2 * math.pi),
        )
        for _ in range(SPREADS_PER_LENS)
    ]


def _core(kernel: Array) -> Array:
    """Where a kernel's sharpest part lies, which is what lca's measurement of the shift follows."""
    weight = np.square(cv2.GaussianBlur(kernel, (0, 0), 1.5))
    return np.asarray((np.indices(kernel.shape)[::-1] * weight).sum(axis=(1, 2)) / weight.sum())


def with_flare(chance: Chance, light: Array) -> Array:
    glare = chance.log_uniform(*chance.pick({(0.001, 0.05): 3, (0.04, 0.25): 1}))
    return np.asarray(light + (blurred(light, chance.log_uniform(1.5, 16)) - light) * glare)


def through_traced(chance: Chance, light: Array, kernels: Array) -> Views:
    """With its shift removed, as well as lca can measure that."""
    planes, of_white = cv2.split(light), kernels.sum(axis=1)
    seen = [np.asarray(sum(map(convolved, planes, row))).clip(0) for row in kernels]
    share = chance.uniform(0.6, 1.1)
    for colour in (RED, BLUE):
        seen[colour] = moved(seen[colour], (_core(of_white[colour]) - _core(of_white[GREEN])) * share)
    return Views(cv2.merge(seen), convolved(light, of_white[GREEN]).clip(0))


class DrawnLens:
    """Faults that the traced designs lack: a compact's violet veil, and a channel far out of focus."""

    def __init__(self, chance: Chance, light: Array, is_fast: bool) -> None:
        self.chance, self.is_fast = chance, is_fast
        self.softness = chance.log_uniform(0.4, 1.3)
        # The radius of green's circle of confusion: positive before the focus, negative behind it.
        self.defocus = _blur_radius(chance) * chance.happens(0.75 if is_fast else 0.15)
        self.planes = list(cv2.split(light))
        self.focused = [self._out_of_focus(plane, self.defocus) for plane in self.planes]

    def _out_of_focus(self, plane: Array, radius: float) -> Array:
        return convolved(plane, blob_kernel(abs(radius), self.softness))

    def _axial(self) -> list[Array]:
        """Red and blue focus apart from green: together, which gives magenta and green, or each alone."""
        chance, planes = self.chance, list(self.focused)
        apart = chance.log_uniform(0.7, 3.5) + abs(self.defocus) * chance.uniform(0, 0.12)
        together = chance.uniform(0.3, 1.2), chance.uniform(0.5, 1.2)
        alone = chance.uniform(0.8, 1.8), chance.normal(0, 0.2)
        parts = chance.pick({together: 8, alone: 3, alone[::-1]: 0.7})
        for colour, part in zip((RED, BLUE), parts, strict=True):
            planes[colour] = self._out_of_focus(self.planes[colour], self.defocus + apart * part)
        return planes

    def _with_red_halo(self) -> list[Array]:
        """Part of the red light is out of focus; or all but the red is, which gives a cyan halo."""
        chance, planes = self.chance, self.focused
        radius, share = math.hypot(chance.log_uniform(1.5, 9), self.defocus), chance.log_uniform(0.15, 1)
        soft = [
            focused + (self._out_of_focus(plane, radius) - focused) * share
            for focused, plane in zip(planes, self.planes, strict=True)
        ]
        if chance.happens(0.4):
            return [soft[RED], planes[GREEN], planes[BLUE]]
        self.focused = soft
        return [planes[RED], soft[GREEN], soft[BLUE]]

    def _shifted(self, planes: list[Array]) -> list[Array]:
        """What is left of a shift: violet on one side of a thing, and green on the other."""
        offset = self.chance.direction() * self.chance.log_uniform(0.2, 1.2)
        red = moved(planes[RED], offset * self.chance.uniform(0.2, 1.1))
        return [red, planes[GREEN], moved(planes[BLUE], offset)]

    def _with_veil(self, planes: list[Array]) -> list[Array]:
        """A share of the violet light, which both blue and red see, is far out of focus."""
        chance = self.chance
        radius = chance.log_uniform(*chance.pick({(1, 30): 3, (2, 10): 6, (12, 40): 1.5}))
        share = chance.log_uniform(0.04, 0.55)
        smear = chance.direction() * min(radius * chance.uniform(0.2, 1.5), 16) * chance.happens(0.5)
        rim = max(self.softness, radius * chance.uniform(0.03, 0.45))
        disc = math.hypot(radius * chance.uniform(0.3, 0.95), self.defocus)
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

    def views(self) -> Views:
        chance = self.chance
        if chance.happens(0.15):
            planes = self._with_red_halo()
        else:
            is_axial = chance.happens(0.7 if self.is_fast else 0.45 if self.defocus else 0.08)
            planes = self._axial() if is_axial else self.focused
            if chance.happens(0.15):
                planes = self._shifted(planes)
            if chance.happens(0.2 if is_axial else 0.97):
                planes = self._with_veil(planes)
        return Views(cv2.merge(planes), cv2.merge(self.focused))

"""Tracing rays through real lens designs, and the point spread functions that a sensor sees of them.

Lengths are in millimetres. The axis is z, and the object lies at infinity, in the plane of y and z.
"""

from __future__ import annotations

import math
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lcacore.model import GREEN, Array

_DATA = tomllib.loads(Path(__file__).with_name("optics.toml").read_text(encoding="utf-8"))
MICRONS = np.array(_DATA["sensor"]["nanometres"]) / 1000
SENSITIVITIES = np.array([_DATA["sensor"][colour] for colour in ("red", "green", "blue")])
# Fraunhofer's lines, by which glass is specified.
G_LINE, F_LINE, D_LINE, C_LINE = 0.43584, 0.48613, 0.58756, 0.65627
HALF_DIAGONAL = 21.6
# Enough rays to fill a disc of 30 pixels' radius evenly, and the rough search for the pupil before them.
RAYS, SCOUTING_RAYS = 3500, 6000
NEWTON_STEPS = 6
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Glass(NamedTuple):
    nd: float
    abbe: float
    anomaly: float

    def indices(self, microns: Array) -> Array:
        """By Conrady's formula, n = n0 + A / λ + B / λ^3.5."""

        def terms(wavelength: float | Array) -> Array:
            return np.array([wavelength**-1.0, wavelength**-3.5])

        dispersion, partial = (self.nd - 1) / self.abbe, 0.6438 - 0.001682 * self.abbe + self.anomaly
        a, b = np.linalg.solve(
            [terms(F_LINE) - terms(C_LINE), terms(G_LINE) - terms(F_LINE)], [dispersion, dispersion * partial]
        )
        return np.asarray(self.nd + a * (1 / microns - 1 / D_LINE) + b * (microns**-3.5 - D_LINE**-3.5))


class Surface(NamedTuple):
    curvature: float
    thickness: float
    diameter: float
    glass: Glass | None
    asphere: tuple[float, ...]

    def sag(self, squared: Array) -> tuple[Array, Array]:
        """The depth at a squared distance from the axis, and its derivative by that square."""
        conic, *terms = self.asphere or (0.0,)
        root = np.sqrt(1 - (1 + conic) * self.curvature**2 * squared)
        polynomial = np.polynomial.Polynomial([0, 0, *terms])
        return (
            self.curvature * squared / (1 + root) + polynomial(squared),
            self.curvature / (2 * root) + polynomial.deriv()(squared),
        )


@dataclass(frozen=True)
class Design:
    focal_length: float
    f_number: float
    stop: int
    surfaces: tuple[Surface, ...]

    def stopped_down(self, factor: float) -> Design:
        surfaces = list(self.surfaces)
        surfaces[self.stop] = surfaces[self.stop]._replace(diameter=surfaces[self.stop].diameter / factor)
        return replace(self, f_number=self.f_number * factor, surfaces=tuple(surfaces))


DESIGNS = {
    name: Design(
        lens["focal_length"],
        lens["f_number"],
        lens["stop"],
        tuple(
            Surface(radius and 1 / radius, thickness, diameter, Glass(*glass) if glass else None, (*asphere,))
            for radius, thickness, diameter, glass, asphere in lens["surfaces"]
        ),
    )
    for name, lens in _DATA["lenses"].items()
}
# These judge the network, so it never trains on them.
HELD_OUT = ("canon_fd_50_1.4", "sigma_35_1.4_dn")


class Rays(NamedTuple):
    """Where rays meet the sensor, and their slopes, as x + iy. Both are (wavelengths, rays); NaN is lost."""

    places: Array
    slopes: Array

    def at(self, defocus: float) -> Array:
        """The places on a sensor that is moved back by this much."""
        return self.places + defocus * self.slopes


def _meeting(surface: Surface, place: Array, depth: Array, lean: Array, ahead: Array) -> Array:
    """How far each ray travels to a surface. `lean` and `ahead` are its direction cosines."""
    curvature = surface.curvature
    offset = curvature * (np.abs(place) ** 2 + depth**2) - 2 * depth
    facing = ahead - curvature * ((place * lean.conj()).real + depth * ahead)
    distance = offset / (facing + np.sqrt(facing**2 - curvature * offset))
    if surface.asphere:
        distance = np.where(np.isnan(distance), -depth / ahead, distance)
        for _ in range(NEWTON_STEPS):
            reached = place + distance * lean
            sag, slope = surface.sag(np.abs(reached) ** 2)
            distance -= (depth + distance * ahead - sag) / (ahead - 2 * slope * (reached * lean.conj()).real)
    return np.asarray(distance)


@np.errstate(all="ignore")
def _traced(design: Design, starts: Array, angle: float, microns: Array) -> Rays:
    place = np.tile(starts, (len(microns), 1))
    depth, ahead = np.zeros(place.shape), np.full(place.shape, math.cos(angle))
    lean, index = np.full(place.shape, 1j * math.sin(angle)), np.ones((len(microns), 1))
    for surface in design.surfaces:
        distance = _meeting(surface, place, depth, lean, ahead)
        place, depth = place + distance * lean, depth + distance * ahead - surface.thickness
        squared = place.real**2 + place.imag**2
        squared[squared > (surface.diameter / 2) ** 2] = np.nan
        tilt = -2 * surface.sag(squared)[1]
        normal_ahead = (1 + tilt**2 * squared) ** -0.5
        normal = place * (tilt * normal_ahead)
        behind = surface.glass.indices(microns)[:, None] if surface.glass else np.ones_like(index)
        ratio, cosine = index / behind, (lean * normal.conj()).real + ahead * normal_ahead
        # Snell's law, for vectors.
        bend = np.sqrt(1 - ratio**2 * (1 - cosine**2)) - ratio * cosine
        lean, ahead, index = ratio * lean + bend * normal, ratio * ahead + bend * normal_ahead, behind
    return Rays(place - depth * lean / ahead, lean / ahead)


def _sunflower(count: int) -> Array:
    """Points that fill the unit disc evenly."""
    numbers = np.arange(count) + 0.5
    return np.asarray(np.sqrt(numbers / count) * np.exp(1j * GOLDEN_ANGLE * numbers))


def trace(design: Design, field: float) -> Rays:
    """The rays from one star, `field` of the way from the middle of a full frame to its corner."""
    angle, front = math.atan(field * HALF_DIAGONAL / design.focal_length), design.surfaces[0].diameter / 2
    starts = front * (1 + math.tan(angle)) * _sunflower(SCOUTING_RAYS)
    spacing = 2 * np.abs(starts).max() / math.sqrt(SCOUTING_RAYS)
    passing = starts[np.isfinite(_traced(design, starts, angle, np.array([D_LINE])).places[0])]
    if not len(passing):
        return trace(design, 0.9 * field)
    middle = passing.mean()
    across, down = (np.abs(part(passing - middle)).max() * 1.05 + spacing for part in (np.real, np.imag))
    disc = _sunflower(RAYS)
    return _traced(design, middle + across * disc.real + 1j * down * disc.imag, angle, MICRONS)


def spectral_weights(sensitivities: Array = SENSITIVITIES) -> Array:
    """How much of each of a scene's channels reaches each of the sensor's, at each wavelength.

    A scene's spectra are mixed from three smooth ones. Summed over wavelengths, this is the identity.
    """
    blue, red = 1 / (1 + np.exp((MICRONS - 0.495) / 0.015)), 1 / (1 + np.exp((0.585 - MICRONS) / 0.015))
    basis = np.array([red, 1 - red - blue, blue])
    spectra = np.linalg.inv(sensitivities @ basis.T).T @ basis
    return np.asarray(sensitivities[:, None] * spectra[None])


def _gaussian_matrix(side: int, sigma: float) -> Array:
    places = np.arange(side)
    return np.asarray(np.exp(-0.5 * ((places - places[:, None]) / sigma) ** 2), np.float32)


def _binned(places: Array, reach: int, softness: float) -> Array:
    """Each wavelength's rays as a picture that sums to 1. `places` are in pixels from its middle."""
    side, places = 2 * reach + 1, places + reach * (1 + 1j)
    is_inside = (np.minimum(places.real, places.imag) >= 0) & (
        np.maximum(places.real, places.imag) < side - 1
    )
    inside = places[is_inside]
    x, y = inside.real.astype(int), inside.imag.astype(int)
    first, across, down = (is_inside.nonzero()[0] * side + y) * side + x, inside.real - x, inside.imag - y
    counts = sum(
        np.bincount(first + step, share, len(places) * side * side)
        for step, share in (
            (0, (1 - across) * (1 - down)),
            (1, across * (1 - down)),
            (side, (1 - across) * down),
            (side + 1, across * down),
        )
    )
    blur = _gaussian_matrix(side, softness)
    pictures = blur @ np.asarray(counts, np.float32).reshape(-1, side, side) @ blur
    return np.asarray(pictures / (pictures.sum(axis=(1, 2), keepdims=True) + 1e-9))


def best_focus(rays: Rays, pitch: float) -> float:
    """Where green has its sharpest core, which is where a camera focuses."""
    green = Rays(*(part[SENSITIVITIES[GREEN].argmax()] for part in rays))
    places, slopes = (part[np.isfinite(part)] - np.nanmean(part) for part in green)
    least_spot = -(places * slopes.conj()).real.sum() / (np.abs(slopes) ** 2).sum()
    trials = least_spot + np.linspace(-0.15, 0.15, 25)
    spots = _binned((places + trials[:, None] * slopes) / pitch, 24, 0.8)
    return float(trials[np.square(spots).sum(axis=(1, 2)).argmax()])


def point_spread(
    rays: Rays,
    pitch: float,
    focus: float,
    blur: float,
    weights: Array,
    softness: float = 0.5,
    turn: float = 0,
) -> Array:
    """Kernels shaped (sensor's channel, scene's channel, side, side), centred on green's.

    `blur` is the radius of the circle of confusion in pixels: positive behind the focus, and negative
    before it. `softness` is the deviation of a Gaussian for diffraction, and `turn` an angle about the axis.
    """
    green = SENSITIVITIES[GREEN].argmax()
    cone = math.sqrt(2) * float(np.nanstd(rays.slopes[green]))
    places = rays.at(focus + blur * pitch / cone) * (np.exp(1j * turn) / pitch)
    places -= np.nanmedian(places[green].real) + 1j * np.nanmedian(places[green].imag)
    reach = min(int(np.nanquantile(np.abs(places[:, ::7]), 0.995) + 3 * softness) + 2, int(abs(blur)) + 36)
    # The rays of a wide disc lie apart, and must blend.
    softness = max(softness, abs(blur) / 45)
    return np.asarray(np.tensordot(weights, _binned(places, reach, softness), 1), np.float32)

"""A lens as the library knows it, seen through one camera's frame."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from lcacore.library.store import Record
from lcacore.library.surface import Surface
from lcacore.model import RADIAL_TERMS, TERMS, Aberration, Array, Curve, Frame, zoom_matrix
from lcacore.photo import Shot

Method = Literal["surface", "nearest"]

# Two photos cannot outvote each other, so a surface needs at least three.
FEWEST_FOR_SURFACE = 3
# Crop factors worked out from rounded EXIF differ by this much for one sensor.
SAME_SENSOR = 0.04
# How much a step away from the photos' settings is expected to change the shift, as a share of
# it: per factor of e in focal length, per stop, per dioptre, and per doubling of the frame.
DRIFT_WITH_FOCAL, DRIFT_WITH_STOP, DRIFT_WITH_DIOPTRE, DRIFT_WITH_FRAME = 0.8, 0.03, 0.04, 0.3
# The share by which one photo of a lens differs from the next, at the same settings.
SHOT_TO_SHOT = 0.02
# A lens with almost no aberration at one setting may still have this much at another, in pixels.
ORDINARY_SHIFT_PX = 0.3
# Steps smaller than this share are not worth a warning.
NOTABLE_DRIFT = 0.03
# A photo given less than this weight is shown as left out.
OUTVOTED = 0.05


def coverage_ratio(source: Shot, target: Shot) -> float | None:
    """How much more of the image circle the target's frame covers; None if that is unknown."""
    if source.crop_factor and target.crop_factor:
        ratio = source.crop_factor / target.crop_factor
        return 1.0 if abs(ratio - 1) < SAME_SENSOR else ratio
    return 1.0 if source.camera == target.camera else None


def _setting(shot: Shot, focal_length: float) -> Array:
    return np.array([focal_length, shot.aperture or np.nan, shot.focus_distance or np.nan])


def _drifts(settings: Array) -> Array:
    """Settings on scales where a difference is the share by which the shift may change."""
    focal_length, aperture, distance = np.moveaxis(settings, -1, 0)
    return np.stack(
        [
            DRIFT_WITH_FOCAL * np.log(focal_length),
            DRIFT_WITH_STOP * 2 * np.log2(aperture),
            DRIFT_WITH_DIOPTRE / np.maximum(distance, 0.1),
        ],
        axis=-1,
    )


class Profile:
    """Predicts from records, converted to `frame` on the body that `body` describes.

    Records from a body whose sensor size cannot be compared with that one's are left out.
    """

    def __init__(self, records: Sequence[Record], body: Shot, frame: Frame) -> None:
        self.frame = frame
        ratios = [coverage_ratio(record.shot, body) for record in records]
        self.records = [record for record, ratio in zip(records, ratios, strict=True) if ratio]
        self.ratios = np.array([ratio for ratio in ratios if ratio])
        self.settings = np.array([_setting(r.shot, r.focal_length) for r in self.records]).reshape(-1, 3)
        self._to_pixels = np.linalg.cholesky(frame.area_metric).T
        self._to_terms = np.linalg.inv(self._to_pixels)
        maps = np.array([self._to_pixels @ zoom_matrix(ratio) for ratio in self.ratios]).reshape(
            -1, 1, TERMS, TERMS
        )
        pairs = [record.aberration.curves for record in self.records]
        terms = np.array([[c.terms for c in pair] for pair in pairs]).reshape(-1, 2, TERMS, 1)
        covariances = np.array([[c.covariance for c in pair] for pair in pairs]).reshape(-1, 2, TERMS, TERMS)
        self._curves, self._covariances = (maps @ terms)[..., 0], maps @ covariances @ maps.swapaxes(2, 3)

    @cached_property
    def _surfaces(self) -> list[Surface]:
        return [Surface(self.settings, self._curves[:, c], self._covariances[:, c]) for c in range(2)]

    @property
    def outvoted(self) -> list[bool]:
        """For each record, whether the others contradict it."""
        if len(self.records) < FEWEST_FOR_SURFACE:
            return [False] * len(self.records)
        return list((np.maximum(*(s.distrust for s in self._surfaces)) > 1 / OUTVOTED).tolist())

    @property
    def trusted(self) -> list[Record]:
        """The records that are not outvoted."""
        return [record for record, out in zip(self.records, self.outvoted, strict=True) if not out]

    @property
    def usual_shot(self) -> Shot:
        """Leaves aperture and distance unsaid, so that a prediction takes the photos' usual ones."""
        return replace(self.records[0].shot, aperture=None, focus_distance=None)

    def measured(self, index: int) -> list[Curve]:
        """One record's red and blue curves, in this frame."""
        return [
            self._curve(*pair) for pair in zip(self._curves[index], self._covariances[index], strict=True)
        ]

    def _curve(self, coordinates: Array, covariance: Array) -> Curve:
        to_terms = self._to_terms
        return Curve.from_terms(self.frame, to_terms @ coordinates, to_terms @ covariance @ to_terms.T)

    def _nearest(self, setting: Array) -> tuple[list[tuple[Array, Array]], Array]:
        steps = np.abs(np.nan_to_num(_drifts(self.settings) - _drifts(setting)))
        doubts = np.trace(self._covariances, axis1=2, axis2=3).sum(axis=1)
        best = np.lexsort((doubts, np.linalg.norm(steps, axis=1).round(2)))[0]
        return list(zip(self._curves[best], self._covariances[best], strict=True)), steps[best]

    def predict(self, shot: Shot, focal_length: float, method: Method = "surface") -> Aberration:
        setting, count = _setting(shot, focal_length), len(self.records)
        if method == "nearest" or count < FEWEST_FOR_SURFACE:
            fits, steps = self._nearest(setting)
            basis, repeats = f"from the nearest of {count} photo{'s' * (count > 1)}", 1
        else:
            fits = [surface.at(setting) for surface in self._surfaces]
            seen, wanted = _drifts(self.settings), _drifts(setting)
            beyond = np.fmax(np.fmin.reduce(seen) - wanted, wanted - np.fmax.reduce(seen))
            steps, basis, repeats = np.nan_to_num(beyond).clip(0), f"fitted to {count} photos", count
        steps = np.append(steps, DRIFT_WITH_FRAME * max(math.log2(self.ratios.min()), 0))
        drift = float(np.linalg.norm(steps))
        curves = []
        for coordinates, covariance in fits:
            size = float(np.linalg.norm(coordinates))
            variance = (drift * max(size, ORDINARY_SHIFT_PX)) ** 2 + (SHOT_TO_SHOT * size) ** 2 / repeats
            # Such changes are mostly in the curve's overall size and bend.
            shares = np.array([0.7, 0.2, 0.03, 0.01] + [0.01] * (TERMS - RADIAL_TERMS))
            curves.append(self._curve(coordinates, covariance + np.diag(variance * shares)))
        reasons = (
            f"at {focal_length:g} mm",
            f"at f/{shot.aperture}",
            f"focused at {shot.focus_distance} m",
            "on so large a sensor",
        )
        unseen = [reason for reason, step in zip(reasons, steps, strict=True) if step > NOTABLE_DRIFT]
        if unseen:
            basis += f"; extrapolated, as none was taken {' or '.join(unseen)}"
        return Aberration(curves[0], curves[1], self.records[0].aberration.domain, "predicted", basis)


def own_profile(records: Sequence[Record]) -> Profile:
    """A lens seen through the largest sensor that it was measured on."""
    cameras = [record.shot.camera for record in records]
    widest = min(records, key=lambda r: (round(r.shot.crop_factor or 99, 1), -cameras.count(r.shot.camera)))
    return Profile(records, widest.shot, widest.aberration.frame)

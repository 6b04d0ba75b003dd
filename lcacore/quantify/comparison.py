"""Every measure at once, for two versions of one picture."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lcacore.develop.preview import exposure_for, for_display
from lcacore.estimate.matching import Fit
from lcacore.estimate.measurement import Measurement, measurement_of
from lcacore.formats.raw.rendering import develop_raw
from lcacore.image.orientation import upright
from lcacore.metadata.coefficients import to_json
from lcacore.model import Aberration, Array, Photo, UnsupportedError
from lcacore.quantify.curves import curve_area
from lcacore.quantify.difference import difference_maps, difference_reduction
from lcacore.quantify.residual import ShiftMap, shift_map
from lcacore.quantify.spectrum import spectrum_change

SPECTRUM_POINTS = 50
# A measurement less certain than this, in pixels, cannot tell a good correction from a bad one.
USELESS_PX = 0.5


Measurer = Callable[[Photo, tuple[float, float] | None], Measurement]


def _shift_alone(photo: Photo, centre: tuple[float, float] | None) -> Measurement:
    return measurement_of(photo, centre=centre)


@dataclass(frozen=True, eq=False)
class Version:
    """One picture and what is measured on it. `exposure` is the gain for showing a raw.

    It is measured about `centre` when that is first needed, unless `known` has the measurement.
    """

    photo: Photo
    exposure: float | None = None
    centre: tuple[float, float] | None = None
    known: Measurement | None = None
    measurer: Measurer = _shift_alone

    @classmethod
    def of(cls, photo: Photo, known: Measurement | None = None) -> Version:
        exposure = exposure_for(photo) if photo.domain == "sensor" else None
        return cls(photo, exposure, known.aberration.frame.centre if known else None, known)

    @cached_property
    def measurement(self) -> Measurement:
        return self.known or self.measurer(self.photo, self.centre)

    @property
    def fits(self) -> list[Fit]:
        return list(zip(self.aberration.curves, self.measurement.shifts, strict=True))

    @property
    def aberration(self) -> Aberration:
        return self.measurement.aberration

    @cached_property
    def shift_maps(self) -> list[ShiftMap]:
        return [shift_map(shifts, curve.frame) for curve, shifts in self.fits]

    @cached_property
    def view(self) -> Array:
        """8-bit pixels, not rotated."""
        if self.photo.domain == "sensor":
            return develop_raw(self.photo, self.exposure, draft=True).pixels
        return for_display(self.photo)

    @cached_property
    def differences(self) -> list[Array]:
        return difference_maps(self.view)

    @property
    def rms_px(self) -> float | None:
        """The shift to expect, red and blue in quadrature; None if it cannot be measured.

        It includes the uncertainty, so a picture never seems better than can be known.
        """
        size = math.hypot(*(curve.rms_px for curve in self.aberration.curves))
        uncertainty = math.hypot(*(curve.uncertainty_px or 0 for curve in self.aberration.curves))
        return (
            None
            if self.aberration.status == "unmeasurable" and uncertainty > USELESS_PX
            else float(np.hypot(size, uncertainty))
        )


def _upright(photo: Photo) -> Photo:
    photo = develop_raw(photo) if photo.domain == "sensor" else photo
    return replace(
        photo, pixels=np.ascontiguousarray(upright(photo.pixels, photo.orientation)), orientation=1
    )


class Comparison:
    """`halo_crops` show the worst halo, if there is one, before and after it is removed."""

    def __init__(self, before: Version, after: Photo, halo_crops: tuple[Array, Array] | None = None) -> None:
        self.halo_crops = halo_crops
        if before.photo.orientation != after.orientation:
            before, after = Version(_upright(before.photo), measurer=before.measurer), _upright(after)
        first = before.photo
        if (first.width, first.height) != (after.width, after.height):
            raise UnsupportedError(
                f"{after.path}: is {after.width} x {after.height} pixels but {first.path} is {first.width} x "
                f"{first.height}; export both at the same size, with the same crop"
            )
        self.before = before
        self.after = before if after.pixels is first.pixels else replace(before, photo=after, known=None)

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        return spectrum_change(self.before.view, self.after.view)

    @cached_property
    def reductions(self) -> list[float]:
        return difference_reduction(self.before.differences, self.after.differences)

    @property
    def share_left(self) -> float | None:
        """Of the shift; None if there was none to speak of, or either cannot be measured."""
        was, now = self.before.rms_px, self.after.rms_px
        return now / was if was and now is not None and self.before.aberration.status == "measured" else None

    def to_json(self) -> dict[str, Any]:
        def describe(version: Version) -> dict[str, Any]:
            residuals = dict(zip(("red", "blue"), (m.rms_px for m in version.shift_maps), strict=True))
            return {"file": str(version.photo.path), **to_json(version.aberration), "residual_px": residuals}

        def by_colour(values: list[float]) -> dict[str, float]:
            return dict(zip(("red", "blue"), (round(value, 6) for value in values), strict=True))

        pairs = zip(self.before.aberration.curves, self.after.aberration.curves, strict=True)
        radius, measurable = (
            self.before.aberration.frame.radius,
            None not in (self.before.rms_px, self.after.rms_px),
        )
        frequencies = np.linspace(0, 0.5, SPECTRUM_POINTS + 1)[1:]
        return {
            "format_version": 1,
            "before": describe(self.before),
            "after": describe(self.after),
            "share_left": self.share_left,
            "difference_reduction": by_colour(self.reductions),
            "curve_area_px": by_colour(
                [radius * curve_area(a.coefficients, b.coefficients) for a, b in pairs]
            )
            if measurable
            else None,
            "spectrum": {
                "cycles_per_px": frequencies.round(4).tolist(),
                "change_db": np.interp(frequencies, *self.spectrum).round(4).tolist(),
            },
        }

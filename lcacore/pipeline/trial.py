"""A correction that is made only to be looked at, and any two pictures side by side."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lcacore import correction
from lcacore.estimate.measurement import Measurement
from lcacore.image.pooling import pooled
from lcacore.model import GREEN, Array, Photo, Region, bounds_of
from lcacore.pipeline.analysis import exposure_of
from lcacore.pipeline.plan import Plan
from lcacore.pipeline.planner import Planner
from lcacore.pipeline.settings import Coordinate, Settings
from lcacore.quantify.comparison import Comparison, Version

HALO_CROP, CORNER_CROP = 96, 64


def _worst_halo(planner: Planner, settings: Settings, plan: Plan) -> tuple[Array, Array] | None:
    """The strongest halo's place as it is, and as `--defringe` leaves it."""
    halo, photo = plan.found.halo, planner.photo
    if halo is None or halo.worst is None:
        return None
    result = planner.result(
        settings if plan.removal else replace(settings, defringe=True, defringe_strength=1)
    )
    region = Region.around(*halo.worst, HALO_CROP, HALO_CROP, bounds_of(photo))
    before, after = (correction.Display(each, planner.exposure) for each in (photo, result.corrected()))
    return before.shown(region), after.shown(region)


def try_correction(photo: Photo, settings: Settings) -> tuple[Plan, Comparison]:
    """What `lca correct` would make of the photo, beside the photo as it is."""
    planner = Planner(photo, needs_library=True)
    result = planner.result(settings)
    own = planner.measurement(replace(settings, method="fast"))
    before = Version.of(photo, replace(own, aberration=replace(own.aberration, halo=result.plan.found.halo)))
    return result.plan, Comparison(before, result.corrected(), _worst_halo(planner, settings, result.plan))


def _with_halo(photo: Photo, centre: tuple[float, float] | None) -> Measurement:
    planner = Planner(photo)
    settings = Settings(centre=centre and (Coordinate(centre[0]), Coordinate(centre[1])))
    return replace(planner.measurement(settings), aberration=planner.survey(settings).found)


def compare(before: Photo, after: Photo) -> Comparison:
    return Comparison(replace(Version.of(before), measurer=_with_halo), after)


def _bilinear(plane: Array, places: Array) -> Array:
    x, y = np.moveaxis(places.clip(0, np.subtract(plane.shape[::-1], 1.001)), -1, 0)
    left, top = x.astype(int), y.astype(int)
    upper, lower = (
        plane[row, left] + (x - left) * (plane[row, left + 1] - plane[row, left]) for row in (top, top + 1)
    )
    return np.asarray(upper + (y - top) * (lower - upper), np.float32)


def corners_through(photo: Photo, sources: Callable[[Region], Array]) -> list[tuple[Array, Array]]:
    """The strongest edges near each corner, as they are and as another program would resample them.

    `sources` gives the (x, y) at which it reads each colour of a region, shaped (height, width, 3, 2).
    """
    display, bounds, pairs = correction.Display(photo, exposure_of(photo)), bounds_of(photo), []
    for x, y in itertools.product((0, photo.width), (0, photo.height)):
        corner = Region.around(x, y, photo.width // 4, photo.height // 4, bounds)
        green = display.roots(corner)[GREEN].clip(0, 1)
        edges = pooled(np.square(np.gradient(green)).sum(axis=0), CORNER_CROP // 2, np.add)
        row, column = (np.array(np.unravel_index(edges.argmax(), edges.shape)) + 0.5) * (CORNER_CROP // 2)
        region = Region.around(corner.left + column, corner.top + row, CORNER_CROP, CORNER_CROP, bounds)
        outer = region.grown(CORNER_CROP, bounds)
        light, places = np.square(display.roots(outer)), sources(region) - np.array(outer[:2])
        moved = np.sqrt([_bilinear(plane, places[:, :, colour]) for colour, plane in enumerate(light)])
        pairs.append((display.shown(region), display.in_srgb(moved)))
    return pairs

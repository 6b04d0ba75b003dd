"""A correction that is made only to be looked at, and any two pictures side by side."""

from __future__ import annotations

from dataclasses import replace

from lcacore.estimate.measurement import Measurement
from lcacore.model import Array, Photo, Region, bounds_of
from lcacore.pipeline.change import shown_region
from lcacore.pipeline.plan import Plan
from lcacore.pipeline.planner import Planner
from lcacore.pipeline.settings import Coordinate, Settings
from lcacore.quantify.comparison import Comparison, Version

HALO_CROP = 96


def _worst_halo(planner: Planner, settings: Settings, plan: Plan) -> tuple[Array, Array] | None:
    """The strongest halo's place as it is, and as `--defringe` leaves it."""
    halo, photo = plan.found.halo, planner.photo
    if halo is None or halo.worst is None:
        return None
    result = planner.result(
        settings if plan.removal else replace(settings, defringe=True, defringe_strength=1)
    )
    region = Region.around(*halo.worst, HALO_CROP, HALO_CROP, bounds_of(photo))
    return shown_region(photo, region, planner.exposure), shown_region(
        result.corrected(), region, planner.exposure
    )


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

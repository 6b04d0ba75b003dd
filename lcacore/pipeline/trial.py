"""A correction that is made only to be looked at."""

from __future__ import annotations

from dataclasses import replace

from lcacore import correction
from lcacore.model import Array, Photo
from lcacore.pipeline.change import part_of
from lcacore.pipeline.correcting import plan_file
from lcacore.pipeline.plan import Result, apply
from lcacore.pipeline.planner import Planner
from lcacore.pipeline.settings import Settings
from lcacore.quantify.comparison import Comparison, Version

# A halo is removed from a part of the picture this wide, and shown in a crop of that.
HALO_PART, HALO_CROP = 480, 96


def _worst_halo(photo: Photo, result: Result, exposure: float | None) -> tuple[Array, Array] | None:
    """The strongest halo's place as it is, and as `--defringe` leaves it."""
    halo = result.plan.found.halo
    if halo is None or halo.worst is None:
        return None
    left, top = (max(at - HALO_PART // 2, 0) // 24 * 24 for at in halo.worst)

    before, after = (part_of(whole, left, top, HALO_PART) for whole in (photo, result.photo))
    if "halo" not in result.plan.stages:
        after = replace(after, pixels=correction.HaloStage.for_photo(photo).apply(after).pixels)
    x, y = (max(at - start - HALO_CROP // 2, 0) for at, start in zip(halo.worst, (left, top), strict=True))
    first, second = (Version(p, exposure).view[y : y + HALO_CROP, x : x + HALO_CROP] for p in (before, after))
    return first, second


def try_correction(photo: Photo, settings: Settings) -> tuple[Result, Comparison]:
    """What `lca correct` would make of the photo, beside the photo as it is."""
    planner = Planner(photo)
    result = apply(photo, plan_file(planner, settings))
    own = planner.measurement(replace(settings, method="fast"))
    before = Version.of(photo, replace(own, aberration=replace(own.aberration, halo=result.plan.found.halo)))
    return result, Comparison(before, result.photo, _worst_halo(photo, result, before.exposure))

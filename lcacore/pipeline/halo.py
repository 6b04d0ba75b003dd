"""The purple fringes' part of a plan."""

from __future__ import annotations

import functools
from dataclasses import replace

from lcacore import correction
from lcacore.correction.stage import Corrected
from lcacore.estimate.halo import halo_of
from lcacore.model import Halo, Photo
from lcacore.pipeline.plan import Plan, Step
from lcacore.pipeline.settings import Settings


def _settle(plan: Plan, photo: Photo, done: Corrected) -> Plan:
    if done.pixels is photo.pixels:
        return plan.without("halo")
    return replace(
        plan, applied=replace(plan.applied, halo=replace(plan.found.halo or Halo(), status="measured"))
    )


class HaloPlanner:
    """The halo that is measured is only for telling the user. The stage decides place by place."""

    def __init__(self, photo: Photo) -> None:
        self._photo, self._halo = photo, functools.cache(functools.partial(halo_of, photo))

    def extend(self, plan: Plan, settings: Settings) -> Plan:
        photo = self._photo
        if settings.defringe or settings.looks_for_halo:
            plan = replace(plan, found=replace(plan.found, halo=self._halo(plan.found)))
        # The record of a halo's removal outlives a second correction of the shift.
        earlier = photo.earlier.halo if photo.earlier else None
        plan = replace(plan, applied=replace(plan.applied, halo=earlier))
        if not settings.removes_halo or settings.skips(earlier is not None):
            return plan
        return plan.with_step(
            Step(correction.HaloStage.for_photo(photo, settings.defringe_strength), _settle)
        )

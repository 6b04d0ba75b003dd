"""The shift's part of a plan."""

from __future__ import annotations

import functools
from dataclasses import replace

from lcacore import correction
from lcacore.image.threads import in_parallel
from lcacore.model import (
    BLUE,
    RED,
    SHIFT_LEFT,
    Aberration,
    Curve,
    Notice,
    Photo,
    Status,
    terms_from,
    worth_correcting,
)
from lcacore.pipeline.plan import Plan
from lcacore.pipeline.settings import ManualShift, Settings

AMOUNTS_IGNORED = Notice(
    "the amounts set by hand were not applied, as its shift was corrected already", "amounts_ignored"
)


def curves_to_apply(aberration: Aberration) -> dict[int, Curve]:
    """The channels that gain from being moved."""
    if aberration.status in ("negligible", "unmeasurable"):
        return {}
    return {
        colour: c for colour, c in zip((RED, BLUE), aberration.curves, strict=True) if worth_correcting(c)
    }


def _with_manual(curve: Curve, shift: ManualShift) -> Curve:
    terms = terms_from({"a": shift.outward, "offset x": shift.right, "offset y": shift.down})
    return curve.with_terms(curve.terms + terms / curve.frame.radius, None)


def _curves(found: Aberration, settings: Settings) -> dict[int, Curve]:
    wanted = found if settings.strength == 1 else found.scaled(settings.strength)
    curves = {} if settings.source == "manual" else curves_to_apply(wanted)
    for colour, shift in zip((RED, BLUE), settings.manual, strict=True):
        if any(shift):
            curves[colour] = _with_manual(curves.get(colour, Curve(found.frame)), shift)
    return curves


class ShiftPlanner:
    def __init__(self, photo: Photo) -> None:
        self._photo = photo
        self._mixing = functools.cache(lambda *known: correction.mixing_of(photo, *known))
        self._visibility = functools.cache(
            lambda colour, curve: correction.visibility_of(photo, colour, curve)
        )

    def _stage(
        self, found: Aberration, curves: dict[int, Curve], strength: float = 1.0
    ) -> correction.LateralStage:
        evident = curves_to_apply(found)
        by_colour = in_parallel(lambda colour: self._visibility(colour, evident.get(colour)), curves)
        visibilities = dict(zip(curves, by_colour, strict=True))
        # What the user set by hand, or gave with no uncertainty, is applied as it is.
        is_measured = all(curve.term_covariance is not None for curve in curves.values())
        is_mixed = evident.keys() >= curves.keys() and self._mixing(
            tuple(evident.items()),
            tuple((colour, self._visibility(colour, c)) for colour, c in evident.items()),
        )
        return correction.LateralStage(curves, visibilities, is_measured and strength <= 1, is_mixed)

    def stage_for(self, found: Aberration) -> correction.LateralStage | None:
        """The one that removes all that was found."""
        curves = curves_to_apply(found)
        return self._stage(found, curves) if curves else None

    def extend(self, plan: Plan, settings: Settings) -> Plan:
        photo, found, has_manual = self._photo, plan.found, any(map(any, settings.manual))
        if settings.skips(photo.already_corrected):
            plan = replace(plan, idle_status="skipped", applied=photo.earlier or plan.applied)
            return plan.with_note(AMOUNTS_IGNORED) if has_manual else plan
        if settings.source == "manual" or (has_manual and not curves_to_apply(found)):
            plan = replace(plan, source="manual")
        elif found.status == "unmeasurable":
            return replace(plan, idle_status="unmeasurable")
        if not (curves := _curves(found, settings)):
            return plan.with_note(SHIFT_LEFT) if curves_to_apply(found) and not settings.strength else plan
        red, blue = (curves.get(colour, Curve(found.frame)) for colour in (RED, BLUE))
        status: Status = "predicted" if found.status == "predicted" else "measured"
        plan = replace(plan, applied=replace(plan.applied, red=red, blue=blue, status=status))
        return replace(plan, shift=self._stage(found, curves, settings.strength))

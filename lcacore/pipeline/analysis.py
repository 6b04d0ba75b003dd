"""Carrying out a plan. The costly work is done once, and then any region can be had at any strength."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from lcacore import correction
from lcacore.develop.preview import exposure_for
from lcacore.model import VISIBLE_LEVELS, WOULD_ADD_FRINGES, Array, Notice, Photo, Region, bounds_of, part_of
from lcacore.pipeline.plan import Plan

# Less of the picture than this is left alone without a word.
NOTABLE_SHARE = 0.003
# A part that is corrected by itself is cut into the same cells and blocks as the whole, by starting at a
# multiple of this many pixels.
PART_ALIGNMENT = 32
WRONG_COEFFICIENTS = Notice(
    "these coefficients add fringes to this picture", "wrong_coefficients", "measure it instead"
)
PARTS_LEFT = Notice(
    "parts that would have gained a fringe, such as added text, were left alone", "parts_left"
)
WOULD_NOT_SHOW = Notice("its colours are a little apart, but aligning them would not show", "would_not_show")
NOT_WORTH_COMPRESSING = Notice(
    "its fringes are so small that compressing it again would cost more than correcting them gains",
    "not_worth_compressing",
    "a TIFF would be corrected",
)

# It is called between the steps of some work, and may raise to stop that.
Checkpoint = Callable[[], None]


def exposure_of(photo: Photo) -> float:
    return exposure_for(photo) if photo.sensor else 1.0


class Analysis:
    """A photo with one plan's shift removed and checked, and what the network makes of that."""

    def __init__(self, photo: Photo, plan: Plan) -> None:
        self.photo, self._fringes = photo, list["correction.Fringes"]()
        done = plan.shift.apply(photo) if plan.shift else None
        self.is_refuted, self.left_alone = (done.is_refuted, done.left_alone) if done else (False, 0.0)
        # Coefficients that the user gave are applied even so.
        self.is_declined = self.is_refuted and plan.source != "coefficients"
        self.shifted = replace(photo, pixels=done.pixels) if done and not self.is_declined else photo

    def fringes(self, checkpoint: Checkpoint = lambda: None) -> correction.Fringes:
        if not self._fringes:
            self._fringes.append(correction.find_fringes(self.shifted, exposure_of(self.photo), checkpoint))
        return self._fringes[0]


@dataclass(frozen=True, eq=False)
class Result:
    """`plan` is final. `shifted` is the photo with as much of its shift removed as that says."""

    plan: Plan
    original: Photo
    shifted: Photo
    fringes: correction.Fringes | None = None

    def pixels_in(self, region: Region) -> Array:
        if self.fringes is None or self.plan.removal is None:
            return self.shifted.pixels[region.window]
        return correction.without_fringes(self.shifted, self.fringes, self.plan.removal, region)

    def corrected(self) -> Photo:
        """With the record of what was applied. If the plan declined, it is the original."""
        if self.plan.is_declined:
            return self.original
        pixels = self.pixels_in(bounds_of(self.original)) if self.fringes else self.shifted.pixels
        return replace(self.original, pixels=pixels, correction=self.plan.applied)


def _checked(plan: Plan, analysis: Analysis) -> Plan:
    plan = replace(plan, is_refuted=analysis.is_refuted)
    if analysis.is_declined:
        found = replace(plan.found, status="unmeasurable", message=WOULD_ADD_FRINGES)
        return replace(plan.without_shift("unmeasurable"), found=found)
    if analysis.is_refuted:
        return plan.with_note(WRONG_COEFFICIENTS)
    return plan.with_note(PARTS_LEFT) if analysis.left_alone >= NOTABLE_SHARE else plan


def if_worth_writing(plan: Plan) -> Plan:
    """What the user sets by hand or gives in a file is always applied."""
    if plan.stages != ("shift",) or plan.source in ("manual", "coefficients"):
        return plan
    if max(curve.rms_px for curve in plan.applied.curves) < plan.worth.least_shift_px:
        return plan.without_shift(plan.status).with_note(NOT_WORTH_COMPRESSING)
    if plan.worth.must_show and plan.visibility < VISIBLE_LEVELS:
        return plan.without_shift(plan.status).with_note(WOULD_NOT_SHOW)
    return plan


def apply(
    photo: Photo, plan: Plan, analysis: Analysis | None = None, checkpoint: Checkpoint = lambda: None
) -> Result:
    """Settle a plan on the whole of the photo that it was made for. `analysis` is one for the same shift."""
    if plan.removal is None:
        plan = if_worth_writing(plan)
    if not (plan.shift or plan.removal):
        return Result(plan, photo, photo)
    analysis = analysis or Analysis(photo, plan)
    plan, fringes = _checked(plan, analysis), None
    if plan.removal:
        fringes = analysis.fringes(checkpoint)
        plan = if_worth_writing(plan.with_halo(correction.halo_of(fringes, plan.removal.boldness)))
    if "halo" not in plan.stages:
        return Result(plan, photo, analysis.shifted if plan.shift else photo)
    plan = replace(plan, applied=replace(plan.applied, halo=plan.found.halo))
    return Result(plan, photo, analysis.shifted, fringes)


def apply_to_region(photo: Photo, plan: Plan, region: Region) -> Array:
    """About what `apply` gives in one region of a finished picture, without the wait for all of it."""
    margin = (plan.shift.margin if plan.shift else 0) + (correction.REACH if plan.removal else 0)
    outer = region.grown(margin, bounds_of(photo), PART_ALIGNMENT)
    part = part_of(photo, outer)
    if plan.shift:
        part = replace(part, pixels=plan.shift.apply(part, (outer.left, outer.top)).pixels)
    if plan.removal is None:
        return part.pixels[region.within(outer).window]
    return correction.without_fringes(
        part, correction.find_fringes(part, 1.0), plan.removal, region.within(outer)
    )

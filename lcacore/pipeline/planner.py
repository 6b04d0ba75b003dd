"""The one place that decides what happens to a photo."""

from __future__ import annotations

import functools
import logging
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from lcacore import correction
from lcacore.estimate.measurement import Measurement, measurement_of
from lcacore.library.fusion import combine, if_sure_enough
from lcacore.library.prediction import predict
from lcacore.library.profile import Method
from lcacore.library.store import opened
from lcacore.model import (
    SHIFT_LEFT,
    Aberration,
    Curve,
    Frame,
    LibraryError,
    Photo,
    as_notice,
    check_size,
    frame_of,
    is_corrected,
    label_of,
    reoriented,
)
from lcacore.pipeline.analysis import Analysis, Checkpoint, Result, apply, exposure_of, if_worth_writing
from lcacore.pipeline.given import from_file
from lcacore.pipeline.plan import Plan, Provenance
from lcacore.pipeline.settings import Settings
from lcacore.pipeline.shift import ShiftPlanner

log = logging.getLogger(__name__)


class Finding(NamedTuple):
    aberration: Aberration
    source: Provenance
    library_error: LibraryError | None = None


def _predict(photo: Photo, library: Path | None, method: Method, turned: int) -> Finding:
    # The library knows the lens as the sensor saw it.
    stored = Frame(photo.height, photo.width, None, 1 / photo.pixel_aspect) if turned > 4 else frame_of(photo)
    try:
        with opened(library) as store:
            predicted = predict(store, photo.shot, stored, photo.domain, method)
    except LibraryError as error:
        unknown = Curve(frame_of(photo))
        return Finding(
            Aberration(unknown, unknown, photo.domain, "unmeasurable", as_notice(error)), "library", error
        )
    if turned != 1:
        red, blue = (reoriented(curve, turned) for curve in predicted.curves)
        predicted = replace(predicted, red=red, blue=blue)
    return Finding(predicted, "library")


class Planner:
    """Makes plans for one photo. It keeps what it has worked out, so a dialog can ask again and again.

    A photo that is corrected in part can no longer be measured. `found_before` is what it showed until then.
    With `needs_library`, a damaged library is an error if nothing else may be used.
    """

    def __init__(
        self, photo: Photo, found_before: Aberration | None = None, needs_library: bool = False
    ) -> None:
        check_size(label_of(photo), photo.width, photo.height)
        self.photo, self._found_before, self._needs_library = photo, found_before, needs_library
        self._measurement = functools.cache(partial(measurement_of, photo))
        self._prediction = functools.cache(partial(_predict, photo))
        self._shift, self._samples = ShiftPlanner(photo), dict[Aberration, "correction.Sample"]()
        self._analyses: dict[Settings, Analysis] = {}

    def forget_library(self) -> None:
        """Call this when the lens library has changed."""
        self._prediction.cache_clear()
        self._analyses.clear()

    @functools.cached_property
    def exposure(self) -> float:
        return exposure_of(self.photo)

    def measurement(self, settings: Settings) -> Measurement:
        """What the photo alone shows of the shift."""
        return self._measurement(settings.method, settings.centre_in(self.photo.width, self.photo.height))

    def find(self, settings: Settings) -> Finding:
        """The lens's shift, from the sources that the settings allow."""
        if settings.coefficients is not None:
            return Finding(from_file(settings.coefficients, self.photo), "coefficients")
        if self._found_before is not None and settings.source == "auto" and not settings.centre:
            return Finding(self._found_before, "coefficients")
        from_library = partial(self._prediction, settings.library, settings.prediction, settings.turned)
        if settings.source == "library":
            return from_library()._replace(aberration=if_sure_enough(from_library().aberration))
        # Even by hand, the measurement tells whether the picture's fine detail is aligned already.
        own = self.measurement(settings).aberration
        if settings.source == "measure" or settings.centre or is_corrected(self.photo):
            return Finding(own, "measure")
        if error := from_library().library_error:
            return Finding(own, "measure", error)
        best, source = combine(own, from_library().aberration)
        if best.status == "unmeasurable":
            return Finding(replace(own, status="unmeasurable"), "measure")
        return Finding(best, source)

    def _sampled(self, plan: Plan) -> Plan:
        if plan.found not in self._samples:
            shift = self._shift.stage_for(plan.found)
            self._samples = {plan.found: correction.sample_of(self.photo, self.exposure, shift)}
        sample = self._samples[plan.found]
        halo = correction.halo_of(sample.fringes, plan.removal.boldness if plan.removal else 0)
        return replace(plan.with_halo(halo), shift_levels=sample.shift_levels)

    def plan(self, settings: Settings, finding: Finding | None = None) -> Plan:
        """Decide what to do, as far as a sample of the photo shows. With a `finding`, no shift is sought."""
        photo, (found, source, library_error) = self.photo, finding or self.find(settings)
        if library_error and self._needs_library and settings.source == "library":
            raise library_error
        nothing = Aberration(
            Curve(found.frame), Curve(found.frame), photo.domain, "negligible", found.message
        )
        notes: tuple[str, ...] = (as_notice(library_error),) if library_error and source != "library" else ()
        notes += photo.source.notes if photo.source else ()
        plan = Plan(found, source, nothing, notes=notes, library_error=library_error)
        plan = self._shift.extend(replace(plan, worth=settings.worth), settings)
        # The record of a halo's removal outlives a second correction of the shift.
        earlier = photo.earlier.halo if photo.earlier else None
        plan = replace(plan, applied=replace(plan.applied, halo=earlier))
        if settings.removes_halo and not settings.skips(earlier is not None):
            plan = replace(plan, removal=correction.Removal(settings.defringe_strength, settings.spared))
        plan = self._sampled(plan) if settings.is_sampled else plan
        log.debug("the shift is from %r, and the stages are %s", source, plan.stages or "none")
        return plan

    def survey(self, settings: Settings) -> Plan:
        """All that the photo alone shows, as the plan to remove it."""
        return self.plan(replace(settings, source="measure", defringe=True, force=True))

    def result(self, settings: Settings, checkpoint: Checkpoint = lambda: None) -> Result:
        """The plan, settled on the whole photo. It is quick if only the purple fringes' settings changed."""
        plan, key = self.plan(settings), settings.of_shift
        checkpoint()
        if key not in self._analyses:
            # One at a time, as each holds a whole picture.
            self._analyses.clear()
            self._analyses[key] = Analysis(self.photo, plan)
        return apply(self.photo, plan, self._analyses[key], checkpoint)


def foreseen(plan: Plan, settings: Settings) -> Plan:
    """The plan for other strengths, from the one that removes all. It needs no pixels."""
    removal = (
        correction.Removal(settings.defringe_strength) if plan.removal and settings.removes_halo else None
    )
    plan = replace(plan, removal=removal, worth=settings.worth)
    if plan.shift and not settings.strength:
        plan = plan.without_shift("negligible").with_note(SHIFT_LEFT)
    return if_worth_writing(plan)

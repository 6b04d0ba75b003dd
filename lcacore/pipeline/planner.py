"""The one place that decides what happens to a photo."""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Protocol

from lcacore.estimate.measurement import Measurement, measurement_of
from lcacore.library.fusion import combine, if_sure_enough
from lcacore.library.prediction import predict
from lcacore.library.profile import Method
from lcacore.library.store import opened
from lcacore.model import (
    Aberration,
    Curve,
    Frame,
    LibraryError,
    Photo,
    check_size,
    frame_of,
    is_corrected,
    label_of,
    reoriented,
)
from lcacore.pipeline.given import from_file
from lcacore.pipeline.halo import HaloPlanner
from lcacore.pipeline.outcome import Provenance
from lcacore.pipeline.plan import Plan
from lcacore.pipeline.settings import Settings
from lcacore.pipeline.shift import ShiftPlanner

log = logging.getLogger(__name__)


class StagePlanner(Protocol):
    def extend(self, plan: Plan, settings: Settings) -> Plan:
        """Add one stage's finding, record and notes to a plan, and its step if it is wanted."""


# The stages, in the order in which they run.
STAGE_PLANNERS: tuple[Callable[[Photo], StagePlanner], ...] = (ShiftPlanner, HaloPlanner)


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
            Aberration(unknown, unknown, photo.domain, "unmeasurable", str(error)), "library", error
        )
    if turned != 1:
        red, blue = (reoriented(curve, turned) for curve in predicted.curves)
        predicted = replace(predicted, red=red, blue=blue)
    return Finding(predicted, "library")


class Planner:
    """Makes plans for one photo. It keeps what it has measured, so a dialog can ask again and again.

    A photo that is corrected in part can no longer be measured. `found_before` is what it showed until then.
    """

    def __init__(self, photo: Photo, found_before: Aberration | None = None) -> None:
        check_size(label_of(photo), photo.width, photo.height)
        self.photo, self._found_before = photo, found_before
        self._measurement = functools.cache(partial(measurement_of, photo))
        self._prediction = functools.cache(partial(_predict, photo))
        self._stage_planners = [stage_planner(photo) for stage_planner in STAGE_PLANNERS]

    def forget_library(self) -> None:
        """Call this when the lens library has changed."""
        self._prediction.cache_clear()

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
            message = f"{own.message}, and the lens library cannot help (see `lca learn`)"
            return Finding(replace(own, status="unmeasurable", message=message), "measure")
        return Finding(best, source)

    def plan(self, settings: Settings, finding: Finding | None = None) -> Plan:
        """Decide what to do. With a `finding`, no shift is measured or looked up."""
        photo, (found, source, library_error) = self.photo, finding or self.find(settings)
        nothing = Aberration(
            Curve(found.frame), Curve(found.frame), photo.domain, "negligible", found.message
        )
        notes: tuple[str, ...] = (str(library_error),) if library_error and source != "library" else ()
        notes += photo.source.notes if photo.source else ()
        plan = Plan(found, source, nothing, notes=notes, library_error=library_error)
        for stage_planner in self._stage_planners:
            plan = stage_planner.extend(plan, settings)
        log.debug("the shift is from %r, and the stages are %s", source, plan.stages or "none")
        return plan

"""Correcting one file: from its job to its copy."""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from lcacore.formats.registry import FORMATS, Format
from lcacore.formats.source import source_of
from lcacore.formats.writing import check_format, left_behind, save
from lcacore.model import Curve, Header, Photo
from lcacore.pipeline import outputs
from lcacore.pipeline.change import change_between
from lcacore.pipeline.copies import copy_exactly
from lcacore.pipeline.job import SAME_FORMAT, Destination, Job
from lcacore.pipeline.opening import open_photo, warm_up
from lcacore.pipeline.outcome import NOT_CARRIED_OVER, Change, Outcome
from lcacore.pipeline.plan import Plan, Result, apply
from lcacore.pipeline.planner import Planner
from lcacore.pipeline.settings import Settings
from lcacore.storage import announcing, copy_dates, make_folder

log = logging.getLogger(__name__)

# Enough to fill a large window at the zoom that it opens with.
FIRST_LOOK_SIDE = 384
CORRECTED_ALREADY = "lca has corrected it already; add --force to do so again"
NOT_WORTH_ENCODING = (
    "its fringes are so small that compressing it again would cost more than correcting them gains; "
    "a TIFF would be corrected"
)


def plan_file(planner: Planner, settings: Settings) -> Plan:
    """A damaged library is an error only if nothing else may be used."""
    plan = planner.plan(settings)
    if plan.library_error and settings.source == "library":
        raise plan.library_error
    return plan


def _costs_more_than_it_gains(plan: Plan, photo: Photo, entry: Format) -> bool:
    """What the user sets by hand or gives in a file is always applied."""
    is_all = plan.stages == ("shift",) and plan.source not in ("manual", "coefficients")
    is_small = max(curve.rms_px for curve in plan.applied.curves) < entry.least_shift_px
    return is_all and is_small and source_of(photo).is_lossy


def _unmoved(plan: Plan, photo: Photo) -> Result:
    unmoved = Curve(plan.applied.frame)
    applied = replace(plan.applied, red=unmoved, blue=unmoved, status="negligible")
    idle = replace(plan.without("shift"), applied=applied, idle_status=plan.status)
    return apply(photo, idle.with_note(NOT_WORTH_ENCODING))


def _keeps_coding(header: Header, destination: Destination) -> bool:
    return outputs.format_for(header, destination).name == header.format and not destination.quality


def _corrected(job: Job, header: Header, outcome: Outcome, photo: Photo) -> tuple[Outcome, Result]:
    """All that is done before a copy is written, so that a preview shows what the copy gets."""
    planned = plan_file(Planner(photo), job.settings)
    result = apply(photo, planned)
    keeps_coding = _keeps_coding(header, job.destination or Destination())
    if keeps_coding and _costs_more_than_it_gains(result.plan, photo, FORMATS[header.format]):
        log.debug("the shift is too small to pay for encoding the file again")
        result = _unmoved(result.plan, photo)
    plan = result.plan
    found = (
        replace(plan.applied, message=None, halo=plan.found.halo) if plan.source == "manual" else plan.found
    )
    outcome = replace(
        outcome.with_finding(found, *plan.notes),
        status=plan.status,
        source=plan.source,
        stages=plan.stages,
        idle_stages=tuple(name for name in planned.stages if name not in plan.stages),
        is_refuted=plan.is_refuted,
    )
    if plan.status == "skipped":
        outcome = replace(outcome, reason=CORRECTED_ALREADY, found=None, source=None)
    if job.view == "crops" and plan.stages:
        outcome = replace(outcome, change=change_between(photo, result.photo, with_whole=False))
    return outcome, result


def try_file(job: Job, header: Header, outcome: Outcome, on_first_look: Callable[[Change], None]) -> Outcome:
    warm_up()
    photo = open_photo(job.file, job.settings)
    outcome, result = _corrected(job, header, outcome, photo)
    if job.view != "whole":
        return outcome
    on_first_look(change_between(photo, result.photo, with_whole=False, crop_side=FIRST_LOOK_SIDE))
    return replace(outcome, change=change_between(photo, result.photo, with_whole=True))


def _is_better_copied(photo: Photo, entry: Format) -> bool:
    """For a photo that needs no correction: whether lca's record is not worth changing the file for."""
    source = source_of(photo)
    return (
        bool(source.left_behind or entry.is_copied_plain)
        and not entry.is_raw
        and not len(source.metadata.annotations)
    )


def _saved(outcome: Outcome, photo: Photo, output: Path, destination: Destination) -> Outcome:
    make_folder(output.parent)
    save(photo, output, overwrite=True, compress=destination.compress, quality=destination.quality)
    copy_dates(outcome.file, output)
    outcome = replace(outcome, output=output, losses=tuple(left_behind(photo, output)))
    return outcome.with_note(NOT_CARRIED_OVER + ", ".join(outcome.losses)) if outcome.losses else outcome


def correct_file(job: Job, header: Header, outcome: Outcome, on_finishing: Callable[[], None]) -> Outcome:
    settings, destination = job.settings, job.destination or Destination(job.file.parent)
    if settings.skips(header.already_corrected) and not settings.removes_halo:
        return replace(outcome, status="skipped", reason=CORRECTED_ALREADY)
    entry, loaded = (
        outputs.format_for(header, destination),
        functools.cache(lambda: open_photo(job.file, settings)),
    )
    check_format(entry, header.domain, job.file)
    output = destination.file or outputs.default_output(
        job.file, destination.folder, entry.suffixes[0], loaded
    )
    is_done = outputs.is_done(
        output, [job.file, *destination.protected], destination.file is not None, settings.force
    )
    as_done = replace(
        outcome, status="skipped", reason=f"{output} exists already; add --force to replace it", output=output
    )
    if is_done and not (settings.removes_halo and outputs.awaits_defringing(output, job.file)):
        return as_done

    warm_up()
    outcome, result = _corrected(job, header, outcome, loaded())
    if is_done and "halo" not in outcome.stages:
        return as_done
    if result.plan.is_declined:
        return outcome
    # The uncorrected pixels must not outlive their use.
    loaded.cache_clear()

    with announcing(on_finishing):
        if (
            _keeps_coding(header, destination)
            and not result.plan.stages
            and _is_better_copied(result.photo, entry)
        ):
            copy_exactly(job.file, output)
            return replace(outcome, output=output)
        if destination.format == SAME_FORMAT and not (
            destination.file or entry.is_raw or entry.name == header.format
        ):
            outcome = outcome.with_note(
                f"written as {entry.label}: lca writes no {FORMATS[header.format].label}"
            )
        return _saved(outcome, result.photo, output, destination)

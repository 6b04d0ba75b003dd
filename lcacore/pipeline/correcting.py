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
from lcacore.model import CORRECTED_ALREADY, Header, Notice, Photo
from lcacore.pipeline import outputs
from lcacore.pipeline.analysis import apply
from lcacore.pipeline.change import change_between
from lcacore.pipeline.copies import copy_exactly
from lcacore.pipeline.job import SAME_FORMAT, Destination, Job
from lcacore.pipeline.opening import open_photo, warm_up
from lcacore.pipeline.outcome import Change, Outcome
from lcacore.pipeline.plan import Plan
from lcacore.pipeline.planner import Planner
from lcacore.storage import announcing, copy_dates, make_folder

log = logging.getLogger(__name__)

# Enough to fill a large window at the zoom that it opens with.
FIRST_LOOK_SIDE = 384


def _keeps_coding(header: Header, destination: Destination) -> bool:
    return outputs.format_for(header, destination).name == header.format and not destination.quality


def _corrected(job: Job, header: Header, outcome: Outcome, photo: Photo) -> tuple[Outcome, Plan, Photo]:
    """All that is done before a copy is written, so that a preview shows what the copy gets."""
    settings = job.settings
    if _keeps_coding(header, job.destination or Destination()) and source_of(photo).is_lossy:
        settings = replace(settings, least_shift_px=FORMATS[header.format].least_shift_px)
    result = apply(photo, Planner(photo, needs_library=True).plan(settings))
    outcome, corrected = outcome.with_plan(result.plan), result.corrected()
    if job.view == "crops" and result.plan.stages:
        outcome = replace(outcome, change=change_between(photo, corrected, with_whole=False))
    return outcome, result.plan, corrected


def try_file(job: Job, header: Header, outcome: Outcome, on_first_look: Callable[[Change], None]) -> Outcome:
    warm_up()
    photo = open_photo(job.file, job.settings)
    outcome, _, corrected = _corrected(job, header, outcome, photo)
    if job.view != "whole":
        return outcome
    on_first_look(change_between(photo, corrected, with_whole=False, crop_side=FIRST_LOOK_SIDE))
    return replace(outcome, change=change_between(photo, corrected, with_whole=True))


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
    return (
        outcome.with_note(Notice(f"not carried over: {', '.join(outcome.losses)}", "not_carried_over"))
        if outcome.losses
        else outcome
    )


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
    outcome, plan, corrected = _corrected(job, header, outcome, loaded())
    if is_done and "halo" not in outcome.stages:
        return as_done
    if plan.is_declined:
        return outcome
    # The uncorrected pixels must not outlive their use.
    loaded.cache_clear()

    with announcing(on_finishing):
        if _keeps_coding(header, destination) and not plan.stages and _is_better_copied(corrected, entry):
            copy_exactly(job.file, output)
            return replace(outcome, output=output)
        if destination.format == SAME_FORMAT and not (
            destination.file or entry.is_raw or entry.name == header.format
        ):
            outcome = outcome.with_note(
                f"written as {entry.label}: lca writes no {FORMATS[header.format].label}"
            )
        return _saved(outcome, corrected, output, destination)

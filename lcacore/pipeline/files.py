"""What each command does to one file."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from lcacore import image
from lcacore.estimate.measurement import measure
from lcacore.formats.reading import load, read_header
from lcacore.formats.registry import FORMATS
from lcacore.formats.source import source_of
from lcacore.formats.writing import check_format, left_behind, save
from lcacore.library.fusion import if_sure_enough
from lcacore.library.identity import file_hash, name_key
from lcacore.library.learning import NOTHING_OF_THE_LENS, learn, why_not_learnable, why_photo_not_learnable
from lcacore.library.prediction import predict
from lcacore.library.store import Store, opened
from lcacore.metadata.lens_name import UNNAMED, focal_range_with_converter
from lcacore.model import Aberration, ForeignFormatError, Frame, Header, LibraryError, Photo, Shot, explain
from lcacore.pipeline import outputs
from lcacore.pipeline.job import SAME_FORMAT, Action, Destination, Job
from lcacore.pipeline.outcome import Outcome
from lcacore.pipeline.plan import Plan, apply
from lcacore.pipeline.planner import Planner
from lcacore.pipeline.settings import Settings
from lcacore.storage import copy_dates, copy_file, make_folder

# The size that a prediction is stated for when neither the file nor the library knows the camera's.
USUAL_SIZE = (6000, 4000)
CORRECTED_ALREADY = "lca has corrected it already; add --force to do so again"


def _with_overrides(shot: Shot, settings: Settings) -> Shot:
    if settings.lens:
        focal_range = focal_range_with_converter(settings.lens, shot.teleconverter) or shot.focal_range
        shot = replace(shot, lens=settings.lens, lens_candidates=(), focal_range=focal_range)
    return replace(
        shot,
        focal_length=settings.focal_length or shot.focal_length,
        crop_factor=settings.crop_factor or shot.crop_factor,
    )


def open_photo(file: Path, settings: Settings) -> Photo:
    """Load a photo, with what the settings say of its lens and camera."""
    photo = load(file)
    return replace(photo, shot=_with_overrides(photo.shot, settings))


def warm_up() -> None:
    """Load the correction's kernels in the background, while a picture is read and measured."""
    threading.Thread(target=lambda: image.load_kernels(), daemon=True).start()


def _with_finding(outcome: Outcome, found: Aberration, *notes: str) -> Outcome:
    return replace(outcome, status=found.status, reason=found.message, found=found, notes=notes)


def _measure(job: Job, header: Header, outcome: Outcome) -> Outcome:
    photo = open_photo(job.file, job.settings)
    return _with_finding(
        outcome,
        measure(photo, method=job.settings.method, centre=job.settings.centre_in(photo.width, photo.height)),
        *source_of(photo).notes,
    )


def _learned_size(store: Store, header: Header) -> tuple[int, int]:
    known = (r for lens in store.lenses(header.shot.lens or "") for r in store.records(lens, header.domain))
    frames = (r.aberration.frame for r in known if r.shot.camera == header.shot.camera)
    return next(((frame.width, frame.height) for frame in frames), USUAL_SIZE)


def _lookup(job: Job, header: Header, outcome: Outcome) -> Outcome:
    with opened(job.settings.library) as store:
        frame = Frame(*(header.size or _learned_size(store, header)), None, header.pixel_aspect)
        predicted = predict(store, header.shot, frame, header.domain, job.settings.prediction)
    if header.size is None and predicted.status != "predicted":
        return replace(outcome, status=predicted.status, reason=predicted.message)
    is_unsure = if_sure_enough(predicted).status != predicted.status
    return _with_finding(outcome, predicted, *["too unsure for `lca correct` to apply"] * is_unsure)


def _as_known(outcome: Outcome) -> Outcome:
    return replace(outcome, status="skipped", reason="in the library already", notes=(), was_known=True)


def _learn(job: Job, header: Header, outcome: Outcome) -> Outcome:
    with opened(job.settings.library) as store:
        digest = file_hash(job.file)
        if store.has_file(digest):
            return _as_known(outcome)
        # Decode even so, or a damaged file would pass for one that merely lacks a lens name.
        photo = open_photo(job.file, job.settings)
        if reason := why_not_learnable(header.shot, header.already_corrected) or why_photo_not_learnable(
            photo
        ):
            return replace(outcome, status="skipped", reason=f"not learned: {reason}")
        found = measure(photo)
        if found.monochromatic:
            return replace(outcome, status="skipped", reason=f"not learned: {NOTHING_OF_THE_LENS}")
        outcome = _with_finding(outcome, found, *source_of(photo).notes)
        if found.status == "unmeasurable":
            return outcome
        outcome = replace(outcome, learned=learn(store, photo, found, digest))
        return outcome if outcome.learned else _as_known(outcome)


def plan_file(planner: Planner, settings: Settings) -> Plan:
    """A damaged library is an error only if nothing else may be used."""
    plan = planner.plan(settings)
    if plan.library_error and settings.source == "library":
        raise plan.library_error
    return plan


def _correct(job: Job, header: Header, outcome: Outcome) -> Outcome:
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
    reason = f"{output} exists already; add --force to replace it"
    as_done = replace(outcome, status="skipped", reason=reason, output=output)
    if is_done and not (settings.removes_halo and outputs.awaits_defringing(output, job.file)):
        return as_done
    warm_up()
    planned = plan_file(Planner(loaded()), settings)
    result = apply(loaded(), planned)
    plan, photo = result.plan, result.photo
    if is_done and "halo" not in plan.stages:
        return as_done
    idle = tuple(name for name in planned.stages if name not in plan.stages)
    outcome = replace(outcome, stages=plan.stages, idle_stages=idle)
    found = (
        replace(plan.applied, message=None, halo=plan.found.halo) if plan.source == "manual" else plan.found
    )
    outcome = replace(_with_finding(outcome, found, *plan.notes), status=plan.status, source=plan.source)
    if plan.status == "skipped":
        return replace(outcome, reason=CORRECTED_ALREADY, found=None, source=None)
    if plan.is_declined:
        return outcome
    # The uncorrected pixels must not outlive their use.
    loaded.cache_clear()
    make_folder(output.parent)
    if not plan.stages and entry.is_reencoded and entry.name == header.format and not destination.quality:
        copy_file(job.file, output)
        return replace(outcome, output=output)
    save(photo, output, overwrite=True, compress=destination.compress, quality=destination.quality)
    copy_dates(job.file, output)
    if destination.format == SAME_FORMAT and not (
        destination.file or entry.is_raw or entry.name == header.format
    ):
        own_kind = FORMATS[header.format].label
        outcome = replace(
            outcome, notes=(*outcome.notes, f"written as {entry.label}: lca writes no {own_kind}")
        )
    if losses := left_behind(photo, output):
        outcome = replace(outcome, notes=(*outcome.notes, f"not carried over: {', '.join(losses)}"))
    return replace(outcome, output=output)


ACTIONS: dict[Action, Callable[[Job, Header, Outcome], Outcome]] = {
    "info": lambda job, header, outcome: outcome,
    "measure": _measure,
    "lookup": _lookup,
    "learn": _learn,
    "correct": _correct,
}


def run(job: Job) -> Outcome:
    """Do one job. A failure is an outcome too, unless `LCA_DEBUG` is set."""
    outcome = Outcome(job.file)
    try:
        header = read_header(job.file)
        named, wanted = header.shot.lens, job.settings.lens
        is_overruled = named and wanted and UNNAMED not in named and name_key(named) != name_key(wanted)
        header = replace(header, shot=_with_overrides(header.shot, job.settings))
        outcome = replace(outcome, header=header, overruled_lens=named if is_overruled else None)
        return ACTIONS[job.action](job, header, outcome)
    except Exception as error:
        if isinstance(error, ForeignFormatError) and not job.was_named:
            reason = str(error).removeprefix(f"{job.file}: ")
            return replace(outcome, status="skipped", reason=reason, is_foreign=True)
        if os.environ.get("LCA_DEBUG"):
            raise
        # A photo knows itself by its absolute path, and the user by the one they gave.
        reason = explain(error, str(job.file)).replace(f"{job.file.absolute()}:", f"{job.file}:", 1)
        return replace(outcome, status="error", reason=reason, is_fatal=isinstance(error, LibraryError))

"""What each command does to one file."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace

from lcacore.formats.reading import read_header
from lcacore.library.fusion import if_sure_enough
from lcacore.library.identity import name_key
from lcacore.library.learning import NOTHING_OF_THE_LENS, learn, why_not_learnable, why_photo_not_learnable
from lcacore.library.prediction import predict
from lcacore.library.store import Store, opened
from lcacore.metadata.lens_name import UNNAMED
from lcacore.model import Frame, Header, Notice
from lcacore.pipeline.correcting import Correction
from lcacore.pipeline.job import Action, Job
from lcacore.pipeline.opening import open_photo, warm_up, with_overrides
from lcacore.pipeline.outcome import Outcome
from lcacore.pipeline.planner import Planner
from lcacore.pipeline.settings import Settings
from lcacore.storage import file_hash

# The size that a prediction is stated for when neither the file nor the library knows the camera's.
USUAL_SIZE = (6000, 4000)
TOO_UNSURE = Notice("this is too unsure to be applied", "too_unsure")
LEFT_OUT = Notice("it was left out", "left_out")
KNOWN_ALREADY = Notice("it is in the library already", "known_already")


def _measure(job: Job, header: Header, outcome: Outcome) -> Outcome:
    warm_up()
    plan = Planner(open_photo(job.file, job.settings)).survey(job.settings)
    # Here the status is that of the shift alone.
    return replace(outcome.with_plan(plan), status=plan.found.status)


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
    outcome = outcome.with_finding(predicted)
    return outcome if if_sure_enough(predicted).status == predicted.status else outcome.with_note(TOO_UNSURE)


def _as_known(outcome: Outcome) -> Outcome:
    return replace(outcome, status="skipped", reason=KNOWN_ALREADY, notes=(), was_known=True)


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
            return replace(outcome, status="skipped", reason=reason)
        plan = Planner(photo).survey(Settings())
        found = plan.found
        if found.monochromatic:
            return replace(outcome, status="skipped", reason=NOTHING_OF_THE_LENS)
        outcome = replace(outcome.with_plan(plan), status=found.status)
        if found.status == "unmeasurable":
            return outcome
        outcome = replace(outcome, learned=learn(store, photo, found, digest))
        return outcome if outcome.learned else _as_known(outcome)


ACTIONS: dict[Action, Callable[[Job, Header, Outcome], Outcome]] = {
    "info": lambda job, header, outcome: outcome,
    "try": lambda job, header, outcome: Correction(job, header).tried(outcome),
    "check": lambda job, header, outcome: Correction(job, header).checked(outcome),
    "pass": lambda job, header, outcome: replace(outcome, status="skipped", reason=LEFT_OUT),
    "measure": _measure,
    "lookup": _lookup,
    "learn": _learn,
}


def begun(job: Job) -> tuple[Header, Outcome]:
    """What the file says of itself, with the settings' overrides."""
    header = read_header(job.file)
    named, wanted = header.shot.lens, job.settings.lens
    is_overruled = named and wanted and UNNAMED not in named and name_key(named) != name_key(wanted)
    header = replace(header, shot=with_overrides(header.shot, job.settings))
    return header, Outcome(job.file, header=header, overruled_lens=named if is_overruled else None)


def run(job: Job, announce: Callable[[], None] = lambda: None) -> Outcome:
    """Do one job. A failure is an outcome too, unless `LCA_DEBUG` is set.

    `announce` is called just before a copy gets its name.
    """
    outcome = Outcome(job.file)
    try:
        header, outcome = begun(job)
        if job.action == "correct":
            return Correction(job, header).done(outcome, announce)
        return ACTIONS[job.action](job, header, outcome)
    except Exception as error:
        if (outcome := outcome.with_failure(error, job)).status == "error" and os.environ.get("LCA_DEBUG"):
            raise
        return outcome

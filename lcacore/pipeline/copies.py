"""Making an output folder complete: with the photos that got no correction, and each photo's companions."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from lcacore.drafts import drafting, make_folder
from lcacore.metadata.sidecar_files import COMPANIONS, SIDECARS, files_beside
from lcacore.model import Notice
from lcacore.pipeline.job import Destination, Job
from lcacore.pipeline.outcome import Outcome
from lcacore.pipeline.outputs import Place, give_name, place_for_uncorrected
from lcacore.pipeline.own_copies import remember_copy
from lcacore.pipeline.receipt import Original, Receipt
from lcacore.storage import copy_file, file_hash, is_copy, same_file

UNCORRECTED_REMAINS = Notice("its uncorrected copy is still in the output folder", "uncorrected_remains")


def copy_exactly(
    source: Path,
    place: Place,
    receipt: Receipt,
    find_place: Callable[[], Place],
    announce: Callable[[], None],
) -> Place:
    make_folder(place.path.parent)
    with open(source, "rb") as original, drafting(place.path, source) as draft:
        shutil.copyfileobj(original, draft.file)
        draft.finish(source)
        digest = file_hash(draft.path)
        announce()
        if (place := give_name(draft, find_place)).is_writable:
            remember_copy(place.path, digest, receipt.as_text())
    return place


def _with_uncorrected_copy(job: Job, destination: Destination, outcome: Outcome) -> Outcome:
    original = Original(job.file, lambda: outcome.pixels_hash)

    def find_place() -> Place:
        return place_for_uncorrected(job, destination, original)

    if (place := find_place()).is_writable:
        place = copy_exactly(job.file, place, original.receipt(destination.folder), find_place, lambda: None)
    outcome = replace(outcome, copy=place.path, copy_state=place.state)
    return outcome.with_note(place.why) if place.why else outcome


def _with_companions(outcome: Outcome, copy: Path) -> Outcome:
    """A converter's settings follow only an exact copy, as they may correct its fringes again."""
    source = outcome.file
    for companion in files_beside(source, COMPANIONS + SIDECARS if outcome.copy else COMPANIONS):
        own, new = (
            (source.name, copy.name) if companion.name.startswith(source.name) else (source.stem, copy.stem)
        )
        target = copy.with_name(new + companion.name.removeprefix(own))
        if is_copy(target, companion) or same_file(target, companion) or copy_file(companion, target):
            outcome = replace(outcome, companions=(*outcome.companions, companion))
        else:
            words = (
                f"{companion.name} was not copied, as {target.name} differs from it and may hold newer edits"
            )
            outcome = outcome.with_note(Notice(words, "companion_differs"))
    return outcome


def completed(job: Job, outcome: Outcome) -> Outcome:
    """Copy what the job's output folder still lacks of its photo, if the job asks for that."""
    destination = job.destination
    is_wanted = job.action in ("correct", "pass") and destination and destination.copies_the_rest
    if not (destination and is_wanted and os.path.isfile(job.file)) or outcome.obstacle:
        return outcome
    namesake = destination.folder / job.file.name
    if outcome.output and is_copy(namesake, job.file):
        outcome = outcome.with_note(UNCORRECTED_REMAINS)
    try:
        if not (outcome.output or same_file(namesake, job.file)):
            outcome = _with_uncorrected_copy(job, destination, outcome)
        return _with_companions(outcome, copy) if (copy := outcome.output or outcome.copy) else outcome
    except Exception as error:
        return outcome.with_failure(error, job)

"""Copying the photos that got no correction, so that the output folder lacks none."""

from __future__ import annotations

import itertools
import os
from dataclasses import replace
from pathlib import Path

from lcacore.metadata.sidecar_files import sidecars_of
from lcacore.model import LcaError, explain
from lcacore.pipeline.job import Job
from lcacore.pipeline.outcome import Outcome
from lcacore.pipeline.own_copies import remember_copy
from lcacore.storage import copy_file, is_copy, make_folder, same_file


def copy_exactly(source: Path, target: Path) -> None:
    make_folder(target.parent)
    copy_file(source, target)
    remember_copy(target)


def _copy_sidecars(source: Path, copy: Path) -> None:
    """One that is there already may hold newer edits, and stays."""
    for sidecar in sidecars_of(source, shares_stem=True):
        start = copy.name if sidecar.stem == source.name else copy.stem
        if not os.path.lexists(target := copy.with_name(start + sidecar.suffix)):
            copy_file(sidecar, target)


def _copied(source: Path, folder: Path) -> Path:
    """Under its own name, or the next that does not hold another file."""
    numbered = (f"{source.stem}_{number}{source.suffix}" for number in itertools.count(2))
    for target in (folder / name for name in itertools.chain([source.name], numbered)):
        if not os.path.lexists(target):
            break
        if is_copy(target, source):
            return target
    copy_exactly(source, target)
    return target


def with_copy(job: Job, outcome: Outcome) -> Outcome:
    """Copy the job's photo if it asks for that, and the photo has no output."""
    destination = job.destination
    is_wanted = job.action == "correct" and destination and destination.copies_the_rest
    if not (destination and is_wanted and os.path.isfile(job.file)):
        return outcome
    namesake = destination.folder / job.file.name
    if outcome.output and is_copy(namesake, job.file):
        return replace(outcome, notes=(*outcome.notes, "its uncorrected copy is still in the output folder"))
    if outcome.output or same_file(namesake, job.file):
        return outcome
    try:
        _copy_sidecars(job.file, copy := _copied(job.file, destination.folder))
        return replace(outcome, copy=copy)
    except (LcaError, OSError) as error:
        failure = f"not copied: {explain(error, str(job.file))}"
        return replace(outcome, status="error", notes=(*outcome.notes, failure))

"""What became of one file, for a front to put into words."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

from lcacore.model import (
    CORRECTED_ALREADY,
    VISIBLE_LEVELS,
    Aberration,
    Array,
    FolderError,
    ForeignFormatError,
    Header,
    LibraryError,
    Notice,
    Status,
    as_notice,
    explain,
)
from lcacore.pipeline.job import Destination, Job
from lcacore.pipeline.plan import Plan, Provenance, StageName

FileStatus = Literal[Status, "skipped", "error"]


# What a copy is to its original and the settings. "new" and "replaced" are of the run that wrote it.
CopyState = Literal["new", "replaced", "current", "out_of_date", "changed"]


class Change(NamedTuple):
    """The place that a correction changed most, in 8-bit sRGB, upright."""

    before: Array
    after: Array


class Obstacle(NamedTuple):
    """A failure that every photo bound for `folder` would meet; with None, every photo."""

    folder: str | None = None

    def blocks(self, job: Job) -> bool:
        return self.folder is None or bool(job.destination and _existing(job.destination) == self.folder)


def _existing(destination: Destination) -> str:
    """The folder in which its copy or its subfolder would be made."""
    folder = Path(os.path.abspath(destination.home))
    return str(next(filter(os.path.lexists, (folder, *folder.parents)), folder))


@dataclass(frozen=True)
class Outcome:
    """`reason` explains the status, and `notes` are what else the user should know."""

    file: Path
    status: FileStatus | None = None
    reason: str | None = None
    notes: tuple[str, ...] = ()
    header: Header | None = None
    found: Aberration | None = None
    source: Provenance | None = None
    output: Path | None = None
    # Where the original was copied to, for want of an output.
    copy: Path | None = None
    copy_state: CopyState | None = None
    # The files beside the original that the output folder has too.
    companions: tuple[Path, ...] = ()
    pixels_hash: str | None = None
    # These three are as in a `Plan`.
    stages: tuple[StageName, ...] = ()
    shift_levels: float | None = None
    visibility: float | None = None
    # What the original held that the output does not. One of the notes says so too.
    losses: tuple[str, ...] = ()
    change: Change | None = None
    # A small JPEG, upright.
    thumbnail: bytes | None = None
    learned: bool | None = None
    # Whether the library had this photo already.
    was_known: bool = False
    # The lens that the file names, if the settings named another.
    overruled_lens: str | None = None
    # Whether it was skipped for a format that lca does not read.
    is_foreign: bool = False
    obstacle: Obstacle | None = None
    # Whether an earlier file's outcome has told of this obstacle.
    is_repeat: bool = False

    @property
    def message(self) -> str | None:
        """For a terminal."""
        parts = filter(None, (self.reason, *self.notes))
        return "; ".join(as_notice(part).with_remedy for part in parts) or None

    @property
    def gains(self) -> bool:
        """Whether a corrected copy would look better than the original."""
        return bool(self.stages) and (self.visibility or 0) >= VISIBLE_LEVELS

    def with_finding(self, found: Aberration, *notes: str) -> Outcome:
        return replace(self, status=found.status, reason=found.message, found=found, notes=notes)

    def with_plan(self, plan: Plan) -> Outcome:
        if plan.status == "skipped":
            return replace(self, status="skipped", reason=CORRECTED_ALREADY, notes=plan.notes, visibility=0.0)
        is_manual = plan.source == "manual"
        found = replace(plan.applied, message=None, halo=plan.found.halo) if is_manual else plan.found
        return replace(
            self.with_finding(found, *plan.notes),
            status=plan.status,
            source=plan.source,
            stages=plan.stages,
            shift_levels=None if is_manual else plan.shift_levels,
            visibility=plan.visibility,
        )

    def with_note(self, note: str) -> Outcome:
        return replace(self, notes=(*self.notes, note))

    def with_losses(self, losses: list[str]) -> Outcome:
        note = Notice(f"not carried over: {', '.join(losses)}", "not_carried_over")
        return replace(self, losses=tuple(losses)).with_note(note) if losses else self

    def with_failure(self, error: Exception, job: Job) -> Outcome:
        if isinstance(error, ForeignFormatError) and not job.was_named:
            reason = Notice(str(error).removeprefix(f"{job.file}: "), "foreign_format")
            return replace(self, status="skipped", reason=reason, is_foreign=True)
        # A photo knows itself by its absolute path, and the user by the one they gave.
        reason = explain(error, str(self.file))
        reason = reason.reworded(reason.replace(f"{self.file.absolute()}:", f"{self.file}:", 1))
        obstacle = Obstacle() if isinstance(error, LibraryError) else None
        if isinstance(error, FolderError) and job.destination:
            obstacle = Obstacle() if error.is_disk_full else Obstacle(_existing(job.destination))
        return replace(self, status="error", reason=reason, obstacle=obstacle)

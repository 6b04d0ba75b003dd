"""What became of one file, for a front to put into words."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

from lcacore.model import CORRECTED_ALREADY, Aberration, Array, Header, Status, as_notice
from lcacore.pipeline.plan import Plan, Provenance, StageName

FileStatus = Literal[Status, "skipped", "error"]


class Change(NamedTuple):
    """What a correction did where it did most. The pictures are 8-bit sRGB, upright, before and after.

    `size` is the RMS change of colour in the `crops`, in levels. `place` is their middle (x, y) in
    the `whole` pictures, which are there only if the job asked for them.
    """

    size: float
    place: tuple[int, int]
    crops: tuple[Array, Array]
    whole: tuple[Array, Array] | None = None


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
    # These three are as in a `Plan`.
    stages: tuple[StageName, ...] = ()
    shift_levels: float | None = None
    visibility: float | None = None
    # What the original held that the output does not. One of the notes says so too.
    losses: tuple[str, ...] = ()
    change: Change | None = None
    learned: bool | None = None
    # Whether the library had this photo already.
    was_known: bool = False
    # The lens that the file names, if the settings named another.
    overruled_lens: str | None = None
    # Whether it was skipped for a format that lca does not read.
    is_foreign: bool = False
    # Whether every other file would fail in the same way.
    is_fatal: bool = False

    @property
    def message(self) -> str | None:
        """For a terminal."""
        parts = filter(None, (self.reason, *self.notes))
        return "; ".join(as_notice(part).with_remedy for part in parts) or None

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

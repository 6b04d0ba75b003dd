"""What became of one file, for a front to put into words."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

from lcacore.correction.stage import StageName
from lcacore.model import Aberration, Array, Header, Status

Provenance = Literal["measure", "library", "both", "coefficients", "manual"]
FileStatus = Literal[Status, "skipped", "error"]

NOT_CARRIED_OVER = "not carried over: "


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
    # The stages that changed the picture, and those that found nothing to change.
    stages: tuple[StageName, ...] = ()
    idle_stages: tuple[StageName, ...] = ()
    # What the original held that the output does not. One of the notes says so too.
    losses: tuple[str, ...] = ()
    change: Change | None = None
    # Whether the photo itself shows that the shift that was found is not its own.
    is_refuted: bool = False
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
        return "; ".join(filter(None, (self.reason, *self.notes))) or None

    def with_finding(self, found: Aberration, *notes: str) -> Outcome:
        return replace(self, status=found.status, reason=found.message, found=found, notes=notes)

    def with_note(self, note: str) -> Outcome:
        return replace(self, notes=(*self.notes, note))

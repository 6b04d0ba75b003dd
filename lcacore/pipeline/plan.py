"""What will be done to a photo."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from lcacore.model import Aberration, Curve, Halo, LibraryError, Status
from lcacore.pipeline.settings import Worth

if TYPE_CHECKING:
    from lcacore.correction import LateralStage, Removal

PlanStatus = Literal[Status, "skipped"]
Provenance = Literal["measure", "library", "both", "coefficients", "manual"]
StageName = Literal["shift", "halo"]


@dataclass(frozen=True, eq=False)
class Plan:
    """`found` is the lens's aberration and `source` where that came from. `applied` is the record to keep.

    `shift` and then `removal` do the work. If neither changes a pixel, the status is `idle_status`.
    """

    found: Aberration
    source: Provenance
    applied: Aberration
    idle_status: PlanStatus = "negligible"
    shift: LateralStage | None = None
    removal: Removal | None = None
    notes: tuple[str, ...] = ()
    # How visible the removal of the shift that was found is, in 8-bit levels.
    shift_levels: float | None = None
    worth: Worth = Worth()
    # Whether the photo itself shows that the shift is not its own.
    is_refuted: bool = False
    # Set if the lens library was wanted and could not be read.
    library_error: LibraryError | None = None

    @property
    def stages(self) -> tuple[StageName, ...]:
        """Those that change the picture."""
        stages: list[StageName] = ["shift"] if self.shift else []
        if self.removal and self.found.halo and self.found.halo.status == "measured":
            stages.append("halo")
        return tuple(stages)

    @property
    def status(self) -> PlanStatus:
        if not self.stages:
            return self.idle_status
        return self.applied.status if self.shift else "measured"

    @property
    def is_declined(self) -> bool:
        """Whether there is no result to write."""
        return self.status in ("unmeasurable", "skipped")

    @property
    def visibility(self) -> float:
        """How visible the whole change is where it is largest, as an RMS change of colour in 8-bit levels."""
        of_halo = (self.found.halo or Halo()).strength * self.removal.share if self.removal else 0
        parts = {"shift": self.shift_levels or 0, "halo": of_halo}
        return round(math.hypot(*(parts[stage] for stage in self.stages)), 1)

    def without_shift(self, idle_status: PlanStatus) -> Plan:
        unmoved = Curve(self.applied.frame)
        applied = replace(self.applied, red=unmoved, blue=unmoved, status="negligible")
        return replace(self, shift=None, applied=applied, idle_status=idle_status)

    def with_halo(self, halo: Halo) -> Plan:
        return replace(self, found=replace(self.found, halo=halo))

    def settled_like(self, final: Plan) -> Plan:
        """With what the whole photo showed when `final` was carried out."""
        plan = self.without_shift(final.idle_status) if final.is_refuted and not final.shift else self
        return replace(plan, found=final.found)

    def with_note(self, note: str) -> Plan:
        return replace(self, notes=(*self.notes, note))

"""What will be done to a photo, and doing it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from lcacore.correction.stage import BLOCK_ALIGNMENT, Corrected, Stage, StageName
from lcacore.model import Aberration, Array, LibraryError, Photo, Status
from lcacore.pipeline.outcome import Provenance

PlanStatus = Literal[Status, "skipped"]


class Step(NamedTuple):
    """A stage in a plan. `settle` amends the plan's record and notes by what the stage did to the photo."""

    stage: Stage
    settle: Callable[[Plan, Photo, Corrected], Plan]


@dataclass(frozen=True, eq=False)
class Plan:
    """`found` is the lens's aberration and `source` where that came from. `applied` is the record to keep.

    `steps` do the work, in order. With none the pixels stay as they are, and the status is `idle_status`.
    """

    found: Aberration
    source: Provenance
    applied: Aberration
    idle_status: PlanStatus = "negligible"
    steps: tuple[Step, ...] = ()
    notes: tuple[str, ...] = ()
    # Whether the photo itself shows that the shift is not its own.
    is_refuted: bool = False
    # Set if the lens library was wanted and could not be read.
    library_error: LibraryError | None = None

    @property
    def stages(self) -> tuple[StageName, ...]:
        return tuple(step.stage.name for step in self.steps)

    @property
    def status(self) -> PlanStatus:
        if not self.steps:
            return self.idle_status
        return self.applied.status if "shift" in self.stages else "measured"

    @property
    def is_declined(self) -> bool:
        """Whether there is no result to write."""
        return self.status in ("unmeasurable", "skipped")

    def with_step(self, step: Step) -> Plan:
        return replace(self, steps=(*self.steps, step))

    def without(self, name: StageName) -> Plan:
        return replace(self, steps=tuple(step for step in self.steps if step.stage.name != name))

    def with_note(self, note: str) -> Plan:
        return replace(self, notes=(*self.notes, note))


@dataclass(frozen=True, eq=False)
class Result:
    """`photo` carries the record of what was applied. If the plan declined, it is the original."""

    plan: Plan
    photo: Photo


def apply(photo: Photo, plan: Plan) -> Result:
    """Carry out a plan on the photo that it was made for.

    Only now does it show whether a stage has nothing to do, or would do harm. The result's plan
    lacks such stages.
    """
    corrected = photo
    for stage, settle in plan.steps:
        done = stage.apply(corrected)
        plan = settle(plan, corrected, done)
        if stage.name in plan.stages:
            corrected = replace(corrected, pixels=done.pixels)
    return Result(plan, photo if plan.is_declined else replace(corrected, correction=plan.applied))


def apply_to_region(photo: Photo, plan: Plan, left: int, top: int, width: int, height: int) -> Array:
    """The pixels that `apply` gives in one rectangle of a finished picture, for a quick preview."""
    margin = sum(step.stage.margin for step in plan.steps)
    x, y = (max(start - margin, 0) // BLOCK_ALIGNMENT * BLOCK_ALIGNMENT for start in (left, top))
    block = replace(photo, pixels=photo.pixels[y : top + height + margin, x : left + width + margin])
    for stage, _ in plan.steps:
        block = replace(block, pixels=stage.apply(block, (x, y)).pixels)
    return block.pixels[top - y : top - y + height, left - x : left - x + width]

"""What a window can ask of the darkroom, and what it gets. This loads no image library."""

from __future__ import annotations

from typing import NamedTuple

from lcacore.model import Array, Region
from lcacore.pipeline.job import Job
from lcacore.pipeline.outcome import Outcome


class Survey(NamedTuple):
    """What would this job do? Asked with a new `serial`, it is answered again."""

    job: Job
    serial: int = 0


class Look(NamedTuple):
    """Show what this job would do.

    `size` is that of the part to show, in the upright photo's pixels; with None, all is shown, reduced.
    `middle` is in stored pixels; with None, it is the place that changes most.
    """

    job: Job
    size: tuple[int, int] | None = None
    middle: tuple[int, int] | None = None


class Sight(NamedTuple):
    """`before` and `after` show `region` in 8-bit sRGB, as it is stored. `places` changed most."""

    outcome: Outcome
    bounds: Region
    orientation: int
    places: list[tuple[int, int]]
    region: Region
    before: Array
    after: Array


Task = Survey | Look
# A look that fails gets an outcome too.
Answer = Outcome | Sight

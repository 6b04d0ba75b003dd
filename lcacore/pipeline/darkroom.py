"""Photos that are analysed once, and then shown in any region, at any strength, through any strokes."""

from __future__ import annotations

import threading
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from lcacore import correction
from lcacore.formats.source import source_of
from lcacore.image.threads import in_parallel, strips
from lcacore.model import Array, Photo, Region, bounds_of, part_of
from lcacore.pipeline.analysis import Checkpoint, Result
from lcacore.pipeline.change import changed_blocks, most_changed, thumbnail_of
from lcacore.pipeline.correcting import Correction
from lcacore.pipeline.files import begun
from lcacore.pipeline.opening import warm_up
from lcacore.pipeline.outcome import Outcome
from lcacore.pipeline.plan import Plan
from lcacore.pipeline.planner import Planner, foreseen
from lcacore.pipeline.settings import Settings
from lcacore.pipeline.tasks import Look, Sight, Survey

# The whole photo is shown at no more than this many pixels along its longer side.
OVERVIEW_SIDE = 2048
STRIP_ROWS = 96
# A part of a raw is developed with this margin. It holds whole periods of every mosaic.
MARGIN = 48
EVERYTHING = Settings(defringe=True)


def _stamp(file: Path) -> tuple[int, int, int]:
    status = file.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


class Prepared:
    """All that is costly about one photo with its shift removed in one way."""

    def __init__(self, result: Result, exposure: float) -> None:
        self._result, self._exposure, self.bounds = result, exposure, bounds_of(result.original)
        self._step = -(-max(self.bounds[2:]) // OVERVIEW_SIDE)

    def is_for(self, result: Result) -> bool:
        return result.shifted is self._result.shifted and result.fringes is self._result.fringes

    def _shown(self, photo: Photo, region: Region) -> Array:
        return correction.Display(photo, self._exposure).shown(region)

    def _reduced(self, photo: Photo) -> Array:
        def strip(rows: tuple[int, int]) -> Array:
            shown = self._shown(photo, Region(0, rows[0], photo.width, rows[1]))
            return np.asarray(Image.fromarray(shown).reduce(self._step))

        return np.concatenate(in_parallel(strip, strips(photo.height, STRIP_ROWS * self._step)))

    @cached_property
    def places(self) -> list[tuple[int, int]]:
        result = self._result
        blocks = [changed_blocks(result.original, result.shifted, self._exposure)]
        if result.fringes and result.fringes.patches:
            blocks.append(correction.blocks_of(result.fringes, 0)[:, :3])
        return most_changed(np.concatenate(blocks), self.bounds)

    @cached_property
    def _overviews(self) -> tuple[Array, Array, correction.Overview | None]:
        result, before = self._result, self._reduced(self._result.original)
        shifted = before if result.shifted is result.original else self._reduced(result.shifted)
        return before, shifted, result.fringes and correction.Overview(result.fringes, self._step)

    def whole(self, result: Result) -> tuple[Array, Array]:
        before, shifted, fringes = self._overviews
        removal = result.plan.removal
        return before, fringes.removed_from(shifted, removal) if fringes and removal else shifted

    def part(self, result: Result, region: Region) -> tuple[Array, Array]:
        """The second holds the very pixels that a copy gets."""
        outer = region.grown(MARGIN, self.bounds, MARGIN) if result.original.sensor else region
        corrected = replace(
            part_of(result.original, outer), pixels=np.ascontiguousarray(result.pixels_in(outer))
        )
        return self._shown(result.original, region), self._shown(corrected, region.within(outer))


class Opened:
    """A decoded photo. One thread works on it at a time."""

    def __init__(self, work: Correction) -> None:
        self.stamp, self.lock = _stamp(work.job.file), threading.Lock()
        self.planner = Planner(work.photo, needs_library=True)
        self.prepared: Prepared | None = None
        # The settings for which it was prepared.
        self.shown_with: Settings | None = None


class Facts(NamedTuple):
    """The little that is kept of every photo. `plan` is the one to remove all that it has."""

    stamp: tuple[int, int, int]
    plan: Plan
    is_lossy: bool
    pixels_hash: str | None
    thumbnail: bytes


class Darkroom:
    def __init__(self) -> None:
        self._opened, self._facts = dict[Path, Opened](), dict[Path, Facts]()

    def keep_only(self, files: Collection[Path]) -> None:
        for file in self._opened.keys() - files:
            self._opened.pop(file, None)

    def is_quick(self, look: Look) -> bool:
        """Whether neither the shift nor the network must run for it."""
        opened, settings = self._opened.get(look.job.file), look.job.settings
        last = opened.shown_with if opened else None
        return (
            last is not None
            and last.of_shift == settings.of_shift
            and last.removes_halo >= settings.removes_halo
        )

    def _open(self, work: Correction, checkpoint: Checkpoint) -> Opened:
        file = work.job.file
        if (opened := self._opened.get(file)) is None or opened.stamp != _stamp(file):
            warm_up()
            opened = Opened(work)
            checkpoint()
        if file not in self._facts or self._facts[file].stamp != opened.stamp:
            photo = opened.planner.photo
            source, plan = source_of(photo), opened.planner.plan(EVERYTHING)
            self._facts[file] = Facts(
                opened.stamp, plan, source.is_lossy, source.content_hash, thumbnail_of(photo)
            )
        return opened

    def _told(self, outcome: Outcome, plan: Plan) -> Outcome:
        facts = self._facts[outcome.file]
        return replace(outcome.with_plan(plan), thumbnail=facts.thumbnail, pixels_hash=facts.pixels_hash)

    def survey(self, survey: Survey, checkpoint: Checkpoint) -> Outcome:
        """What saving would do, as far as a sample shows. Only the first for a photo is slow."""
        job, (header, outcome) = survey.job, begun(survey.job)
        work = Correction(job, header)
        if job.file not in self._facts or self._facts[job.file].stamp != _stamp(job.file):
            self._open(work, checkpoint)
        facts = self._facts[job.file]
        work.pixels_hash = facts.pixels_hash
        plan = foreseen(facts.plan, work.settings_for(facts.is_lossy))
        return work.checked(self._told(outcome, plan))

    def look(self, look: Look, checkpoint: Checkpoint) -> Sight:
        job, (header, outcome) = look.job, begun(look.job)
        work = Correction(job, header)
        opened = self._opened[job.file] = self._open(work, checkpoint)
        with opened.lock:
            facts = self._facts[job.file]
            if not self.is_quick(look):
                opened.shown_with = opened.prepared = None
            result = opened.planner.result(work.settings_for(facts.is_lossy), checkpoint)
            plan = result.plan
            if plan.removal and not plan.removal.boldness and job.settings.of_shift == EVERYTHING.of_shift:
                # The whole photo has now told more than its sample could.
                self._facts[job.file] = facts._replace(plan=facts.plan.settled_like(plan))
            if not (opened.prepared and opened.prepared.is_for(result)):
                opened.prepared = Prepared(result, opened.planner.exposure)
            prepared, orientation = opened.prepared, result.original.orientation
            region = prepared.bounds
            if look.size:
                size = look.size[::-1] if orientation > 4 else look.size
                region = Region.around(*(look.middle or prepared.places[0]), *size, prepared.bounds)
            before, after = prepared.part(result, region) if look.size else prepared.whole(result)
            if not self.is_quick(look):
                opened.shown_with = job.settings
        work.pixels_hash = facts.pixels_hash
        told = work.checked(self._told(outcome, plan))
        return Sight(told, prepared.bounds, orientation, prepared.places, region, before, after)

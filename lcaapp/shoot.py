"""The list of photos, what the user has chosen for each, and what the pipeline has said. It has no Qt."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

from lcaapp.preferences import Preferences
from lcacore import pipeline, report, storage
from lcacore.model import Stroke

State = Literal["waiting", "ready", "saved", "out of date", "edited", "left out", "failed"]
STATES: tuple[State, ...] = ("waiting", "ready", "saved", "out of date", "edited", "left out", "failed")
COPY_STATES: dict[object, State] = {"current": "saved", "out_of_date": "out of date", "changed": "edited"}
WAITING = "It is waiting to be measured."


class Choices(NamedTuple):
    """One photo's own. Where one is None, the list's setting or the pipeline's advice holds."""

    strength: int | None = None
    leaves_shift: bool = False
    strokes: tuple[Stroke, ...] = ()
    is_ticked: bool | None = None

    def in_words(self) -> list[str]:
        marks = {
            f"fringe strength {self.strength}%": self.strength is not None,
            "shift left alone": self.leaves_shift,
            "painted": self.strokes,
        }
        return [words for words, holds in marks.items() if holds]


@dataclass(eq=False)
class Entry:
    """`outcome` answers `surveyed`. It stays, and is shown, until the answer to a newer survey comes."""

    found: pipeline.Found
    choices: Choices
    # Of the pixels that the choices were made for. A card may come back with other photos of the same names.
    pixels_hash: str | None = None
    label: str = ""
    outcome: pipeline.Outcome | None = None
    surveyed: pipeline.Survey | None = None
    serial: int = 0
    # Why it could not be saved, the last time that was tried.
    failure: pipeline.Outcome | None = None

    @property
    def path(self) -> Path:
        return self.found.path

    @property
    def is_ticked(self) -> bool:
        if self.choices.is_ticked is not None:
            return self.choices.is_ticked
        return self.outcome is None or self.outcome.gains or self.outcome.copy_state == "current"

    @property
    def gain(self) -> float:
        """Photos that are not measured come last."""
        return -1.0 if self.outcome is None else self.outcome.visibility or 0.0

    @property
    def sentences(self) -> str:
        if self.failure:
            return " ".join(report.sentences("correct", self.failure))
        if self.outcome is None:
            return WAITING
        return " ".join(
            report.sentences("correct" if self.outcome.copy_state == "current" else "try", self.outcome)
        )


def _labels(paths: Sequence[Path]) -> list[str]:
    """Each with as many of its folders as tell it from its namesakes."""
    depths = [1] * len(paths)
    while True:
        ends = [path.parts[-depth:] for path, depth in zip(paths, depths, strict=True)]
        counts = Counter(ends)
        if len(counts) == len(ends):
            return [storage.printable(os.path.join(*end)) for end in ends]
        depths = [depth + (counts[end] > 1) for depth, end in zip(depths, ends, strict=True)]


class Shoot:
    def __init__(self, preferences: Preferences) -> None:
        self.preferences, self.entries = preferences, dict[Path, Entry]()
        # Photos that are not in the list now, but had choices when they were.
        self.remembered = dict[Path, Entry]()

    def _relabel(self) -> None:
        for entry, label in zip(self.entries.values(), _labels(list(self.entries)), strict=True):
            entry.label = label

    def add(self, pictures: Iterable[pipeline.Found]) -> list[Entry]:
        added = []
        for found in (each._replace(path=Path(os.path.abspath(each.path))) for each in pictures):
            if found.path not in self.entries:
                earlier = self.remembered.pop(found.path, Entry(found, Choices()))
                added.append(
                    self.entries.setdefault(found.path, Entry(found, earlier.choices, earlier.pixels_hash))
                )
        self._relabel()
        return added

    def remove(self, paths: Iterable[Path]) -> None:
        for entry in [self.entries.pop(path) for path in paths]:
            if entry.choices != Choices():
                self.remembered[entry.path] = Entry(entry.found, entry.choices, entry.pixels_hash)
        self._relabel()

    def strength_of(self, entry: Entry) -> int:
        usual = self.preferences.strength if self.preferences.defringe else 0
        return usual if entry.choices.strength is None else entry.choices.strength

    def _jobs(self, entries: Sequence[Entry]) -> list[pipeline.Job]:
        preferences = self.preferences
        destination = pipeline.Destination(
            format=None if preferences.format == "lossless" else preferences.format,
            copies_the_rest=bool(preferences.folder) and preferences.copies_the_rest,
            updates=True,
        )
        pictures, folder = (
            [e.found for e in entries],
            Path(preferences.folder) if preferences.folder else None,
        )
        jobs = pipeline.correction_jobs(pictures, pipeline.Settings(), folder, destination)
        return [
            job._replace(settings=self._settings(entry)) for job, entry in zip(jobs, entries, strict=True)
        ]

    def _settings(self, entry: Entry) -> pipeline.Settings:
        settings = pipeline.Settings(strength=0.0 if entry.choices.leaves_shift else 1.0)
        if percent := self.strength_of(entry):
            return replace(
                settings, defringe=True, defringe_strength=percent / 100, spared=entry.choices.strokes
            )
        return settings

    def job_of(self, entry: Entry) -> pipeline.Job:
        return self._jobs([entry])[0]

    def survey_of(self, entry: Entry) -> pipeline.Survey:
        return pipeline.Survey(self.job_of(entry), entry.serial)

    def jobs_to_save(self) -> list[pipeline.Job]:
        jobs = []
        for entry, job in zip(self.entries.values(), self._jobs(list(self.entries.values())), strict=True):
            assert job.destination is not None
            # Its tick is only a guess until it has been measured.
            is_guess = entry.outcome is None and entry.choices.is_ticked is None
            job = job._replace(destination=job.destination._replace(only_if_needed=is_guess))
            if entry.is_ticked:
                jobs.append(job._replace(view="crops"))
            elif self.preferences.folder and self.preferences.copies_the_rest:
                jobs.append(job._replace(action="pass"))
        return jobs

    def state_of(self, entry: Entry) -> State:
        outcome = entry.outcome
        if entry.failure or (outcome and outcome.status == "error"):
            return "failed"
        if not entry.is_ticked:
            return "left out"
        if outcome is None:
            return "waiting"
        if outcome.copy_state == "current" and entry.surveyed is None:
            return "out of date"
        return COPY_STATES.get(outcome.copy_state, "ready")

    def outdate(self, entries: Iterable[Entry]) -> None:
        """They must be surveyed again."""
        for entry in entries:
            entry.surveyed, entry.serial, entry.failure = None, entry.serial + 1, None

    def choose(self, entry: Entry, choices: Choices) -> None:
        job, entry.choices = self.job_of(entry), choices
        if job != self.job_of(entry):
            self.outdate([entry])

    def prefer(self, preferences: Preferences) -> None:
        same_copies = replace(preferences, strength=0, defringe=True) == replace(
            self.preferences, strength=0, defringe=True
        )
        self.preferences = preferences
        self.outdate(e for e in self.entries.values() if not same_copies or e.choices.strength is None)

    def take_survey(self, survey: pipeline.Survey, outcome: pipeline.Outcome) -> Entry | None:
        """Returns the entry that it changed."""
        if (entry := self.entries.get(survey.job.file)) is None or survey != self.survey_of(entry):
            return None
        entry.outcome, entry.surveyed = outcome, survey
        if outcome.pixels_hash and entry.pixels_hash not in (None, outcome.pixels_hash):
            self.choose(entry, Choices())
        entry.pixels_hash = outcome.pixels_hash or entry.pixels_hash
        return entry

    def take_look(self, look: pipeline.Look, outcome: pipeline.Outcome) -> Entry | None:
        """The whole photo says more than its sample did, so the row takes its words too."""
        if (entry := self.entries.get(look.job.file)) is None or look.job != self.job_of(entry):
            return None
        return self.take_survey(self.survey_of(entry), outcome)

    def take_saved(self, outcome: pipeline.Outcome) -> Entry:
        entry = self.entries[outcome.file]
        if outcome.status == "error":
            entry.failure = outcome
        elif outcome.output and outcome.found:
            saved = replace(outcome, copy_state="current", change=None)
            entry.failure = None
            self.take_survey(self.survey_of(entry), saved)
        else:
            self.outdate([entry])
        return entry

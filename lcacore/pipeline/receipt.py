"""What a copy records of its making: from which file, how, and what was found. docs/formats.md has more."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path

import lcacore
from lcacore import metadata
from lcacore.model import Halo, HaloZone, Notice, as_notice
from lcacore.pipeline.job import Destination, Job
from lcacore.pipeline.outcome import Outcome
from lcacore.pipeline.settings import Settings
from lcacore.storage import file_hash

FORMAT_VERSION = 1
# These say when a photo is written, or how quickly lca decides, and not what it gets.
UNRECORDED = ("force", "is_sampled", "worth")
# A JPEG has little room for XMP, so longer brush strokes are recorded by their hash alone.
MOST_STROKE_CHARACTERS = 6000
PLAIN_FINDINGS = ("status", "source", "shift_levels", "visibility")

Json = dict[str, object]


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:32]


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), sort_keys=True)


def recipe_of(job: Job) -> Json:
    """The settings that shape the copy, where they are not the defaults."""
    settings, usual, destination = job.settings, Settings(), job.destination or Destination()
    settings = settings if settings.removes_halo else settings.without_halo
    recipe: Json = {
        name: getattr(settings, name)
        for name in (each.name for each in fields(Settings))
        if name not in UNRECORDED and getattr(settings, name) != getattr(usual, name)
    }
    # A copy may be published, so it names no folder.
    if settings.library:
        recipe["library"] = settings.library.name
    if settings.coefficients:
        recipe["coefficients"] = file_hash(settings.coefficients)
    if len(strokes := _compact(settings.spared)) > MOST_STROKE_CHARACTERS:
        recipe["spared"] = _hash(strokes)
    if destination.quality:
        recipe["quality"] = destination.quality
    if destination.whole_frame:
        recipe["whole_frame"] = True
    if not destination.compress:
        recipe["compress"] = False
    return dict(json.loads(_compact(recipe)))


@dataclass(frozen=True)
class Receipt:
    """`original` is the hash of its file and sidecars, `pixels` that of its pixels, `places` of its path."""

    original: str
    pixels: str | None
    places: list[str]
    recipe: Json = field(default_factory=dict)
    findings: Json = field(default_factory=dict)
    version: str = field(default_factory=lambda: lcacore.__version__)

    def as_text(self) -> str:
        return _compact({"format_version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def of(cls, text: str | None) -> Receipt | None:
        """None if it is missing, damaged or from a later lca, for then it proves nothing."""
        with contextlib.suppress(ValueError, KeyError, TypeError, RecursionError):
            stored = json.loads(text or "")
            if stored["format_version"] == FORMAT_VERSION:
                receipt = cls(**{each.name: stored[each.name] for each in fields(cls)})
                return replace(receipt, places=list(map(str, receipt.places)), recipe=dict(receipt.recipe))
        return None


def places_of(original: Path, folder: Path) -> list[str]:
    """Its path by itself and from the copy's folder, so that either or both may be moved."""
    paths = [os.path.normcase(os.path.realpath(original))]
    # On Windows, there is no path from one drive to another.
    with contextlib.suppress(ValueError):
        paths.append(os.path.relpath(paths[0], os.path.normcase(os.path.realpath(folder))))
    return list(map(_hash, paths))


@dataclass
class Original:
    """`pixels` gives the hash of its pixels, which is slow. `annotations` are what its sidecars add."""

    path: Path
    pixels: Callable[[], str | None]
    annotations: str = ""

    @cached_property
    def fingerprint(self) -> str:
        return _hash(file_hash(self.path) + self.annotations)

    def receipt(self, folder: Path) -> Receipt:
        return Receipt(self.fingerprint, self.pixels(), places_of(self.path, folder))


def findings_of(outcome: Outcome) -> Json:
    assert outcome.found is not None
    return {
        **{name: getattr(outcome, name) for name in (*PLAIN_FINDINGS, "stages", "losses")},
        "reason": outcome.reason and as_notice(outcome.reason).to_json(),
        "notes": [as_notice(note).to_json() for note in outcome.notes],
        "found": metadata.coefficients.to_json(replace(outcome.found, message=None)),
    }


def with_findings(outcome: Outcome, receipt: Receipt) -> Outcome:
    """As it was when the copy was made."""
    stored = json.loads(_compact(receipt.findings))
    found, halo = stored["found"], stored["found"]["halo"]
    if halo:
        halo["zones"] = tuple(tuple(zone and HaloZone(**zone) for zone in row) for row in halo["zones"])
        halo = Halo(
            **halo | {"worst": halo["worst"] and tuple(halo["worst"]), "colours": tuple(halo["colours"])}
        )
    reason = stored["reason"] and Notice(**stored["reason"])
    unknown = {name: {"coefficients": [1, 0, 0, 0]} for name in ("red", "blue") if found[name] is None}
    aberration = metadata.coefficients.from_json(found | unknown)
    return replace(
        outcome,
        **{name: stored[name] for name in PLAIN_FINDINGS},
        stages=tuple(stored["stages"]),
        losses=tuple(stored["losses"]),
        reason=reason,
        notes=tuple(Notice(**note) for note in stored["notes"]),
        found=replace(aberration, status=found["status"], message=reason, halo=halo),
    )

"""What became of a photo, in sentences for someone who has no terminal."""

from __future__ import annotations

from collections.abc import Sequence

from lcacore.correction.stage import StageName
from lcacore.model import Aberration
from lcacore.pipeline.job import Action
from lcacore.pipeline.outcome import Outcome
from lcacore.report.wording import has_halo, severity
from lcacore.storage import printable


def _sentence(words: str) -> str:
    first = words[:1] if words.startswith("lca ") else words[:1].upper()
    return printable(f"{first}{words[1:].rstrip('.')}.")


def _why_not(outcome: Outcome) -> str | None:
    if outcome.status == "error" or outcome.is_foreign:
        reason = (outcome.reason or "").removeprefix(f"{outcome.file}: ")
        return (
            f"this file {reason}"
            if reason.startswith(("is ", "has ", "uses ", "cannot ", "made "))
            else reason
        )
    if outcome.status == "skipped":
        return "its copy is there already, and was kept" if outcome.output else "it was corrected before"
    if outcome.status == "unmeasurable" and outcome.is_refuted:
        return "a correction would add more fringes than it removes"
    return None


def _findings(outcome: Outcome) -> str:
    found = outcome.found
    assert found is not None
    if found.status == "unmeasurable" and not has_halo(found):
        return "there is too little sharp detail to measure the fringes"
    is_both = has_halo(found) and found.status in ("measured", "predicted")
    return severity(found) + ", and purple fringes" * is_both


def work_in_words(found: Aberration, stages: Sequence[StageName], verb: str = "removes") -> str:
    peak = max(curve.peak_px for curve in found.curves)
    kinds = {"shift": f"colour fringes up to {peak:.1f} pixels wide", "halo": "purple fringes"}
    return f"lca {verb} {', and '.join(kinds[stage] for stage in stages)}."


def outcome_in_words(action: Action, outcome: Outcome) -> str:
    """One sentence."""
    if reason := _why_not(outcome):
        return _sentence(reason)
    assert outcome.found is not None
    if outcome.stages:
        return work_in_words(outcome.found, outcome.stages, "removed" if action == "correct" else "removes")
    if action == "measure" or outcome.status == "unmeasurable":
        return _sentence(_findings(outcome))
    return (
        "It has only purple fringes, which were left."
        if has_halo(outcome.found) and not outcome.idle_stages
        else "It needs no correction."
    )


def notes_in_words(outcome: Outcome) -> list[str]:
    copied = ["It was copied as it is."] * (outcome.copy is not None)
    return [*map(_sentence, outcome.notes), *copied]

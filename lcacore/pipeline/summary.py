"""How a batch ends: what was done, what failed, and what was passed over."""

from __future__ import annotations

from collections import Counter

from lcacore.model import counted
from lcacore.pipeline import walk
from lcacore.pipeline.job import Action
from lcacore.pipeline.outcome import Outcome

DONE = {
    "measure": "measured",
    "correct": "corrected",
    "try": "would be corrected",
    "learn": "learned",
    "lookup": "predicted",
}
# More lines than this are no summary.
MOST_LISTED = 20
PASSED_OVER = {
    walk.OWN_OUTPUT: ("file", " that lca wrote (name one to have it read)"),
    walk.VIDEO: ("video", ""),
    walk.HIDDEN: ("hidden file", ""),
    walk.OTHER: ("file", " of another kind, such as a sidecar"),
}


def passed_over(search: walk.Search) -> list[str]:
    parts = [
        counted(search.passed_over[reason], noun) + rest
        for reason, (noun, rest) in PASSED_OVER.items()
        if search.passed_over[reason]
    ]
    parts += [f"{bundle}, which is a program's own folder (export its photos)" for bundle in search.bundles]
    return [f"Passed over: {'; '.join(parts)}."] if parts else []


def verdict_of(action: Action, outcome: Outcome) -> str:
    if (
        action in ("correct", "try")
        and outcome.status in ("negligible", "measured", "predicted")
        and not outcome.stages
    ):
        return "needed no correction"
    unknown = "not in the library" if action == "lookup" else "could not be measured"
    words = {"error": "failed", "skipped": "skipped", "unmeasurable": unknown}
    return words.get(outcome.status or "", DONE[action])


def with_name(outcome: Outcome) -> str:
    return f"{outcome.file}: {(outcome.message or '').removeprefix(f'{outcome.file}: ')}"


def listed(title: str, lines: list[str]) -> list[str]:
    more = [f"and {len(lines) - MOST_LISTED} more"] * (len(lines) > MOST_LISTED)
    return [f"{title}:", *(f"  {line}" for line in lines[:MOST_LISTED] + more)] if lines else []


def totals(action: Action, outcomes: list[Outcome], total: int, with_reasons: bool) -> list[str]:
    counts = Counter(verdict_of(action, outcome) for outcome in outcomes)
    counts["not reached"] = total - len(outcomes)
    parts = ", ".join(f"{number} {words}" for words, number in counts.items() if number)
    undone = (o for o in outcomes if o.status in ("error", "unmeasurable") or o.is_foreign)
    failures = sorted(undone, key=lambda outcome: outcome.status != "error")
    lines = [with_name(o) if with_reasons else f"{o.file} ({verdict_of(action, o)})" for o in failures]
    return [
        f"{counted(total, 'file')}: {parts}.",
        *listed("Not done", lines),
    ]


def losses(outcomes: list[Outcome]) -> list[str]:
    counts = Counter(loss for outcome in outcomes for loss in outcome.losses)
    lines = [f"{counted(number, 'photo')}: {loss}" for loss, number in counts.most_common()]
    return listed("Not carried over, so keep these originals", lines)

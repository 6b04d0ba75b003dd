"""How a batch ends: what was done, what failed, and what was passed over."""

from __future__ import annotations

from collections import Counter

from lcacli import terminal, walk, wording
from lcacore import pipeline

DONE = {"measure": "measured", "correct": "corrected", "learn": "learned", "lookup": "predicted"}
# More lines than this are no summary. `--verbose` and `--json` have them all.
MOST_LISTED = 20
PASSED_OVER = {
    walk.OWN_OUTPUT: ("file", " that lca wrote (name one to have it read)"),
    walk.VIDEO: ("video", ""),
    walk.HIDDEN: ("hidden file", ""),
    walk.OTHER: ("file", " of another kind, such as a sidecar"),
}


def passed_over(search: walk.Search) -> list[str]:
    parts = [
        terminal.count(search.passed_over[reason], noun) + rest
        for reason, (noun, rest) in PASSED_OVER.items()
        if search.passed_over[reason]
    ]
    parts += [f"{bundle}, which is a program's own folder (export its photos)" for bundle in search.bundles]
    return [f"Passed over: {'; '.join(parts)}."] if parts else []


def _in_brief(action: pipeline.Action, outcome: pipeline.Outcome) -> str:
    if (
        action == "correct"
        and outcome.status in ("negligible", "measured", "predicted")
        and not outcome.stages
    ):
        return "needed no correction"
    unknown = "not in the library" if action == "lookup" else "could not be measured"
    words = {"error": "failed", "skipped": "skipped", "unmeasurable": unknown}
    return words.get(outcome.status or "", DONE[action])


def with_name(outcome: pipeline.Outcome) -> str:
    return f"{outcome.file}: {(outcome.message or '').removeprefix(f'{outcome.file}: ')}"


def _listed(title: str, lines: list[str]) -> list[str]:
    more = [f"and {len(lines) - MOST_LISTED} more"] * (len(lines) > MOST_LISTED)
    return [f"{title}:", *(f"  {line}" for line in lines[:MOST_LISTED] + more)] if lines else []


def totals(
    action: pipeline.Action, outcomes: list[pipeline.Outcome], total: int, with_reasons: bool
) -> list[str]:
    counts = Counter(_in_brief(action, outcome) for outcome in outcomes)
    counts["not reached"] = total - len(outcomes)
    parts = ", ".join(f"{number} {words}" for words, number in counts.items() if number)
    undone = (o for o in outcomes if o.status in ("error", "unmeasurable") or o.is_foreign)
    failures = sorted(undone, key=lambda outcome: outcome.status != "error")
    lines = [with_name(o) if with_reasons else f"{o.file} ({_in_brief(action, o)})" for o in failures]
    return [
        f"{terminal.count(total, 'file')}: {parts}.",
        *_listed("Not done", lines),
    ]


def remarks(outcomes: list[pipeline.Outcome]) -> list[str]:
    """What each file's own lines would have said, for a run that did not show them."""
    said = Counter(
        note for o in outcomes for note in o.notes if not note.startswith(pipeline.NOT_CARRIED_OVER)
    )
    said.update(
        o.reason for o in outcomes if o.status == "skipped" and o.reason and not (o.output or o.is_foreign)
    )
    said["done in an earlier run; add --force to replace the result"] = sum(
        o.status == "skipped" and o.output is not None for o in outcomes
    )
    said["purple fringes, which `lca correct --defringe` removes"] = sum(
        map(wording.could_be_defringed, outcomes)
    )
    lines = [f"{terminal.count(number, 'photo')}: {words}" for words, number in said.most_common() if number]
    return _listed("Notes (--verbose says which photos)", lines)


def losses(outcomes: list[pipeline.Outcome]) -> list[str]:
    counts = Counter(loss for outcome in outcomes for loss in outcome.losses)
    lines = [f"{terminal.count(number, 'photo')}: {loss}" for loss, number in counts.most_common()]
    return _listed("Not carried over, so keep these originals", lines)

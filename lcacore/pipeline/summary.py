"""How a batch ends: what was done, what failed, and what was passed over."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from lcacore.model import as_notice, counted
from lcacore.pipeline import walk
from lcacore.pipeline.job import Action, Job
from lcacore.pipeline.outcome import Outcome

DONE = {
    "measure": "measured",
    "correct": "corrected",
    "try": "would be corrected",
    "learn": "learned",
    "lookup": "predicted",
}
KEPT = {"current": "up to date", "out_of_date": "out of date", "changed": "edited and kept"}
NOT_REACHED = "not reached"
# More lines than this are no summary.
MOST_LISTED = 20
PASSED_OVER = {
    walk.OWN_OUTPUT: ("file", " that lca wrote (name one to have it read)"),
    walk.VIDEO: ("video", ""),
    walk.HIDDEN: ("hidden file", ""),
    walk.HIDDEN_FOLDER: ("hidden folder", ""),
    walk.OTHER: ("file", " of another kind, such as a sidecar"),
}


def left_out(search: walk.Search, outcomes: Sequence[Outcome]) -> Counter[str]:
    return search.left_out(companion for outcome in outcomes for companion in outcome.companions)


def passed_over(search: walk.Search, outcomes: Sequence[Outcome] = ()) -> list[str]:
    counts = left_out(search, outcomes)
    parts = [counted(counts[why], noun) + rest for why, (noun, rest) in PASSED_OVER.items() if counts[why]]
    parts += [f"{bundle}, which is a program's own folder (export its photos)" for bundle in search.bundles]
    return [f"Passed over: {'; '.join(parts)}."] if parts else []


def verdict_of(action: Action, outcome: Outcome) -> str:
    if outcome.is_repeat:
        return NOT_REACHED
    if as_notice(outcome.reason or "").code == "left_out":
        return "left out"
    if outcome.status == "skipped" and outcome.output and outcome.copy_state in KEPT:
        return KEPT[outcome.copy_state]
    if (
        action in ("correct", "try")
        and outcome.status in ("negligible", "measured", "predicted")
        and not outcome.stages
    ):
        return "needed no correction"
    unknown = "not in the library" if action == "lookup" else "could not be measured"
    words = {"error": "failed", "skipped": "skipped", "unmeasurable": unknown}
    return words.get(outcome.status or "", DONE[action])


def forecast(jobs: Sequence[Job], checks: Sequence[Outcome]) -> list[str]:
    """What these jobs will do, from the check of each that is to correct its photo."""
    unmeasured = sum(bool(job.destination and job.destination.only_if_needed) for job in jobs)
    states = Counter(outcome.copy_state for outcome in checks)
    written = counted(states["new"] + states["out_of_date"], "corrected photo")
    sentences = {
        "Earlier copies that are out of date and will be replaced": states["out_of_date"],
        "Copies that are up to date already": states["current"],
        "Copies that will be kept, because they may hold your edits": states["changed"],
        "Photos that cannot be saved": states[None],
        "Photos that are not measured yet, and are saved only if they gain": unmeasured,
        "Other photos, which the folder gets as they are": len(jobs) - len(checks),
    }
    return [f"lca will write {'up to ' if unmeasured else ''}{written}."] + [
        f"{words}: {number}." for words, number in sentences.items() if number
    ]


def tidied(abandoned: int) -> str:
    return f"Removed {counted(abandoned, 'unfinished file')} that an interrupted run had left behind."


def with_name(outcome: Outcome) -> str:
    if outcome.obstacle:
        return as_notice(outcome.reason or "").with_remedy
    return f"{outcome.file}: {(outcome.message or '').removeprefix(f'{outcome.file}: ')}"


def listed(title: str, lines: list[str]) -> list[str]:
    more = [f"and {len(lines) - MOST_LISTED} more"] if len(lines) > MOST_LISTED else []
    return [f"{title}:", *(f"  {line}" for line in lines[:MOST_LISTED] + more)] if lines else []


def totals(action: Action, outcomes: list[Outcome], total: int, with_reasons: bool) -> list[str]:
    counts = Counter(verdict_of(action, outcome) for outcome in outcomes)
    counts[NOT_REACHED] += total - len(outcomes)
    parts = ", ".join(f"{number} {words}" for words, number in counts.items() if number)
    undone = (o for o in outcomes if o.status in ("error", "unmeasurable") or o.is_foreign)
    failures = sorted((o for o in undone if not o.is_repeat), key=lambda outcome: outcome.status != "error")
    lines = [with_name(o) if with_reasons else f"{o.file} ({verdict_of(action, o)})" for o in failures]
    return [
        f"{counted(total, 'file')}: {parts}.",
        *listed("Not done", lines),
    ]


def earlier_copies(outcomes: Sequence[Outcome], with_remedies: bool) -> list[str]:
    """Those that were replaced, and those that stayed although they are not what was asked for."""

    def named(state: str, title: str, flag: str) -> list[str]:
        paths = [str(o.output or o.copy) for o in outcomes if o.copy_state == state]
        return listed(f"{title} (add {flag} to replace them)" if with_remedies else title, paths)

    replaced = sum(outcome.copy_state == "replaced" for outcome in outcomes)
    return [
        *([f"Earlier copies replaced: {replaced}."] if replaced else []),
        *named("out_of_date", "Out of date, and kept", "--update"),
        *named("changed", "Kept, because they may hold your edits", "--force"),
    ]


def losses(outcomes: list[Outcome]) -> list[str]:
    counts = Counter(loss for outcome in outcomes for loss in outcome.losses)
    lines = [f"{counted(number, 'photo')}: {loss}" for loss, number in counts.most_common()]
    return listed("Not carried over, so keep these originals", lines)

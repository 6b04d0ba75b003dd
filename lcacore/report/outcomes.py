"""What lca says of a photo. Every front shows these sentences, and no others."""

from __future__ import annotations

from lcacore.model import SHIFT_LEFT, Notice, as_notice
from lcacore.pipeline.job import Action
from lcacore.pipeline.outcome import Outcome
from lcacore.report.wording import halo_in_words, has_halo, shift_in_words
from lcacore.storage import printable

NEEDS_NOTHING = Notice("it needs no correction", "needs_nothing")
UNCHANGED = Notice("lca leaves it as it is", "unchanged")
SOURCES = {
    "library": Notice("the correction comes from the lens library", "from_library"),
    "both": Notice("the correction comes from this photo and the lens library", "from_both"),
    "coefficients": Notice("the correction comes from the coefficient file", "from_coefficients"),
    "manual": Notice("the correction was set by hand", "by_hand"),
}
DEFRINGE = "`lca correct --defringe` removes them"


def as_sentence(words: str) -> Notice:
    first = words[:1] if words.startswith("lca ") else words[:1].upper()
    return as_notice(words).reworded(printable(f"{first}{words[1:].rstrip('.')}."))


def _why_not(outcome: Outcome) -> Notice:
    reason = as_notice(outcome.reason or "", outcome.status or "note")
    words = reason.removeprefix(f"{outcome.file}: ")
    has_no_subject = words.startswith(("is ", "has ", "uses ", "cannot ", "made "))
    return reason.reworded(f"this file {words}" if has_no_subject else words)


def _headline(action: Action, outcome: Outcome) -> Notice:
    found = outcome.found
    if found is None or outcome.status in ("error", "unmeasurable"):
        return _why_not(outcome)
    if action == "lookup":
        return Notice(f"the lens library expects {shift_in_words(found, None)}", "predicted")
    parts = [shift_in_words(found, outcome.shift_levels)] if "shift" in outcome.stages else []
    if "halo" in outcome.stages and found.halo:
        parts.append(halo_in_words(found.halo))
    fringes = ", and ".join(parts)
    if not parts:
        is_declined = has_halo(found) or SHIFT_LEFT in outcome.notes
        return as_notice(found.message or UNCHANGED) if is_declined else NEEDS_NOTHING
    if action in ("measure", "learn"):
        return Notice(f"it has {fringes}", "has_fringes", DEFRINGE if "halo" in outcome.stages else None)
    return Notice(f"lca {'removed' if action == 'correct' else 'removes'} {fringes}", "corrected")


def findings(action: Action, outcome: Outcome) -> list[Notice]:
    """Clauses, without capitals or full stops. The first says what the photo has, or what became of it."""
    said, found = [_headline(action, outcome)], outcome.found
    if found is not None:
        if found.halo and has_halo(found) and "halo" not in outcome.stages:
            said.append(Notice(f"it has {halo_in_words(found.halo)}, which stay", "halo_stays", DEFRINGE))
        if "shift" in outcome.stages and outcome.source in SOURCES:
            said.append(SOURCES[outcome.source])
        if (reason := outcome.reason and _why_not(outcome)) and reason.code != "negligible":
            said.append(reason)
    said += map(as_notice, outcome.notes)
    if outcome.copy and outcome.copy_state != "out_of_date":
        said.append(Notice("it was copied as it is", "copied"))
    return list(dict.fromkeys(said))


def sentences(action: Action, outcome: Outcome) -> list[Notice]:
    return list(map(as_sentence, findings(action, outcome)))

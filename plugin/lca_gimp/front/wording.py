"""The command line's events in words for a window, which has no flags to offer."""

from __future__ import annotations

import itertools
import os
import re
from collections import Counter

from lca_gimp.protocol import Message

# Where a message's parts begin, and what marks one that tells what to type.
CLAUSE_START = re.compile(r"(?=[;.] |, (?:then|or) )")
TERMINAL_ADVICE = re.compile(r" --[a-z]|`lca ")
MOST_REASONS = 4
CONVERTER_STEPS = (
    "Restart your raw converter. In darktable, turn on 'lens correction'. In RawTherapee, tick "
    "'Chromatic aberration' under Transform > Profiled Lens Correction."
)
SUBMISSION_STEPS = "Send each .xml with its .txt in an issue at https://github.com/lensfun/lensfun"


def plain(text: str) -> str:
    """Up to the first advice that is for a terminal."""
    first, *others = CLAUSE_START.split(text)
    kept = itertools.takewhile(lambda clause: not TERMINAL_ADVICE.search(clause), others)
    return "".join([first, *kept]).rstrip(".")


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def of_kind(events: list[Message], kind: str) -> list[Message]:
    return [event for event in events if event["event"] == kind]


def _reason(result: Message) -> str:
    reason = (result["reason"] or "").removeprefix(f"{result['record']['file']}: ")
    return plain(reason.removeprefix("not learned: "))


def failures(events: list[Message]) -> list[str]:
    """Why the command, or its work on a lens, stopped."""
    texts = (event["text"] for event in events if event["event"] in ("error", "refusal"))
    return [f"{plain(text)}." for text in texts]


def one_photo(events: list[Message]) -> str:
    for result in of_kind(events, "result"):
        learned = result["record"]["learned"]
        return f"Learned {result['record']['lens']}" if learned else f"Not added: {_reason(result)}"
    return " ".join(failures(events))


def learning(events: list[Message]) -> list[str]:
    """How many photos were learned, and the commonest reasons that others were not."""
    results = of_kind(events, "result")
    unlearned = [result for result in results if not result["record"]["learned"]]
    examples = {_reason(result): os.path.basename(result["record"]["file"]) for result in unlearned[::-1]}
    lines = [f"Learned {len(results) - len(unlearned)} of {counted(len(results), 'photo')}."] * bool(results)
    for reason, number in Counter(map(_reason, unlearned)).most_common(MOST_REASONS):
        others = f" and {counted(number - 1, 'other')}" * (number > 1)
        lines.append(f"{examples[reason]}{others}: {reason}.")
    return lines + failures(events)


def _millimetres(lengths: list[float]) -> str:
    if len(lengths) > 5:
        return f"{lengths[0]:g} to {lengths[-1]:g} mm"
    return ", ".join(f"{length:g}" for length in lengths) + " mm"


def lens_row(lens: Message) -> list[str]:
    """Its name, its photos, and the focal lengths that they cover and lack. Raws count before JPEGs."""
    domains = lens["domains"]
    known = domains.get("sensor") or domains["rendered"]
    kinds = {"sensor": "raw", "rendered": "JPEG"}
    return [
        lens["lens"] + (f" (serial {lens['lens_serial']})" if lens["lens_serial"] else ""),
        ", ".join(counted(domain["photos"], kinds[name]) for name, domain in domains.items()),
        _millimetres(known["focal_lengths"]),
        f"Photos at {_millimetres(known['missing_focal_lengths'])}"
        if known["missing_focal_lengths"]
        else "Nothing more",
    ]


def profiles(events: list[Message]) -> list[str]:
    """What became of the lenses given to a `lensfun` command."""
    lines = []
    for profile in of_kind(events, "profile"):
        lines.append(f"{profile['lens']} on the {profile['camera']}: as '{profile['entry']}'.")
        lines += [f"    {plain(warning)}." for warning in profile["warnings"]]
    paths = dict.fromkeys(event["path"] for event in of_kind(events, "written"))
    return lines + failures(events) + [f"Wrote {path}" for path in paths]

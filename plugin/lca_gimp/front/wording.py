"""The command line's events, laid out for a window. Their remedies are for a terminal, and are left out."""

from __future__ import annotations

import os
from collections import Counter

from lca_gimp.protocol import Message

MOST_REASONS = 4
CONVERTER_STEPS = (
    "Restart your raw converter. In darktable, turn on 'lens correction'. In RawTherapee, tick "
    "'Chromatic aberration' under Transform > Profiled Lens Correction."
)
SUBMISSION_STEPS = "Send the files in an issue at https://github.com/lensfun/lensfun"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def of_kind(events: list[Message], kind: str) -> list[Message]:
    return [event for event in events if event["event"] == kind]


def _reason(result: Message) -> str:
    return str(result["findings"][0]["sentence"])


def failures(events: list[Message]) -> list[str]:
    """Why the command, or its work on a lens, stopped."""
    return [event["finding"]["sentence"] for event in events if event["event"] in ("error", "refusal")]


def one_photo(events: list[Message]) -> str:
    for result in of_kind(events, "result"):
        learned = result["record"]["learned"]
        return f"Learned {result['record']['lens']}" if learned else f"Not added. {_reason(result)}"
    return " ".join(failures(events))


def learning(events: list[Message]) -> list[str]:
    """How many photos were learned, and the commonest reasons that others were not."""
    results = of_kind(events, "result")
    unlearned = [result for result in results if not result["record"]["learned"]]
    examples = {_reason(result): os.path.basename(result["record"]["file"]) for result in unlearned[::-1]}
    lines = [f"Learned {len(results) - len(unlearned)} of {counted(len(results), 'photo')}."] * bool(results)
    for reason, number in Counter(map(_reason, unlearned)).most_common(MOST_REASONS):
        others = f" and {counted(number - 1, 'other')}" * (number > 1)
        lines.append(f"{examples[reason]}{others}: {reason}")
    return lines + failures(events)


def which_lens(files: list[str], camera: str | None) -> str:
    others = f" and {counted(len(files) - 1, 'other photo')}" if len(files) > 1 else ""
    return f"Which lens took {os.path.basename(files[0])}{others}, on the {camera or 'unknown camera'}?"


def lens_row(lens: Message) -> list[str]:
    """From a `lens` event: its name, its photos, and the focal lengths that they cover and lack."""
    first = lens["in_words"][0]
    photos = ", ".join(each["photos"] for each in lens["in_words"])
    return [lens["title"], photos, first["learned_at"], first["coverage"].capitalize()]


def profiles(events: list[Message]) -> list[str]:
    """What became of the lenses given to a `lensfun` command."""
    lines = []
    for profile in of_kind(events, "profile"):
        lines.append(f"{profile['title']}:")
        lines += [f"    {finding['sentence']}" for finding in profile["findings"]]
    paths = dict.fromkeys(event["path"] for event in of_kind(events, "written"))
    return lines + failures(events) + [f"Wrote {path}" for path in paths]

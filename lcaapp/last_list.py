"""The list as it was when the window closed. docs/formats.md describes its file."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from lcaapp import stored
from lcaapp.preferences import MOST_STRENGTH
from lcaapp.shoot import Choices, Entry, Shoot
from lcacore import pipeline
from lcacore.model import Stroke

FILE_NAME, FORMAT_VERSION = "list.json", 1
MOST_REMEMBERED = 20_000


class LastList(NamedTuple):
    strength: int
    listed: list[Entry]
    remembered: list[Entry]


def _percent(value: object) -> int:
    if not isinstance(value, int) or not 0 <= value <= MOST_STRENGTH:
        raise ValueError(f"a strength cannot be {value!r}")
    return value


def _stroke(stroke: stored.Json) -> Stroke:
    points = tuple((float(x), float(y)) for x, y in stroke["points"])
    return Stroke(points, max(float(stroke["radius"]), 1))


def _entry(photo: stored.Json) -> Entry:
    choices = Choices(
        None if photo["strength"] is None else _percent(photo["strength"]),
        bool(photo["leaves_shift"]),
        tuple(map(_stroke, photo["strokes"])),
        None if photo["is_ticked"] is None else bool(photo["is_ticked"]),
    )
    found = pipeline.Found(Path(photo["path"]), Path(photo["subfolder"]), bool(photo["was_named"]))
    return Entry(found, choices, photo["pixels_hash"])


def _parsed(content: stored.Json) -> LastList:
    return LastList(
        _percent(content["strength"]), *(list(map(_entry, content[key])) for key in LastList._fields[1:])
    )


def recall() -> LastList | None:
    """Raises `ReadError` if the file is damaged, or from a later lca."""
    return stored.read(FILE_NAME, FORMAT_VERSION, _parsed)


def _as_json(entry: Entry) -> stored.Json:
    return {
        "path": str(entry.path),
        "subfolder": str(entry.found.subfolder),
        "was_named": entry.found.was_named,
        "pixels_hash": entry.pixels_hash,
        **entry.choices._asdict(),
        "strokes": [stroke._asdict() for stroke in entry.choices.strokes],
    }


def remember(shoot: Shoot) -> None:
    content = {
        "strength": shoot.preferences.strength,
        "listed": list(map(_as_json, shoot.entries.values())),
        "remembered": list(map(_as_json, shoot.remembered.values()))[-MOST_REMEMBERED:],
    }
    stored.write(FILE_NAME, FORMAT_VERSION, content)

"""Our one file in the user's Lensfun folder."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Sequence
from pathlib import Path

from lcacore.drafts import make_folder
from lcacore.model import Shot, WriteError, cause
from lcacore.storage import printable, write_bytes
from lensfun_export.database import OUR_FILE_NAME, user_folder
from lensfun_export.errors import ExportError
from lensfun_export.export import Export, profile_document
from lensfun_export.xml_files import (
    SECTION_ORDER,
    Element,
    Key,
    comment,
    element,
    is_comment,
    is_ours,
    key_of,
    name_of,
    read_database_file,
)

# Starts the comment that says whose entry this is, and how the user matched it.
NOTE = "Installed for "


def our_file() -> Path:
    path = user_folder() / OUR_FILE_NAME
    if os.path.lexists(path) and not is_ours(path):
        raise ExportError(f"{path}: was not written by lca, and was left as it is; rename it first")
    return path


def installed_entries() -> list[Element]:
    path = our_file()
    return [e for e in read_database_file(path) if e.tag in SECTION_ORDER] if path.exists() else []


def _note_in(entry: Element) -> dict[str, object]:
    for child in filter(is_comment, entry):
        with contextlib.suppress(ValueError):
            if isinstance(note := json.loads((child.text or "").partition(NOTE)[2]), dict):
                return note
    return {}


def _names(shot: Shot) -> dict[str, str | None]:
    return {"lens": printable(shot.lens or ""), "camera": printable(shot.camera or "")}


def choices_in(installed: list[Element]) -> dict[str, dict[str, str]]:
    """The matches that the user gave, by lens and then camera."""
    choices: dict[str, dict[str, str]] = {}
    for note in map(_note_in, installed):
        if note.get("match"):
            choices.setdefault(str(note.get("lens")), {})[str(note.get("camera"))] = str(note["match"])
    return choices


def owners_in(installed: list[Element], exports: Sequence[Export]) -> dict[Key, str]:
    """The camera that each entry was made for."""
    owners = {key_of(entry): str(name) for entry in installed if (name := _note_in(entry).get("camera"))}
    return owners | {key_of(e.match.entry): printable(e.shot.camera or "") for e in exports}


def strengths_in(installed: list[Element]) -> dict[str, float]:
    """The strengths that the user gave, by lens."""
    return {
        str(note.get("lens")): float(strength)
        for note in map(_note_in, installed)
        if isinstance(strength := note.get("strength"), int | float) and 0 <= strength <= 2
    }


def _fit_to_camera(entry: Element, export: Export) -> None:
    """When a new camera's real mount becomes known, its earlier lenses must go on fitting it."""
    mount, mounts = export.match.camera.findtext("mount"), entry.findall("mount")
    is_its_lens = (
        export.match.camera_is_new and _note_in(entry).get("camera") == _names(export.shot)["camera"]
    )
    if is_its_lens and mounts and mount not in [known.text for known in mounts]:
        mounts[-1].addnext(element("lens", mount=mount or "")[0])


def install(exports: Sequence[Export]) -> tuple[Path, list[str]]:
    """Add or update these lenses in our file. Returns it, and the other lenses that it still holds."""
    renewed, keys = [_names(export.shot) for export in exports], {key_of(e.match.entry) for e in exports}
    # Under another match, the lens's old entry would stay beside the new one, and might hide it.
    earlier = [
        entry
        for entry in installed_entries()
        if key_of(entry) not in keys
        and not any(names.items() <= _note_in(entry).items() for names in renewed)
    ]
    for export, names in zip(exports, renewed, strict=True):
        for entry in earlier:
            _fit_to_camera(entry, export)
        # An XML comment cannot hold two dashes in a row.
        choices = {"match": export.match.choice, "strength": export.chosen_strength}
        note = json.dumps({**names, **choices}).replace("--", r"-\u002d")
        export.match.entry.insert(0, comment(NOTE + note))
    path = our_file()
    make_folder(path.parent)
    write_bytes(path, profile_document(exports, earlier))
    return path, [name_of(entry, "model") for entry in earlier if entry.tag == "lens"]


def uninstall() -> Path | None:
    """Remove our file, and return where it was."""
    path = our_file()
    if not path.exists():
        return None
    try:
        path.unlink()
    except OSError as error:
        raise WriteError(f"{path}: cannot be removed ({cause(error)})") from error
    return path

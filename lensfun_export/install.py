"""Our one file in the user's Lensfun folder."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Sequence
from pathlib import Path

from lcacore.drafts import make_folder
from lcacore.metadata import UNNAMED
from lcacore.model import Notice, Shot, WriteError, cause
from lcacore.storage import printable, write_bytes
from lensfun_export.database import OUR_FILE_NAME, Database, user_folder
from lensfun_export.errors import ExportError
from lensfun_export.export import Export, profile_document
from lensfun_export.matching import lensfun_picks
from lensfun_export.refit import Poly3, radius_unit
from lensfun_export.tca_lines import values_in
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


def verify(database: Database, export: Export) -> tuple[bool, str]:
    """Ask Lensfun what a converter now gets for this lens, and whether that is our entry."""
    assert export.shot.lens is not None
    sought = name_of(export.match.entry, "model") if UNNAMED in export.shot.lens else export.shot.lens
    found = lensfun_picks(database, export.match.camera, sought)
    if not found:
        return (
            False,
            f"Lensfun does not find '{export.shot.lens}' by its name; "
            "choose the lens by hand in your converter.",
        )
    (lens, entry), focal_length = found[0], export.lines.focal_lengths[0]
    origin, values = database.origins[key_of(entry)], values_in(lens, focal_length)
    if origin != user_folder() / OUR_FILE_NAME or values is None:
        name = name_of(entry, "model")
        way_out = (
            f"install with --match '{name}' to add your TCA to what your converter uses now"
            if origin in database.stock_files
            else "move that entry aside"
        )
        words = f"Lensfun still prefers '{name}' from {origin}, so choose your lens by hand."
        return False, Notice(words, "other_entry_preferred", f"or {way_out}")
    poly = Poly3(export.profile.frame, radius_unit(export.profile.frame, export.match.camera, entry))
    red, blue = (poly.curve(channel).peak_px for channel in values)
    return True, (
        f"Lensfun now returns '{name_of(entry, 'model')}', and at {focal_length:g} mm moves red by up to "
        f"{red:.2f} px and blue by up to {blue:.2f} px."
    )

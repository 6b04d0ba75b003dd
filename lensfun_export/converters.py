"""Whether darktable and RawTherapee will find an installed profile, each by its own way of looking."""

from __future__ import annotations

import copy
from typing import NamedTuple

from lcacore.metadata import UNNAMED
from lcacore.model import Notice
from lensfun_export.database import OUR_FILE_NAME, Database, user_folder
from lensfun_export.export import Export
from lensfun_export.matching import is_compact, lensfun_picks, spellings
from lensfun_export.xml_files import Element, focal_of, key_of, name_of

# A compact's CRW counts its focal length in this many steps a millimetre. darktable takes each for a whole.
CRW_FOCAL_STEPS = 32


class Verdict(NamedTuple):
    converter: str
    is_found: bool
    notice: Notice


def _is_from_crws(export: Export) -> bool:
    names = (record.file_name or "" for record in export.profile.records)
    return is_compact(export.match.camera) and any(name.lower().endswith(".crw") for name in names)


def mend_for_darktable(export: Export) -> None:
    """Repeat the lines at the focal lengths that darktable believes in. No real one comes near them."""
    if _is_from_crws(export):
        for line in reversed(lines := export.match.entry.findall("calibration/tca")):
            lines[-1].addnext(twin := copy.copy(line))
            twin.set("focal", f"{focal_of(line) * CRW_FOCAL_STEPS:g}")


def _by_hand(converter: str, export: Export, why: str, remedy: str | None = None) -> Verdict:
    entry = name_of(export.match.entry, "model")
    words = f"{converter} will not find it, as {why}. Choose '{entry}' there by hand."
    return Verdict(converter, False, Notice(words, "not_found", remedy))


def _verdict(converter: str, database: Database, export: Export, found: Element | None) -> Verdict:
    if UNNAMED in (export.shot.lens or ""):
        return _by_hand(converter, export, "the photos do not name the lens")
    if found is None:
        return _by_hand(converter, export, f"Lensfun knows no lens by the name '{export.shot.lens}'")
    if (origin := database.origins[key_of(found)]) == user_folder() / OUR_FILE_NAME:
        return Verdict(converter, True, Notice(f"{converter} will find it.", "found"))
    name = name_of(found, "model")
    remedy = (
        f"or install with --match '{name}'" if origin in database.stock_files else "or move that entry aside"
    )
    return _by_hand(converter, export, f"Lensfun still prefers '{name}' from {origin.name}", remedy)


def _has_no_number(export: Export) -> bool:
    """A Canon lens that has a number in the maker's notes gets its name from that, with its maker first."""
    shot = export.shot
    return (shot.maker or "").casefold().startswith("canon") and (shot.lens or "").startswith(
        ("EF", "TS-E", "MP-E")
    )


def verdicts(database: Database, export: Export) -> list[Verdict]:
    """`database` is what the converters now load."""
    camera, name = export.match.camera, export.shot.lens or ""

    def pick(spelling: str) -> Element | None:
        return next((entry for _, entry in lensfun_picks(database, camera, spelling)), None)

    darktable = _verdict("darktable", database, export, pick(name))
    rawtherapee = _verdict("RawTherapee", database, export, pick(spellings(name)[-1]))
    if rawtherapee.is_found and _has_no_number(export):
        rawtherapee = _by_hand(
            "RawTherapee before 5.10", export, "it reads only a lens's number, and this has none"
        )
    return [darktable, rawtherapee]


def is_reachable(database: Database, export: Export) -> bool:
    """Whether a search for the lens, or for the entry that is to be chosen by hand, ends at our entry."""
    name = export.shot.lens or ""
    found = lensfun_picks(
        database, export.match.camera, name_of(export.match.entry, "model") if UNNAMED in name else name
    )
    return bool(found) and database.origins[key_of(found[0][1])] == user_folder() / OUR_FILE_NAME

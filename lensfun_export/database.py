"""The Lensfun database that the user's converters see, and Lensfun's own search of it."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import lensfunpy

from lcacore.model import Notice, ReadError
from lcacore.storage import printable
from lensfun_export.xml_files import (
    SECTION_ORDER,
    Element,
    Key,
    crop_of,
    document,
    is_ours,
    key_of,
    name_of,
    read_database_file,
)

SYSTEM_FOLDERS = (
    Path("/usr/share/lensfun/version_1"),
    Path("/usr/local/share/lensfun/version_1"),
    Path("/var/lib/lensfun-updates/version_1"),
    Path(os.environ.get("PROGRAMFILES", "/"), "darktable/share/lensfun/version_1"),
    Path("/Applications/darktable.app/Contents/Resources/share/lensfun/version_1"),
)
FALLBACK_FOLDER = Path(lensfunpy.__file__).parent / "db_files"
FALLBACK_NOTE = Notice(
    "No converter's Lensfun database was found, so lca used its own, which is older and lacks newer lenses.",
    "own_database",
    "name your converter's with --database",
)
OUR_FILE_NAME = "lca.xml"


def user_folder() -> Path:
    usual = os.environ.get("LOCALAPPDATA") if sys.platform == "win32" else None
    return Path(os.environ.get("XDG_DATA_HOME") or usual or Path.home() / ".local/share") / "lensfun"


def updates_folder(version: int = 1) -> Path:
    """A database here takes the place of an older installed one."""
    return user_folder() / f"updates/version_{version}"


def timestamp_of(folder: Path) -> int:
    try:
        return int((folder / "timestamp.txt").read_text().strip())
    except (OSError, ValueError):
        return 0


def _xml_files(folder: Path) -> list[Path]:
    """In the order in which the disk lists them, which is Lensfun's."""
    try:
        return [Path(entry.path) for entry in os.scandir(folder) if entry.name.endswith(".xml")]
    except OSError:
        return []


def stock_folder() -> Path:
    """The newest installed database, as Lensfun chooses; else the one inside lensfunpy."""
    folders = [f for f in (*SYSTEM_FOLDERS, updates_folder()) if _xml_files(f)]
    return max(folders, key=timestamp_of, default=FALLBACK_FOLDER)


def source_files(stock: Path | None, with_ours: bool = False) -> tuple[list[Path], list[Path]]:
    """The stock files and the user's, in the order in which they are read."""
    user_files = [
        p for p in _xml_files(user_folder()) if with_ours or not (p.name == OUR_FILE_NAME and is_ours(p))
    ]
    return sorted(_xml_files(stock or stock_folder())), user_files


def words(name: str) -> set[str]:
    """A name as Lensfun compares it: no case, order, punctuation or "f"."""
    return set(re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+", name.casefold())) - {"f"}


def load_in_lensfun(entries: Iterable[Element]) -> Any:
    return lensfunpy.Database(xml=document(entries).decode(), load_common=False, load_bundled=False)


class Database:
    """The stock files and then the user's. lca's own file is left out unless `with_ours`.

    `problems` names the files that Lensfun would not load.
    """

    def __init__(self, stock: Path | None = None, with_ours: bool = False) -> None:
        self.entries: dict[Key, Element] = {}
        self.origins: dict[Key, Path] = {}
        self.problems: list[str] = []
        self.stock_files, user_files = source_files(stock, with_ours)
        self.is_fallback = stock is None and stock_folder() == FALLBACK_FOLDER
        if stock is not None and not self.stock_files:
            raise ReadError(f"{stock}: holds no Lensfun XML files")
        for path in (*self.stock_files, *user_files):
            try:
                self._read(path, trusted=stock is None and path in self.stock_files)
            except ReadError as error:
                self.problems.append(f"{error}; it was left out")

    def _read(self, path: Path, trusted: bool) -> None:
        root = read_database_file(path)
        entries = [entry for entry in root if entry.tag in SECTION_ORDER]
        try:
            if root.get("version", "1") not in ("0", "1"):
                raise ReadError(
                    f"{path}: is in a newer format than darktable's and RawTherapee's Lensfun reads"
                )
            if not trusted:
                load_in_lensfun(entries)
            keys = [key_of(entry) for entry in entries]
        except (lensfunpy.LensfunError, ValueError):
            raise ReadError(f"{path}: has an entry that Lensfun rejects") from None
        self.entries.update(zip(keys, entries, strict=True))
        self.origins.update(dict.fromkeys(keys, path))

    def add(self, entry: Element) -> None:
        self.entries[key_of(entry)] = entry
        vars(self).pop("lensfun", None)
        vars(self).pop("_by_model", None)

    @cached_property
    def lensfun(self) -> Any:
        return load_in_lensfun(self.entries.values())

    @cached_property
    def _by_model(self) -> dict[str, list[Element]]:
        by_model: dict[str, list[Element]] = {}
        for entry in self.all("lens"):
            for model in entry.findall("model"):
                by_model.setdefault(" ".join((model.text or "").split()), []).append(entry)
        return by_model

    def all(self, tag: str) -> list[Element]:
        return [entry for key, entry in self.entries.items() if key[0] == tag]

    def camera(self, maker: str | None, model: str) -> Element | None:
        """The camera of this model; makers' names are written too many ways to insist on."""
        maker_words = words(maker or "")
        found = [
            camera
            for camera in self.all("camera")
            if words(name_of(camera, "model")) - (theirs := words(name_of(camera, "maker")))
            == words(model) - theirs
            and (not maker_words or maker_words & theirs)
        ]
        return min(
            found,
            key=lambda c: (name_of(c, "model").casefold() != model.casefold(), c.find("variant") is not None),
            default=None,
        )

    def search(self, camera: Element, name: str | None) -> list[tuple[Any, Element]]:
        """What Lensfun offers a converter for this lens name, best first, each with its entry."""
        bodies = self.lensfun.find_cameras(name_of(camera, "maker"), name_of(camera, "model"))
        body = min(bodies, key=lambda found: abs(found.crop_factor - crop_of(camera)), default=None)
        if body is None:
            return []
        results = []
        for lens in self.lensfun.find_lenses(body, None, name and printable(name)):
            entries = [
                entry
                for entry in self._by_model.get(" ".join(lens.model.split()), ())
                if abs(crop_of(entry) - lens.crop_factor) < 1e-3
                and {mount.text for mount in entry.findall("mount")} & set(lens.mounts)
            ]
            entries.sort(key=lambda entry: name_of(entry, "maker") != lens.maker)
            results += [(lens, entry) for entry in entries[:1]]
        return results

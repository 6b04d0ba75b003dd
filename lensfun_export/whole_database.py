"""A whole Lensfun database with our entries in it, for converters that do not add our file to their own."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from lcacore.drafts import make_folder
from lcacore.model import Notice, WriteError, cause
from lcacore.storage import write_bytes
from lensfun_export.database import Database, updates_folder
from lensfun_export.errors import ExportError
from lensfun_export.export import ATTRIBUTION
from lensfun_export.xml_files import MARK, document, is_ours

FILE_NAME = "lca-whole.xml"
# Any installed database is newer, so that Lensfun and lca prefer the real one wherever they find it.
OLDEST_TIMESTAMP = b"1\n"


def check_platform(database: Database, into: Path | None, platform: str = sys.platform) -> None:
    if platform == "darwin" and into is None:
        raise ExportError(
            Notice(
                "Nothing was installed: on macOS, darktable reads only the database inside its application",
                "sealed_database",
                "use `lca correct`, which needs no profile, or for RawTherapee add --into FOLDER",
            )
        )
    if platform == "win32" and database.is_fallback:
        raise ExportError(
            Notice(
                "Nothing was installed: on Windows, a profile needs a copy of the converter's database",
                "no_database",
                "add --database with the folder of XML files in the converter's share\\lensfun",
            )
        )


def write(database: Database, folder: Path) -> Path:
    """Lensfun reads a folder in the order of the disk, so a file among others could lose to them."""
    path = folder / FILE_NAME
    if others := [other for other in folder.glob("*.xml") if other != path or not is_ours(other)]:
        raise ExportError(f"{folder}: holds {others[0].name}, which could override lca; name an empty folder")
    make_folder(folder)
    write_bytes(path, document(database.entries.values(), (MARK, ATTRIBUTION)))
    return path


def keep_stock_visible(database: Database, platform: str = sys.platform) -> None:
    """On Windows, darktable falls back on its own database only if Lensfun finds no file at all."""
    folder = updates_folder()
    if platform == "win32" and all(path.name == FILE_NAME for path in folder.glob("*.xml")):
        write(database, folder)
        write_bytes(folder / "timestamp.txt", OLDEST_TIMESTAMP)


def remove_stock_copy() -> None:
    path = updates_folder() / FILE_NAME
    try:
        if is_ours(path):
            os.remove(path)
            if not any(path.parent.glob("*.xml")):
                path.with_name("timestamp.txt").unlink(missing_ok=True)
    except OSError as error:
        raise WriteError(f"{path}: cannot be removed ({cause(error)})") from error

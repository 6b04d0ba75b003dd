"""The window's entry in a Linux desktop's menu, by freedesktop.org's Desktop Entry Specification."""

from __future__ import annotations

import re
import sys
from pathlib import Path

import lcaapp


def _path() -> Path:
    import platformdirs

    return platformdirs.user_data_path() / "applications/lca.desktop"


def _escaped(text: object) -> str:
    return str(text).replace("\\", "\\\\").replace("\n", "\\n")


def entry_for(python: str) -> str:
    quoted = re.sub(r'["`$\\]', r"\\\g<0>", python).replace("%", "%%")
    keys = {
        "Type": "Application",
        "Name": "lca",
        "GenericName": "Colour fringe remover",
        "Comment": "Remove colour fringes from photographs",
        "Exec": f'"{quoted}" -P -m lcacli app %F',
        "Icon": lcaapp.ICON,
        "Categories": "Graphics;Photography;",
        "StartupWMClass": "lca",
    }
    return "[Desktop Entry]\n" + "".join(f"{key}={_escaped(value)}\n" for key, value in keys.items())


def add() -> bool:
    """Whether there is such a menu, and a window for it to open."""
    from lcacore import drafts, storage

    if not (sys.platform == "linux" and lcaapp.has_qt()):
        return False
    drafts.make_folder(_path().parent)
    storage.write_bytes(_path(), entry_for(sys.executable).encode(errors="surrogateescape"))
    return True


def remove() -> None:
    _path().unlink(missing_ok=True)

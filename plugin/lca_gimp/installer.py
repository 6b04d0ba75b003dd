"""Putting the plug-in into GIMP's profile folders, and finding out why it does not work."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from lca_gimp.front.engine import SETTINGS_NAME, Engine, EngineError
from lcacore.model import LcaError, WriteError, cause

NAME = "lca-correct"
FLATPAK_FOLDER = ".var/app/org.gimp.GIMP"
FLATPAK_STEP = (
    "GIMP from Flatpak must be allowed to start lca. Run this once: "
    "flatpak override --user --talk-name=org.freedesktop.Flatpak org.gimp.GIMP"
)
SNAP_FOLDER = "snap/gimp/current"
SNAP_LIMIT = (
    "GIMP from Snap can start only programs in your home folder that are not in a hidden folder. "
    "If the filter says that its engine is missing, see 'Snap' in lca's docs/gimp.md."
)
LAUNCHER = '''#!/usr/bin/env python3
"""Starts the lca plug-in. `lca gimp install` wrote this folder, and `lca gimp uninstall` removes it."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent))
sys.dont_write_bytecode = True

from lca_gimp.front.procedures import main

main()
'''


def _settings_folders(platform: str) -> list[Path]:
    home = Path.home()
    if platform == "win32":
        return [Path(os.environ.get("APPDATA") or home / "AppData/Roaming") / "GIMP"]
    if platform == "darwin":
        return [home / "Library/Application Support/GIMP"]
    return [
        Path(os.environ.get("XDG_CONFIG_HOME") or home / ".config") / "GIMP",
        home / FLATPAK_FOLDER / "config/GIMP",
        home / SNAP_FOLDER / ".config/GIMP",
    ]


def find_profiles(platform: str = sys.platform) -> list[Path]:
    """Every GIMP 3 profile of this user. GIMP makes one when it first starts."""
    candidates = [path for folder in _settings_folders(platform) for path in sorted(folder.glob("3.*[0-9]"))]
    if chosen := os.environ.get("GIMP3_DIRECTORY"):
        candidates = [Path.home() / chosen]
    if profiles := [path for path in candidates if path.is_dir()]:
        return profiles
    if any((folder / "2.10").is_dir() for folder in _settings_folders(platform)):
        raise LcaError(
            "Only GIMP 2.10 was found, which lca does not support. Install GIMP 3 and start it once."
        )
    raise LcaError(
        "GIMP 3 was not found. If you use it, start it once and try again, or give the folder that holds "
        "'plug-ins' to `lca gimp install --profile` (GIMP shows it in Preferences > Folders > Plug-ins)."
    )


def _front_files() -> dict[str, bytes]:
    package = Path(__file__).parent
    paths = [package / "__init__.py", package / "protocol.py", *sorted((package / "front").glob("*.py"))]
    return {f"{NAME}.py": LAUNCHER.encode()} | {
        f"lca_gimp/{path.relative_to(package).as_posix()}": path.read_bytes() for path in paths
    }


def _our_folder(profile: Path) -> Path:
    folder = profile / "plug-ins" / NAME
    if os.path.lexists(folder) and not any((folder / part).exists() for part in (SETTINGS_NAME, "lca_gimp")):
        raise WriteError(f"{folder}: was not made by lca, and was left as it is; move it first")
    return folder


def install(profile: Path) -> Path:
    folder = _our_folder(profile)
    files = _front_files() | {
        SETTINGS_NAME: json.dumps({"format_version": 1, "python": sys.executable}).encode()
    }
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".lca-", dir=profile) as scratch:
            fresh = Path(scratch, "new")
            for name, content in files.items():
                (fresh / name).parent.mkdir(parents=True, exist_ok=True)
                (fresh / name).write_bytes(content)
            (fresh / f"{NAME}.py").chmod(0o755)
            if folder.exists():
                folder.rename(Path(scratch, "old"))
            shutil.move(fresh, folder)
    except OSError as error:
        raise WriteError(f"{folder}: cannot be written ({cause(error)})") from error
    return folder


def uninstall(profile: Path) -> Path | None:
    folder = _our_folder(profile)
    if not folder.exists():
        return None
    try:
        shutil.rmtree(folder)
    except OSError as error:
        raise WriteError(f"{folder}: cannot be removed ({cause(error)})") from error
    return folder


def problems(profile: Path) -> list[str]:
    """What stops the plug-in in this profile from working, each with its remedy."""
    folder, again = profile / "plug-ins" / NAME, "Run `lca gimp install` again."
    if not folder.is_dir():
        return ["The plug-in is not installed. Run `lca gimp install`."]
    found = []
    if any(
        not (folder / name).is_file() or (folder / name).read_bytes() != content
        for name, content in _front_files().items()
    ):
        found.append(f"The plug-in's files are incomplete, or from another version of lca. {again}")
    elif not os.access(folder / f"{NAME}.py", os.X_OK):
        found.append(f"The plug-in is not marked as executable, so GIMP ignores it. {again}")
    try:
        with Engine(folder) as engine:
            engine.greet()
            # Only a picture makes it load its libraries.
            engine.ask({"do": "open", "width": 96, "height": 96, "encoding": "RGB u8"})
    except EngineError as error:
        found.append(" ".join(str(error).split()))
    return found


def cautions() -> list[str]:
    """What may go wrong, depending on how GIMP is started."""
    steps = {FLATPAK_FOLDER: FLATPAK_STEP, SNAP_FOLDER: SNAP_LIMIT}
    notes = [step for folder, step in steps.items() if (Path.home() / folder).is_dir()]
    python = shutil.which("python3")
    if sys.platform == "linux" and shutil.which("gimp") and python:
        if subprocess.run([python, "-c", "import gi"], capture_output=True, check=False).returncode:
            notes.append(
                f"GIMP runs its plug-ins with the first python3 on the PATH, and {python} lacks 'gi'. "
                "Start GIMP from the desktop, not from an active virtual environment; or install python3-gi."
            )
    return notes

"""What a bug report needs to say of this computer."""

from __future__ import annotations

import contextlib
import importlib.metadata
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import lcacore
from lca_darktable import installer as darktable
from lca_gimp import installer as gimp
from lcacore import image, model

PROGRAMS = {"GIMP": "gimp", "darktable": "darktable-cli", "RawTherapee": "rawtherapee-cli"}


def _libraries() -> dict[str, str]:
    versions = {}
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        for requirement in importlib.metadata.requires("lca") or ():
            if "extra ==" not in requirement or '"app"' in requirement:
                name = re.split(r"[^\w-]", requirement)[0]
                versions[name] = next(
                    (d.version for d in importlib.metadata.distributions(name=name)), "not installed"
                )
    return versions


def _program(command: str) -> str | None:
    if not (path := shutil.which(command)):
        return None
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        done = subprocess.run([path, "--version"], capture_output=True, timeout=20, check=False)
        if version := re.search(rb"\d+\.\d+[.\d]*", done.stdout):
            return f"{version[0].decode()} ({path})"
    return path


def _settings_folders() -> dict[str, str]:
    folders: dict[Path, bool] = {}
    with contextlib.suppress(model.LcaError):
        folders |= {folder: (folder / "plug-ins" / gimp.NAME).is_dir() for folder in gimp.find_profiles()}
    with contextlib.suppress(model.LcaError):
        folders |= {f: (f / "lua/lca.lua").exists() for f in darktable.find_folders() if f.is_dir()}
    return {str(folder): "has lca" if has_lca else "lacks lca" for folder, has_lca in folders.items()}


def facts() -> dict[str, str | dict[str, str]]:
    return {
        "lca": lcacore.__version__,
        "python": f"{platform.python_version()} ({sys.executable})",
        "system": f"{platform.platform()}, {model.counted(image.core_count(), 'core')}",
        "programs": {name: _program(command) or "not on the PATH" for name, command in PROGRAMS.items()},
        "settings_folders": _settings_folders(),
        "libraries": _libraries(),
    }


def in_lines() -> list[str]:
    lines = []
    for name, value in facts().items():
        title = name.replace("_", " ")
        if isinstance(value, str):
            lines.append(f"{title}: {value}")
        elif value:
            lines += [f"{title}:", *(f"  {key}: {each}" for key, each in value.items())]
    return lines

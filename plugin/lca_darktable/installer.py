"""Putting the script into darktable's configuration folder, and finding out why it does not work."""

from __future__ import annotations

import codecs
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from lcacore.drafts import make_folder
from lcacore.model import LcaError, WriteError, cause
from lcacore.storage import read_limited, write_bytes

ENGINE_FILE = "lca/engine.json"
# First in luarc, so that another script's error cannot stop it, and guarded, so that it stops none.
LINE = b'do local ok, why = pcall(require, "lca"); if not ok then print(why) end end -- added by lca'
OUR_LINE = re.compile(rb"(?m)^(\xef\xbb\xbf)?[^\n]*-- added by lca( to a new file)?\r?(?:\n|\Z)")
MARK = b"`lca darktable install` wrote this file"
FLATPAK_FOLDER = ".var/app/org.darktable.Darktable/config/darktable"
FLATPAK_STEP = (
    "darktable from Flatpak must be allowed to start lca. Run this once: "
    "flatpak override --user --talk-name=org.freedesktop.Flatpak org.darktable.Darktable"
)
SNAP_FOLDER = "snap/darktable/current/.config/darktable"
SNAP_LIMIT = (
    "darktable from Snap can start only programs in your home folder that are not in a hidden folder. "
    "If its panel says that lca did not start, see 'Snap' in lca's manual."
)
OWN_SCRIPTS_STEP = (
    "darktable 5.6.0 does not start lca if you have your own copy of its lua-scripts, as you do. "
    "Other versions do; so does 5.6.0 once you have updated those scripts."
)
MOST_BYTES = 2**24


def usual_folder(platform: str = sys.platform) -> Path:
    if platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData/Local") / "darktable"
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "darktable"


def find_folders() -> list[Path]:
    """Each darktable's configuration folder, or the place where the first will be."""
    # From Snap, the command is a link to `snap`, and darktable has a home of its own.
    is_snap = Path(os.path.realpath(shutil.which("darktable") or "")).name == "snap"
    snap, others = Path.home() / SNAP_FOLDER, [] if is_snap else [usual_folder()]
    if folders := [folder for folder in (*others, Path.home() / FLATPAK_FOLDER, snap) if folder.is_dir()]:
        return folders
    if is_snap:
        raise LcaError(
            "darktable from Snap has not made its settings folder yet. Start it once, and try again."
        )
    return [usual_folder()]


def folders_in_use() -> list[Path]:
    """Like `find_folders`, but raises if there is no sign of darktable."""
    if folders := [folder for folder in find_folders() if folder.is_dir() or shutil.which("darktable")]:
        return folders
    raise LcaError("darktable was not found. If you have it, start it once and try again.")


def _scripts() -> dict[str, bytes]:
    folder = Path(__file__).parent / "lua"
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in sorted(folder.rglob("*.lua"))}


def _content(path: Path) -> bytes:
    return read_limited(path, MOST_BYTES) if path.exists() else b""


def _luarc(config: Path) -> Path:
    """The file itself, if luarc is a link to it."""
    return Path(os.path.realpath(config / "luarc"))


def _refuse_foreign(config: Path) -> None:
    script, folder = config / "lua/lca.lua", config / "lua/lca"
    for path, is_ours in (
        (script, MARK in _content(script)),
        (folder, any((folder / name).exists() for name in ("engine.json", "engine.lua"))),
    ):
        if os.path.lexists(path) and not is_ours:
            raise WriteError(f"{path}: was not made by lca, and was left as it is; move it first")


def _rewrite(luarc: Path, content: bytes) -> None:
    mode = luarc.stat().st_mode if luarc.exists() else None
    write_bytes(luarc, content)
    if mode is not None:
        luarc.chmod(mode)


def install(config: Path) -> None:
    _refuse_foreign(config)
    luarc = _luarc(config)
    before = _content(luarc)
    if before.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise LcaError(f"{luarc}: is in UTF-16, which darktable cannot read; save it as UTF-8")
    make_folder(config / "lua/lca")
    engine = json.dumps({"format_version": 1, "python": sys.executable}).encode()
    for name, content in ({ENGINE_FILE: engine} | _scripts()).items():
        write_bytes(config / "lua" / name, content)
    if not OUR_LINE.search(before):
        # Lua allows a byte-order mark and a "#" line only at the very start.
        head = re.match(rb"(?:\xef\xbb\xbf)?(?:#[^\n]*\n)?", before)
        start = head.end() if head else 0
        line = LINE + b" to a new file" * (not luarc.exists()) + (b"\r\n" if b"\r\n" in before else b"\n")
        _rewrite(luarc, before[:start] + line + before[start:])


def uninstall(config: Path) -> bool:
    """Whether there was anything to remove."""
    _refuse_foreign(config)
    luarc, script, folder = _luarc(config), config / "lua/lca.lua", config / "lua/lca"
    ours = OUR_LINE.search(before := _content(luarc))
    was_installed = bool(ours) or script.exists() or folder.exists()
    rest = OUR_LINE.sub(rb"\1", before)
    try:
        if ours and ours[2] and not rest:
            luarc.unlink()
        elif ours:
            _rewrite(luarc, rest)
        script.unlink(missing_ok=True)
        if folder.exists():
            shutil.rmtree(folder)
            if not any(folder.parent.iterdir()) and not folder.parent.is_symlink():
                folder.parent.rmdir()
    except OSError as error:
        raise WriteError(f"{error.filename or folder}: cannot be removed ({cause(error)})") from error
    return was_installed


def _engine_answers(settings: Path) -> bool:
    try:
        command = [
            json.loads(_content(settings))["python"],
            "-P",
            "-m",
            "lcacli",
            "darktable",
            "run",
            "--help",
        ]
        return subprocess.run(command, capture_output=True, timeout=60, check=False).returncode == 0
    except (OSError, ValueError, KeyError, TypeError, subprocess.TimeoutExpired):
        return False


def problems(config: Path) -> list[str]:
    """What stops the script in this folder from working, each with its remedy."""
    lua, again = config / "lua", "Run `lca darktable install` again."
    if not (lua / "lca.lua").exists():
        return ["The script is not installed. Run `lca darktable install`."]
    faults = {
        f"The script's files are incomplete, or from another version of lca. {again}": any(
            _content(lua / name) != content for name, content in _scripts().items()
        ),
        f"luarc does not start the script. {again}": not re.search(
            rb"""(?m)^(?:(?!--).)*require\W+lca["']""", _content(_luarc(config))
        ),
        f"The Python that lca was installed in has moved, or has lost lca. {again}": not _engine_answers(
            lua / ENGINE_FILE
        ),
    }
    return [problem for problem, is_there in faults.items() if is_there]


def cautions(config: Path) -> list[str]:
    steps = {
        FLATPAK_STEP: config.as_posix().endswith(FLATPAK_FOLDER),
        SNAP_LIMIT: config.as_posix().endswith(SNAP_FOLDER),
        OWN_SCRIPTS_STEP: (config / "lua/tools/script_manager.lua").exists(),
    }
    return [step for step, applies in steps.items() if applies]

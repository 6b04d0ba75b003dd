"""Knowing lca's exact copies again. They cannot hold a receipt, and may have their originals' names.

So each has its receipt in the user's data folder. This loads no image library.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
from pathlib import Path

import platformdirs

from lcacore.drafts import make_folder
from lcacore.model import LcaError
from lcacore.storage import file_hash, write_bytes


def _entry(folder: str, path: Path, *traits: int) -> Path:
    identity = "\0".join([os.path.normcase(os.path.realpath(path)), *map(str, traits)])
    name = hashlib.sha256(os.fsencode(identity)).hexdigest()[:32]
    return platformdirs.user_data_path("lca", appauthor=False) / folder / name[:2] / name


def remember_copy(path: Path, digest: str, receipt: str) -> None:
    with contextlib.suppress(LcaError):
        make_folder((entry := _entry("copies-2", path)).parent)
        write_bytes(entry, f"{digest}\n{receipt}".encode())


def recall_copy(path: Path) -> tuple[str | None, bool]:
    """The receipt of the exact copy that lca put there, if any; and whether the file is still that copy."""
    with contextlib.suppress(OSError, ValueError, LcaError):
        digest, receipt = _entry("copies-2", path).read_text(encoding="ascii").split("\n")
        return receipt, digest == file_hash(path)
    return None, False


def is_own_copy(path: Path) -> bool:
    """A copy that has been edited or moved since is the user's own."""
    with contextlib.suppress(OSError):
        # Version 1 knew a copy by its size and date.
        return (
            recall_copy(path)[1]
            or _entry("copies", path, path.stat().st_size, path.stat().st_mtime_ns).exists()
        )
    return False

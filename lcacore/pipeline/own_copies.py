"""Knowing lca's exact copies again. They have no record, and may have their originals' names.

Each has an empty file in the user's data folder. This loads no image library.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
from pathlib import Path

import platformdirs


def _marker(path: Path) -> Path:
    """A copy that has been edited or moved since is the user's own."""
    status = path.stat()
    identity = os.fsencode(
        f"{os.path.normcase(os.path.realpath(path))}\0{status.st_size}\0{status.st_mtime_ns}"
    )
    name = hashlib.sha256(identity).hexdigest()[:32]
    return platformdirs.user_data_path("lca", appauthor=False) / "copies" / name[:2] / name


def remember_copy(path: Path) -> None:
    with contextlib.suppress(OSError):
        marker = _marker(path)
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()


def is_own_copy(path: Path) -> bool:
    with contextlib.suppress(OSError):
        return _marker(path).exists()
    return False

"""Where compiled kernels are kept. This loads no image library."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

import platformdirs

SUFFIX = ".kernel"


def folder() -> Path:
    """It is per user, so that a read-only install has one."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("lca", appauthor=False))


def clear() -> None:
    with contextlib.suppress(OSError):
        for path in folder().glob(f"*{SUFFIX}"):
            path.unlink()
        folder().rmdir()

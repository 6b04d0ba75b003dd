"""Settings for a process that is about to do image work."""

from __future__ import annotations

import contextlib
import gc
import os
import signal

# Parameter numbers of glibc's mallopt, and the largest block that it will pool.
TRIM_THRESHOLD, MMAP_THRESHOLD, ARENA_MAX, POOLED_BYTES = -1, -3, -8, 32 * 2**20
# Imports make about this many objects and no garbage, and the user is waiting for them.
OBJECTS_BETWEEN_COLLECTIONS = 300_000


def _keep_freed_memory() -> None:
    """glibc hands large arrays back at once, and then faults every page in again for the next."""
    with contextlib.suppress(OSError, AttributeError, TypeError):
        import ctypes

        tune = ctypes.CDLL(None).mallopt
        tune(TRIM_THRESHOLD, 8 * POOLED_BYTES)
        tune(MMAP_THRESHOLD, POOLED_BYTES)
        # A thread's own arena is handed back whatever the threshold.
        tune(ARENA_MAX, 1)


def tune_process() -> None:
    """For a process that lca owns. Call it before NumPy loads."""
    # lca runs its own threads, and the linear algebra libraries' would only compete with them.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    _keep_freed_memory()


def become_worker() -> None:
    tune_process()
    # The parent answers Ctrl-C by ending us.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if not os.environ.get("LCA_DEBUG"):
        # Decoders print complaints of their own, which would break the one line per file.
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)

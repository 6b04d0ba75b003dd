"""tifffile logs a warning about every maker's private tags, which no user of lca can act on."""

from __future__ import annotations

import contextlib
import logging
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def without_tifffile_warnings() -> Iterator[None]:
    """Only in this thread and for now, since the program that calls lca may use tifffile too."""
    logger, thread = logging.getLogger("tifffile"), threading.get_ident()

    def is_foreign(record: logging.LogRecord) -> bool:
        return record.thread != thread

    logger.addFilter(is_foreign)
    try:
        yield
    finally:
        logger.removeFilter(is_foreign)

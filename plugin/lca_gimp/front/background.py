"""Waiting for the engine without freezing the window."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from typing import Any

from gi.repository import GLib

from lca_gimp.front.engine import EngineError


class Background:
    """Runs tasks in order on one thread, and hands their results to the window's thread."""

    def __init__(self, on_error: Callable[[str], None]) -> None:
        self._on_error, self._wanted = on_error, True
        self._tasks: queue.Queue[tuple[Callable[[], Any], Callable[[Any], None]]] = queue.Queue()
        threading.Thread(target=self._work, daemon=True).start()

    def run(self, task: Callable[[], Any], then: Callable[[Any], None]) -> None:
        self._tasks.put((task, then))

    def in_window(self, show: Callable[[Any], None], value: Any) -> None:
        def deliver() -> bool:
            if self._wanted:
                show(value)
            return False

        GLib.idle_add(deliver)

    def abandon(self) -> None:
        """The window is closing: show nothing more."""
        self._wanted = False

    def finish(self) -> None:
        self._tasks.join()

    def _work(self) -> None:
        while True:
            task, then = self._tasks.get()
            try:
                self.in_window(then, task())
            except EngineError as error:
                self.in_window(self._on_error, str(error))
            finally:
                self._tasks.task_done()

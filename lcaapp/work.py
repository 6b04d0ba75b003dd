"""Work that is done away from the window's thread, so that the window never freezes."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Signal

from lcacore import model, pipeline

Result = TypeVar("Result")


class Background(QObject):
    """Runs functions in threads, and hands their results to the window's thread."""

    failed = Signal(str)
    _done = Signal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self._done.connect(self._deliver)

    def _deliver(self, then: Callable[[Any], None], result: object) -> None:
        then(result)

    def run(self, work: Callable[[], Result], then: Callable[[Result], None]) -> None:
        def attempt() -> None:
            try:
                self._done.emit(then, work())
            except Exception as error:
                self.failed.emit(model.explain(error, "lca"))

        threading.Thread(target=attempt, daemon=True).start()


class Runner(QObject):
    """Runs one list of jobs at a time, on a pool of worker processes. A new list replaces the old one.

    With `keeps_workers`, they wait between lists with their libraries loaded.
    """

    first_look = Signal(object, object)
    outcome = Signal(object, object)
    finished = Signal(object)

    def __init__(self, most_workers: int, keeps_workers: bool = False) -> None:
        super().__init__()
        self._most_workers, self._keeps_workers = most_workers, keeps_workers
        self._lists = queue.SimpleQueue[list[pipeline.Job] | None]()
        self._may_go = threading.Event()
        self._may_go.set()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _is_replaced(self) -> bool:
        while not self._may_go.wait(0.1) and self._lists.empty():
            pass
        return not self._lists.empty()

    def _run(self, pool: pipeline.Pool, jobs: list[pipeline.Job]) -> None:
        try:
            for outcome in pool.run(jobs, self._is_replaced, lambda look: self.first_look.emit(jobs, look)):
                self.outcome.emit(jobs, outcome)
        except Exception as error:
            # Such as a computer that can start no more processes.
            self.outcome.emit(jobs, pipeline.Outcome(jobs[0].file, "error", model.explain(error, "lca")))

    def _serve(self) -> None:
        with pipeline.Pool(self._most_workers) as kept:
            if self._keeps_workers:
                kept.start()
            while (jobs := self._lists.get()) is not None:
                if self._keeps_workers:
                    self._run(kept, jobs)
                else:
                    with pipeline.Pool(min(self._most_workers, len(jobs))) as pool:
                        self._run(pool, jobs)
                self.finished.emit(jobs)

    def start(self, jobs: list[pipeline.Job]) -> None:
        """The signals carry this list, so that a late answer to an old one can be told."""
        self._lists.put(jobs)

    def cancel(self) -> None:
        self.start([])

    def set_paused(self, is_paused: bool) -> None:
        """A paused runner hands out no further job."""
        self._may_go.clear() if is_paused else self._may_go.set()

    def close(self) -> None:
        self._lists.put(None)
        self._thread.join()

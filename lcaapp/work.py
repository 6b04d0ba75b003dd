"""Work that is done away from the window's thread, so that the window never freezes."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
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


class Batch(QObject):
    """Runs one list of jobs at a time, on a pool of worker processes."""

    _call = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._is_cancelled, self._thread = threading.Event(), threading.Thread()
        self._call.connect(self._deliver)
        # How many files of a killed run the last one removed.
        self.tidied = 0

    def _deliver(self, call: Callable[[], None]) -> None:
        call()

    def start(
        self, jobs: list[pipeline.Job], take: Callable[[pipeline.Outcome], None], finish: Callable[[], None]
    ) -> None:
        def work() -> None:
            try:
                self.tidied = pipeline.tidy_up([job for job in jobs if job.action == "correct"])
                with pipeline.Pool(min(pipeline.default_workers(), len(jobs))) as pool:
                    for outcome in pool.run(jobs, self._is_cancelled.is_set):
                        self._call.emit(partial(take, outcome))
            except Exception as error:
                # Such as a computer that can start no more processes.
                self._call.emit(partial(take, pipeline.Outcome(jobs[0].file).with_failure(error, jobs[0])))
            self._call.emit(finish)

        self._is_cancelled.clear()
        self._thread = threading.Thread(target=work, daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        self._is_cancelled.set()

    def wait(self) -> None:
        if self._thread.is_alive():
            self._thread.join()

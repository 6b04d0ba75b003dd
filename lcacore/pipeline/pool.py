"""Running one job per file in worker processes, so that a crash costs only that file."""

from __future__ import annotations

import contextlib
import gc
import logging
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from logging.handlers import QueueHandler
from types import SimpleNamespace
from typing import TYPE_CHECKING, Self, cast

from lcacore import drafts, image, model, pipeline
from lcacore.pipeline.job import Job
from lcacore.pipeline.process import become_worker

if TYPE_CHECKING:
    from multiprocessing.connection import Connection
    from multiprocessing.context import SpawnContext
    from queue import Queue

    WorkersEnd = Connection[object, Job]

# What one worker may need for a large raw that is developed to TIFF.
WORKER_BYTES = 1.5 * 2**30
GRACE_SECONDS = 5
# A worker asks this before its copy gets its name, and is then not stopped until it has reported.
MAY_I_FINISH = "may I finish"
# On Windows, a host's cancelling is noticed only between waits.
WAKE_SECONDS = 0.1


def default_workers() -> int:
    """One per core, as far as the memory allows."""
    with contextlib.suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        return max(1, min(image.core_count(), int(memory / 2 / WORKER_BYTES)))
    return min(image.core_count(), 4)


def _end_now(*_: object) -> None:
    """Raising would not do: an exception can get lost in a library's compiled code."""
    drafts.remove_own_drafts()
    os._exit(1)


def _serve(pipe: WorkersEnd, parents_end: WorkersEnd | None, threads: int, log_level: int) -> None:
    if parents_end is not None:
        parents_end.close()
    os.environ.setdefault("LCA_THREADS", str(threads))
    become_worker()
    sending = threading.Lock()

    def send(message: object) -> None:
        with sending:
            pipe.send(message)

    def ask() -> None:
        send(MAY_I_FINISH)
        pipe.recv()

    logger = logging.getLogger("lcacore")
    logger.setLevel(log_level)
    logger.handlers = [QueueHandler(cast("Queue[object]", SimpleNamespace(put_nowait=send)))]
    logger.propagate, run = False, pipeline.run
    signal.signal(signal.SIGTERM, _end_now)
    with contextlib.suppress(EOFError, OSError):
        while True:
            send(run(pipe.recv(), ask))
            pipe.poll(None)
            gc.collect(1)
    # Every result is on disk, and unloading the libraries would only keep the user waiting.
    os._exit(0)


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A child inherits this, so Ctrl-C cannot hit it while it is still starting."""
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN))
        yield


class _Worker:
    """`task` is the number of the job that it has, and the job."""

    def __init__(self, threads: int, siblings: bool) -> None:
        import multiprocessing

        # Forking saves starting Python again, but is safe only with no threads and off macOS.
        quick = sys.platform == "linux" and threading.active_count() == 1 and not siblings
        context = cast("SpawnContext", multiprocessing.get_context("fork" if quick else "spawn"))
        self.pipe, far_end = context.Pipe()
        arguments = (
            far_end,
            self.pipe if quick else None,
            threads,
            logging.getLogger("lcacore").getEffectiveLevel(),
        )
        self.process = context.Process(target=_serve, args=arguments, daemon=True)
        with _deaf_to_ctrl_c():
            self.process.start()
        far_end.close()
        self.task: tuple[int, Job] | None = None
        self.is_finishing = False

    def stop(self) -> None:
        if self.task:
            self.process.terminate()
        self.pipe.close()
        self.process.join(GRACE_SECONDS)
        self.process.kill()
        if self.task and (destination := self.task[1].destination):
            self.process.join()
            drafts.remove_abandoned_drafts(destination.home)


class Pool:
    """Up to `size` workers, which wait between runs. Their log records reach this process's loggers."""

    def __init__(self, size: int) -> None:
        self._size, self._workers = max(size, 1), list[_Worker]()
        # Naming the outcomes' type loads NumPy, which a forked worker then need not load again.
        self._finished = dict[int, tuple[Job, pipeline.Outcome]]()
        self._obstacles = set[object]()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        while self._workers:
            self._workers.pop().stop()

    def start(self) -> None:
        """Have the workers load their libraries ahead of a run."""
        while len(self._workers) < self._size:
            self._workers.append(_Worker(max(image.core_count() // self._size, 1), self._size > 1))

    def _hand_out(self, waiting: deque[tuple[int, Job]], families: Sequence[object]) -> None:
        """Jobs of one output family run one after another."""
        for worker in (worker for worker in self._workers if not worker.task):
            busy = {families[other.task[0]] for other in self._workers if other.task} - {None}
            if task := next((task for task in waiting if families[task[0]] not in busy), None):
                waiting.remove(task)
                worker.task, worker.is_finishing = task, False
                with contextlib.suppress(OSError):
                    worker.pipe.send(task[1])

    def _listen(self, seconds: float) -> bool:
        """Take in one message from each worker that has one, and say whether any had."""
        from multiprocessing.connection import wait

        ready = wait([worker.pipe for worker in self._workers if worker.task], seconds)
        for worker in [worker for worker in self._workers if worker.pipe in ready]:
            assert worker.task is not None
            number, job = worker.task
            try:
                message = worker.pipe.recv()
            except (EOFError, OSError):
                message = pipeline.Outcome(job.file, "error", f"{job.file}: {model.CRASHED}")
                self._workers.remove(worker)
                worker.stop()
            if isinstance(message, logging.LogRecord):
                if message.levelno == logging.DEBUG:
                    message.msg = f"{job.file.name}: {message.msg}"
                logging.getLogger(message.name).handle(message)
            elif isinstance(message, str):
                worker.is_finishing = True
                with contextlib.suppress(OSError):
                    worker.pipe.send(True)
            else:
                self._finished[number], worker.task = (job, message), None
        return bool(ready)

    def run(
        self,
        jobs: Sequence[Job],
        is_cancelled: Callable[[], bool] = lambda: False,
    ) -> Iterator[pipeline.Outcome]:
        """Yield each job's outcome, in order. Once it is cancelled, those of `stop` come last."""
        waiting, families = deque(enumerate(jobs)), [job.output_family for job in jobs]
        self._obstacles.clear()
        for number in range(len(jobs)):
            while number not in self._finished:
                if is_cancelled():
                    yield from self.stop()
                    return
                if waiting:
                    self.start()
                    self._hand_out(waiting, families)
                self._listen(WAKE_SECONDS)
            outcome = self._outcome(number)
            if (obstacle := outcome.obstacle) and not outcome.is_repeat:
                for later, job in [task for task in waiting if obstacle.blocks(task[1])]:
                    waiting.remove((later, job))
                    self._finished[later] = (
                        job,
                        pipeline.Outcome(job.file, "error", outcome.reason, obstacle=obstacle),
                    )
            yield outcome

    def _outcome(self, number: int) -> pipeline.Outcome:
        # Here and not in the worker, which the file may have crashed.
        outcome = pipeline.completed(*self._finished.pop(number))
        is_repeat = outcome.obstacle in self._obstacles
        self._obstacles |= {outcome.obstacle} - {None}
        return replace(outcome, is_repeat=is_repeat)

    def stop(self) -> list[pipeline.Outcome]:
        """End a run early, and return the outcomes that it has not yielded.

        It waits for a copy that is just getting its name, so that none lies on the disk unreported.
        """
        deadline = time.monotonic() + GRACE_SECONDS
        while busy := [worker for worker in self._workers if worker.task]:
            if not self._listen(WAKE_SECONDS * all(worker.is_finishing for worker in busy)):
                for worker in busy:
                    if not worker.is_finishing or time.monotonic() > deadline:
                        self._workers.remove(worker)
                        worker.stop()
        return [self._outcome(number) for number in sorted(self._finished)]

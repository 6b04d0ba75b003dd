"""A process that works through a window's wishes in its darkroom, so that a crash costs only one photo.

There is one queue: the list of wishes, with the most urgent first. Each new list replaces the last.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from lcacore.model import CRASHED
from lcacore.pipeline.outcome import Outcome
from lcacore.pipeline.process import become_worker
from lcacore.pipeline.tasks import Answer, Look, Task

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

    from lcacore.pipeline.darkroom import Darkroom

# How long a thread may keep Python to itself. The default would let slow work hold up the slider.
SWITCH_SECONDS = 0.0005


class Overtaken(BaseException):
    """Another photo has become more urgent."""


class Queue:
    """Two threads serve it, so that a photo that is ready can be shown while another is prepared."""

    def __init__(self, darkroom: Darkroom, send: Callable[[Task, Answer | None], None]) -> None:
        self._darkroom, self._send, self._changed = darkroom, send, threading.Condition()
        self._wishes, self._taken, self._is_showing = list[Task](), set[Task](), False

    def wish(self, tasks: list[Task]) -> None:
        with self._changed:
            self._wishes = tasks
            self._taken &= set(tasks)
            self._darkroom.keep_only({task.job.file for task in tasks if isinstance(task, Look)})
            self._changed.notify_all()

    def _next(self, is_quick: bool) -> Task | None:
        """Only the first wish can be quick."""
        first = self._wishes[0] if self._wishes else None
        quick = first if isinstance(first, Look) and self._darkroom.is_quick(first) else None
        waiting = (task for task in self._wishes if task not in self._taken and (task is quick) == is_quick)
        return next(waiting, None)

    def _checkpoint(self, task: Task) -> None:
        """Slow work waits for quick work, and gives way to a look at another photo that comes before it."""
        with self._changed:
            self._changed.wait_for(lambda: not self._is_showing)
            for wish in self._wishes:
                if wish.job.file == task.job.file and type(wish) is type(task):
                    return
                if isinstance(wish, Look) and wish not in self._taken and not self._darkroom.is_quick(wish):
                    break
        raise Overtaken

    def _answer(self, task: Task, checkpoint: Callable[[], None]) -> Answer:
        try:
            if isinstance(task, Look):
                return self._darkroom.look(task, checkpoint)
            return self._darkroom.survey(task, checkpoint)
        except Exception as error:
            return Outcome(task.job.file).with_failure(error, task.job)

    def serve(self, is_quick: bool) -> None:
        while True:
            with self._changed:
                task = self._changed.wait_for(lambda: self._next(is_quick))
                assert task is not None
                self._taken.add(task)
                self._is_showing |= is_quick
            try:
                self._send(task, None)
                self._send(
                    task, self._answer(task, (lambda: None) if is_quick else partial(self._checkpoint, task))
                )
            except Overtaken:
                self._taken.discard(task)
            with self._changed:
                self._is_showing &= not is_quick
                self._changed.notify_all()


def _serve(pipe: Connection[tuple[Task, Answer | None], list[Task]]) -> None:
    become_worker()
    sys.setswitchinterval(SWITCH_SECONDS)
    from lcacore.pipeline.darkroom import Darkroom
    from lcacore.pipeline.opening import warm_up

    sending = threading.Lock()

    def send(task: Task, answer: Answer | None) -> None:
        with sending:
            pipe.send((task, answer))

    queue = Queue(Darkroom(), send)
    warm_up()
    for is_quick in (True, False):
        threading.Thread(target=queue.serve, args=(is_quick,), daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            queue.wish(pipe.recv())
    os._exit(0)


class Assistant:
    """The window's end. `on_answer` is called in a thread of its own, once for each wish that lasts."""

    def __init__(self, on_answer: Callable[[Task, Answer], None]) -> None:
        self._on_answer, self._changed = on_answer, threading.Condition()
        self._wishes: list[Task] = []
        self._is_sent, self._is_closed, self._fatal = True, False, set[Task]()
        self._start()
        for work in (self._speak, self._listen):
            threading.Thread(target=work, daemon=True).start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self.process.start()
        far_end.close()

    def wish(self, tasks: Sequence[Task]) -> None:
        with self._changed:
            self._wishes, self._is_sent = list(tasks), False
            self._changed.notify_all()

    def _speak(self) -> None:
        """In a thread, because a process that is starting does not listen yet."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: not self._is_sent)
                wishes, self._is_sent = [task for task in self._wishes if task not in self._fatal], True
            with contextlib.suppress(OSError):
                self._pipe.send(wishes)

    def _listen(self) -> None:
        while not self._is_closed:
            begun, has_spoken = None, False
            with contextlib.suppress(EOFError, OSError):
                while True:
                    task, answer = self._pipe.recv()
                    has_spoken = True
                    if answer is None:
                        begun = task
                    else:
                        begun = None if begun == task else begun
                        self._on_answer(task, answer)
            with self._changed:
                if self._is_closed:
                    return
                # One that cannot even start would be started for ever.
                failed = [begun] if begun else [] if has_spoken else self._wishes
                self._fatal.update(failed)
            for task in failed:
                self._on_answer(task, Outcome(task.job.file, "error", f"{task.job.file}: {CRASHED}"))
            with self._changed:
                self._changed.wait_for(lambda: not self._fatal.issuperset(self._wishes))
                if not self._is_closed:
                    self._start()
                    self._is_sent = False
                    self._changed.notify_all()

    def close(self) -> None:
        """It writes no file, so it need not finish anything."""
        with self._changed:
            self._is_closed = True
            self.process.kill()

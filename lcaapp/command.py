"""Running an `lca` command beside the window, and hearing its events."""

from __future__ import annotations

import contextlib
import json
import sys

from PySide6.QtCore import QObject, QProcess, Signal

from lca_gimp.front.lens_work import Then
from lca_gimp.protocol import Message

# Windows takes no command line of more than 32,767 characters.
MOST_CHARACTERS = 24_000


class Command(QObject):
    heard = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._process, self._events = QProcess(self), list[Message]()
        self._words, self._operands, self._then = list[str](), list[str](), list[Then]()
        self._process.readyReadStandardOutput.connect(self._listen)
        self._process.finished.connect(self._go_on)

    def run(self, words: list[str], operands: list[str], then: Then) -> None:
        """With very many operands it runs several times."""
        self._words, self._operands, self._then, self._events = words, list(operands), [then], []
        self._start()

    def _start(self) -> None:
        part, room = [], MOST_CHARACTERS
        while self._operands and room > 0:
            part.append(self._operands.pop(0))
            room -= len(part[-1]) + 3
        self._process.start(sys.executable, ["-P", "-m", "lcacli", *self._words, "--events", "--", *part])

    def _listen(self) -> None:
        while self._process.canReadLine():
            with contextlib.suppress(ValueError):
                self._events.append(json.loads(bytes(self._process.readLine().data())))
                self.heard.emit(self._events[-1])

    def _go_on(self) -> None:
        self._listen()
        if self._operands:
            self._start()
        elif self._then:
            self._then.pop()(self._events)

    def stop(self) -> None:
        """Whatever it has learned or written is whole."""
        self._operands = []
        self._process.kill()

    def close(self) -> None:
        self._then = []
        self.stop()
        self._process.waitForFinished()

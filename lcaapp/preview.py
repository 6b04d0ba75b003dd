"""The chosen photo, corrected just as saving would correct it."""

from __future__ import annotations

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QWidget

from lcaapp import widgets
from lcaapp.viewer import Viewer
from lcaapp.work import Runner
from lcacore import pipeline, report

WELCOME = "Drop photos or folders here, or use the File menu.\n\nYour originals are never changed."
WORKING = "Correcting…"
# A slider or an arrow key that is still moving starts no work.
SETTLING_MS = 120


class Preview(QWidget):
    busy = Signal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.viewer, self.caption = Viewer(), widgets.label()
        self.caption.setWordWrap(True)
        self.caption.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.caption.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.buttons = [
            widgets.button("&Worst Fringe", self.viewer.show_worst),
            widgets.button("Whole P&hoto", self.viewer.show_whole),
            widgets.button("Zoom &In", lambda: self.viewer.zoom_by(1)),
            widgets.button("Zoom O&ut", lambda: self.viewer.zoom_by(-1)),
        ]
        self.setLayout(
            layout := widgets.column(self.viewer, widgets.row(*self.buttons), self.caption, grow=self.viewer)
        )
        layout.setContentsMargins(0, 0, 0, 0)
        self._jobs: list[pipeline.Job] = []
        self.runner, self._timer = Runner(1, keeps_workers=True), QTimer(singleShot=True)
        self.runner.first_look.connect(self._show_first_look)
        self.runner.outcome.connect(self._show)
        self._timer.timeout.connect(lambda: self.runner.start(self._jobs))
        self.try_out(None)

    def try_out(self, job: pipeline.Job | None) -> None:
        """`job` is the one that would save the photo."""
        jobs = [job._replace(action="try", view="whole")] if job else []
        was_idle = self.caption.text() != WORKING
        if not (job and self._jobs and job.file == self._jobs[0].file):
            self.viewer.show_message(WORKING if job else WELCOME)
        self._jobs = jobs
        self._finish(WORKING if job else "")
        self._timer.start(0 if was_idle else SETTLING_MS)

    def _finish(self, caption: str) -> None:
        self.caption.setText(caption)
        for button in self.buttons:
            button.setEnabled(bool(self.viewer.pictures))
        self.busy.emit(caption == WORKING)

    def _show_first_look(self, jobs: list[pipeline.Job], change: pipeline.Change) -> None:
        if jobs == self._jobs and not self.viewer.pictures:
            self.viewer.show_crops(change)

    def _show(self, jobs: list[pipeline.Job], outcome: pipeline.Outcome) -> None:
        if jobs != self._jobs:
            return
        words = " ".join(report.sentences("try", outcome))
        self.viewer.show_change(outcome.change) if outcome.change else self.viewer.show_message(words)
        self._finish(words if outcome.change else "")

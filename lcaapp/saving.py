"""Saving the copies: the button, the progress and the summary."""

from __future__ import annotations

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QProgressBar, QWidget

from lcaapp import widgets
from lcaapp.work import Runner
from lcacore import model, pipeline, storage


class Saving(QWidget):
    asked = Signal()
    busy = Signal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.save, self.cancel = widgets.button("", self.asked.emit), widgets.button("&Cancel", self._cancel)
        self.progress = QProgressBar(format="%v of %m")
        self.setLayout(layout := widgets.row(self.save, self.progress, self.cancel))
        layout.setContentsMargins(0, 0, 0, 0)
        self._jobs, self._outcomes, self._place = list[pipeline.Job](), list[pipeline.Outcome](), ""
        self.runner = Runner(pipeline.default_workers())
        self.runner.outcome.connect(self._count)
        self.runner.finished.connect(self._finish)
        self._set_busy(False)
        self.offer(0)

    @property
    def is_busy(self) -> bool:
        return bool(self._jobs)

    def offer(self, count: int) -> None:
        self.save.setText(f"&Save {model.counted(count, 'Photo')}" if count else "&Save")
        self.save.setEnabled(count > 0)

    def _set_busy(self, is_busy: bool) -> None:
        self.save.setVisible(not is_busy)
        self.progress.setVisible(is_busy)
        self.cancel.setVisible(is_busy)
        self.cancel.setEnabled(True)
        self.busy.emit(is_busy)

    def start(self, jobs: list[pipeline.Job], folder: str) -> None:
        self._jobs, self._outcomes = jobs, []
        self._place = f"The copies are in {folder}." if folder else "Each copy is beside its original."
        self.progress.setRange(0, len(jobs))
        self.progress.setValue(0)
        self._set_busy(True)
        self.runner.start(jobs)

    def _cancel(self) -> None:
        self.cancel.setEnabled(False)
        self.runner.cancel()

    def _count(self, jobs: list[pipeline.Job], outcome: pipeline.Outcome) -> None:
        self._outcomes.append(outcome)
        self.progress.setValue(len(self._outcomes))

    def _finish(self, jobs: list[pipeline.Job]) -> None:
        if not jobs:
            return
        headline, *undone = pipeline.summary.totals("correct", self._outcomes, len(jobs), with_reasons=False)
        parts = (
            [headline],
            [self._place] * any(outcome.output or outcome.copy for outcome in self._outcomes),
            ["The list says why a photo was not corrected."] * bool(undone),
            pipeline.summary.losses(self._outcomes),
        )
        self._jobs = []
        self._set_busy(False)
        widgets.tell(
            self, "Saving Has Ended", "\n\n".join("\n".join(map(storage.printable, p)) for p in parts if p)
        )

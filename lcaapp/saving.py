"""Saving the copies: the button, what it will do, the progress and the summary."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import platformdirs
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QProgressBar, QWidget

from lcaapp import widgets
from lcaapp.photo_model import PhotoModel
from lcaapp.work import Background, Batch
from lcacore import drafts, model, pipeline, report, storage

Outcomes = list[pipeline.Outcome]


def _write_report(outcomes: Outcomes, total: int) -> Path:
    path = platformdirs.user_cache_path("lca", appauthor=False) / "last-save.html"
    drafts.make_folder(path.parent)
    storage.write_bytes(path, report.batch_page("correct", outcomes, total, path).encode())
    return path


class Saving(QWidget):
    busy = Signal(bool)

    def __init__(self, photos: PhotoModel, background: Background) -> None:
        super().__init__()
        self._photos, self._background, self._batch = photos, background, Batch()
        self.save, self.cancel = widgets.button("", self.ask), widgets.button("&Cancel", self._batch.cancel)
        self.progress, self.is_busy = QProgressBar(), False
        self.setLayout(widgets.tight(widgets.row(self.save, self.progress, self.cancel)))
        self._set_busy(False)

    def refresh(self) -> None:
        count = sum(entry.is_ticked for entry in self._photos.shoot.entries.values())
        self.save.setText(f"&Save {model.counted(count, 'Photo')}" if count else "&Save")
        self.save.setEnabled(count > 0)

    def _set_busy(self, is_busy: bool) -> None:
        self.is_busy = is_busy
        self.save.setVisible(not is_busy)
        self.progress.setVisible(is_busy)
        self.cancel.setVisible(is_busy)
        self.busy.emit(is_busy)

    def _run(self, doing: str, jobs: list[pipeline.Job], then: Callable[[Outcomes], None]) -> None:
        outcomes, saved = Outcomes(), {job.file for job in jobs if job.action == "correct"}

        def take(outcome: pipeline.Outcome) -> None:
            if outcome.file in saved and not outcome.is_repeat:
                self._photos.refresh([self._photos.shoot.take_saved(outcome)])
            outcomes.append(outcome)
            self.progress.setValue(len(outcomes))

        def finish() -> None:
            self._set_busy(False)
            then(outcomes)

        self.progress.setFormat(f"{doing} %v of %m")
        self.progress.setRange(0, len(jobs))
        self.progress.setValue(0)
        self._set_busy(True)
        self._batch.start(jobs, take, finish)

    def ask(self) -> None:
        """The copies are looked at first, since anything may have happened to them."""
        jobs = self._photos.shoot.jobs_to_save()
        checks = [job._replace(action="check") for job in jobs if job.action == "correct"]

        def confirm(outcomes: Outcomes) -> None:
            if len(outcomes) == len(checks):
                lines = pipeline.summary.forecast(jobs, outcomes)
                save = partial(self._run, "Saved", jobs, partial(self._finish, jobs))
                widgets.ask(self, "Save", "\n".join(lines), "&Save", save)

        if checks and not self.is_busy:
            self._run("Checked", checks, confirm)

    def _finish(self, jobs: list[pipeline.Job], outcomes: Outcomes) -> None:
        summary, folder = pipeline.summary, self._photos.shoot.preferences.folder
        copies = [copy for outcome in outcomes if (copy := outcome.output or outcome.copy)]
        parts = [
            summary.totals("correct", outcomes, len(jobs), with_reasons=False),
            [outcome.reason or "" for outcome in outcomes if outcome.obstacle and not outcome.is_repeat],
            summary.earlier_copies(outcomes, with_remedies=False),
            summary.losses(outcomes),
            [summary.tidied(self._batch.tidied)] if self._batch.tidied else [],
        ]
        write = partial(_write_report, outcomes, len(jobs))
        buttons = {"Open &Report": partial(self._background.run, write, widgets.open_outside)}
        if copies:
            buttons["Open &Folder"] = partial(widgets.open_outside, Path(folder or copies[0].parent))
        text = "\n\n".join("\n".join(map(storage.printable, part)) for part in parts if part)
        widgets.tell(self, "Saving Has Ended", text, buttons)

    def stop(self) -> None:
        self._batch.cancel()
        self._batch.wait()

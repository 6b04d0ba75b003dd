"""Keeps the engine working on what the user is about to see, and hands its answers to the window."""

from __future__ import annotations

import itertools
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from lcaapp import widgets
from lcaapp.photo_list import PhotoList
from lcaapp.preview import Preview
from lcaapp.shoot import Entry
from lcacore import pipeline, report

WELCOME = "Drop photos or folders here, or use the File menu.\n\nYour originals are never changed."
WORKING = "Correcting…"
# The chosen photo, the next and the one before are kept prepared, as far as they fit in this many pixels.
PREPARED_PIXELS = 80e6
SURVEYS_AHEAD = 6


class Browsing(QObject):
    # A row has new findings.
    learned = Signal()
    _answered = Signal(object, object)

    def __init__(self, rows: PhotoList, preview: Preview) -> None:
        super().__init__()
        self._rows, self._preview, self._shoot = rows, preview, rows.model.shoot
        self._looks, self._chosen = dict[pipeline.Look, pipeline.Answer | None](), Path()
        self._is_paused = False
        self._answered.connect(self._take)
        self.assistant = pipeline.Assistant(self._answered.emit)
        # Many signals at once, as from a new order of the list, make one list of wishes.
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._wish)
        for signal in (rows.moved, rows.model.edited, preview.viewer.reframed):
            signal.connect(self.refresh)

    def refresh(self) -> None:
        self._soon.start()

    def pause(self, is_paused: bool) -> None:
        """Saving needs the cores and the memory."""
        self._is_paused = is_paused
        self.refresh()

    def _worth_preparing(self) -> list[Entry]:
        entries, pixels = self._rows.around_chosen(0, 1, -1), 0.0
        for count, entry in enumerate(entries):
            header = entry.outcome and entry.outcome.header
            width, height = (header and header.size) or (0, 0)
            # A photo's size is known once it has been surveyed.
            if count and (self._is_paused or not width or pixels + width * height > PREPARED_PIXELS):
                return entries[:count]
            pixels += width * height
        return entries

    def _wish(self) -> None:
        entries, viewer = self._worth_preparing(), self._preview.viewer
        if (chosen := entries[0].path if entries else Path()) != self._chosen:
            self._chosen = chosen
            viewer.start_again()
            viewer.show_message(WORKING)
        looks = [viewer.framing.look(self._shoot.job_of(entry), entry.path == chosen) for entry in entries]
        self._looks = {look: self._looks.get(look) for look in looks}
        waiting = (entry for entry in self._rows.nearest_first() if entry.surveyed is None)
        nearest = dict.fromkeys(itertools.islice(waiting, 0 if self._is_paused else SURVEYS_AHEAD))
        unsized = [entry for entry in self._rows.around_chosen(1) if entry.outcome is None]
        self.assistant.wish([*looks, *map(self._shoot.survey_of, [*unsized, *nearest])])
        self._show(entries[0] if entries else None)

    def _show(self, entry: Entry | None) -> None:
        viewer, answer = self._preview.viewer, next(iter(self._looks.values()), None)
        viewer.strokes = entry.choices.strokes if entry else ()
        if entry is None:
            viewer.show_message("No photo matches." if self._shoot.entries else WELCOME)
        elif isinstance(answer, pipeline.Sight):
            viewer.show_sight(answer)
        elif answer is not None:
            viewer.show_message(" ".join(report.sentences("try", answer)))
        # The row's own words, so that the two cannot differ.
        self._preview.caption.setText(entry.sentences if entry and viewer.pictures else "")
        self._preview.caption.setToolTip(widgets.as_paragraph(self._preview.caption.text()))

    def _take(self, task: pipeline.Task, answer: pipeline.Answer) -> None:
        outcome = answer.outcome if isinstance(answer, pipeline.Sight) else answer
        if isinstance(task, pipeline.Survey):
            entry = self._shoot.take_survey(task, outcome)
        else:
            entry = self._shoot.take_look(task, outcome)
            if task in self._looks:
                self._looks[task] = answer
            elif task.job.file == self._chosen and isinstance(answer, pipeline.Sight):
                # The slider or the picture has moved on, but this is nearer to it than what is shown.
                self._preview.viewer.show_sight(answer)
        if entry:
            self._rows.model.refresh([entry])
            self.learned.emit()
        self.refresh()

"""The page on which photos are judged: the list on the left, and the chosen photo on the right."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QFileDialog, QSplitter, QWidget

from lcaapp import last_list, preferences, widgets
from lcaapp.browsing import Browsing
from lcaapp.photo_list import PhotoList
from lcaapp.photo_model import PhotoModel
from lcaapp.preferences import USUAL_STRENGTH, Preferences
from lcaapp.preview import Preview
from lcaapp.saving import Saving
from lcaapp.settings_form import OwnChoices, SettingsForm
from lcaapp.shoot import Choices, Shoot
from lcaapp.work import Background
from lcacore import formats, model, pipeline

Stored = TypeVar("Stored")

# The list is stored this long after a change, so that even a power cut loses little.
STORING_MS = 1500


class PhotosPage(QWidget):
    def __init__(self, background: Background) -> None:
        super().__init__()
        self._background, self._has_changed = background, False
        settings = self._recalled(preferences.recall) or Preferences()
        self.shoot = Shoot(replace(settings, strength=USUAL_STRENGTH))
        self.model = PhotoModel(self.shoot)
        self.list, self.preview = PhotoList(self.model), Preview()
        self.form, self.own = SettingsForm(self.model), OwnChoices(self.model)
        self.saving, self.browsing = Saving(self.model, background), Browsing(self.list, self.preview)
        self._lay_out(
            self._offer(self._recalled(last_list.recall) or last_list.LastList(settings.strength, [], []))
        )
        self._storing = QTimer(self, singleShot=True, interval=STORING_MS)
        self._storing.timeout.connect(self.store)

        self.model.edited.connect(self._edited)
        self.list.view.selectionModel().selectionChanged.connect(self._refresh)
        self.browsing.learned.connect(self.saving.refresh)
        self.preview.viewer.painted.connect(self._paint)
        self.saving.busy.connect(self._lock)
        self._refresh()
        self.form.refresh()

    def _recalled(self, recall: Callable[[], Stored | None]) -> Stored | None:
        try:
            return recall()
        except model.LcaError as error:
            QTimer.singleShot(0, self, partial(widgets.tell, self, "lca", str(error)))
            return None

    def _offer(self, last: last_list.LastList) -> list[QWidget]:
        """An unusual strength comes back only with its own list, and only if that is asked for."""
        self.shoot.remembered = {
            e.path: e for e in (*last.remembered, *last.listed) if e.choices != Choices()
        }

        def restore() -> None:
            self.model.prefer(replace(self.shoot.preferences, strength=last.strength))
            self.model.add(entry.found for entry in last.listed)
            self.list.view.setFocus()

        parts = [model.counted(len(last.listed), "photo")] if last.listed else []
        if last.strength != USUAL_STRENGTH:
            parts.append(f"a fringe strength of {last.strength}%")
        return (
            [widgets.Banner(f"Last time, you had {' and '.join(parts)}.", "&Go On from There", restore)]
            if parts
            else []
        )

    def _lay_out(self, offers: list[QWidget]) -> None:
        splitter = QSplitter(childrenCollapsible=False, handleWidth=10)
        splitter.addWidget(widgets.holding(widgets.column(self.list, self.form, self.saving, grow=self.list)))
        splitter.addWidget(widgets.holding(widgets.column(self.preview, self.own, grow=self.preview)))
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([380, 900])
        self.setLayout(widgets.column(*offers, splitter, grow=splitter))

    def _refresh(self) -> None:
        self.own.show_entries(self.list.selected)
        self.saving.refresh()

    def _edited(self) -> None:
        self._has_changed = True
        self._storing.start()
        self._refresh()
        self.form.refresh()

    def _paint(self, stroke: model.Stroke) -> None:
        if not self.saving.is_busy:
            chosen = self.list.around_chosen(0)
            self.model.choose(
                chosen, "Brush Stroke", lambda own: own._replace(strokes=(*own.strokes, stroke))
            )

    def _lock(self, is_saving: bool) -> None:
        self.form.setEnabled(not is_saving)
        self.own.setEnabled(not is_saving)
        self.browsing.pause(is_saving)

    def open(self, paths: Sequence[Path]) -> None:
        def add(search: pipeline.Search) -> None:
            self.model.add(search.pictures)
            self.list.view.setFocus()
            if not search.pictures or search.bundles:
                nothing = [] if search.pictures else ["No photos were found there."]
                widgets.tell(self, "lca", " ".join(nothing + pipeline.summary.passed_over(search)))

        if paths:
            self._background.run(partial(pipeline.find_pictures, paths), add)

    def open_photos(self) -> None:
        patterns = " ".join(f"*{suffix}" for suffix in sorted(formats.PICTURE_SUFFIXES))
        kinds, brief = f"Photos ({patterns});;All files (*)", QFileDialog.Option.HideNameFilterDetails
        self.open(
            list(map(Path, QFileDialog.getOpenFileNames(self, "Open Photos", "", kinds, options=brief)[0]))
        )

    def open_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Open Folder"):
            self.open([Path(folder)])

    def clear(self) -> None:
        """The next photos start at the usual strength."""
        self.model.history.beginMacro("Clear List")
        self.model.remove(list(self.shoot.entries.values()))
        self.model.prefer(replace(self.shoot.preferences, strength=USUAL_STRENGTH))
        self.model.history.endMacro()

    def store(self) -> None:
        """A window in which nothing was done leaves the last list as it was."""
        if self._has_changed:
            preferences.remember(self.shoot.preferences)
            last_list.remember(self.shoot)

    def finish(self) -> None:
        """The copies that are finished stay, and nothing is half written."""
        self.store()
        self.browsing.assistant.close()
        self.saving.stop()

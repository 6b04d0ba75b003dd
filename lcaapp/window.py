"""The main window: drop the photos, look, save."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QFileDialog, QMainWindow, QMenu, QSplitter

import lcacore
from lcaapp import preferences, widgets
from lcaapp.hosts import HOSTS
from lcaapp.photo_list import PhotoList
from lcaapp.preview import Preview
from lcaapp.saving import Saving
from lcaapp.settings_form import SettingsForm
from lcaapp.work import Background, Runner
from lcacore import formats, pipeline

Keys = QKeySequence.StandardKey


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("lca")
        self.setAcceptDrops(True)
        self.photos, self.form = PhotoList(), SettingsForm(preferences.recall())
        self.saving, self.preview = Saving(), Preview()
        self._background, self._measurer = Background(), Runner(max(pipeline.default_workers() - 1, 1))
        self._lay_out()
        self._add_menus()

        self._background.failed.connect(self._tell)
        self._measurer.outcome.connect(self._show_outcome)
        self.saving.runner.outcome.connect(self._show_outcome)
        self.photos.currentRowChanged.connect(self._try_chosen)
        self.form.changed.connect(self._settings_changed)
        # The photo that the user is waiting for gets every core.
        self.preview.busy.connect(self._pause_measuring)
        self.saving.asked.connect(self._save)
        self.saving.busy.connect(self._saving_changed)

    def _lay_out(self) -> None:
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(
            widgets.holding(widgets.column(self.photos, self.form, self.saving, grow=self.photos))
        )
        splitter.addWidget(self.preview)
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([330, 850])
        splitter.setHandleWidth(10)
        splitter.setContentsMargins(10, 10, 10, 10)
        self.setCentralWidget(splitter)
        self.resize(self.screen().availableSize().boundedTo(QSize(1200, 760)))

    def _add_menus(self) -> None:
        def add(menu: QMenu, text: str, act: Callable[[], object], keys: Keys | str = "") -> QAction:
            action = menu.addAction(text)
            action.setShortcut(QKeySequence(keys))
            action.triggered.connect(lambda: act())
            return action

        file = self.menuBar().addMenu("&File")
        self._list_actions = [
            add(file, "&Open Photos…", self._open_photos, Keys.Open),
            add(file, "Open &Folder…", self._open_folder, "Ctrl+Shift+O"),
            add(file, "&Remove from List", partial(self._shorten, self.photos.remove_chosen), Keys.Delete),
            add(file, "&Clear List", partial(self._shorten, self.photos.remove_all)),
            add(file, "&Save Copies", self._save, Keys.Save),
        ]
        file.addSeparator()
        add(file, "&Quit", self.close, "Ctrl+Q")
        programs = self.menuBar().addMenu("P&rograms")
        for host in HOSTS:
            add(programs, f"Add lca to &{host.name}", partial(self._background.run, host.add, self._tell))
        programs.addSeparator()
        for host in HOSTS:
            add(
                programs,
                f"Remove lca from {host.name}",
                partial(self._background.run, host.remove, self._tell),
            )
        about = f"lca {lcacore.__version__} is free software, under the GPL. It removes colour fringes."
        add(self.menuBar().addMenu("H&elp"), "&About lca", partial(self._tell, about))

    def _tell(self, text: str) -> None:
        widgets.tell(self, "lca", text)

    def _open_photos(self) -> None:
        patterns = " ".join(f"*{suffix}" for suffix in sorted(formats.PICTURE_SUFFIXES))
        kinds, brief = f"Photos ({patterns});;All files (*)", QFileDialog.Option.HideNameFilterDetails
        self.open(
            list(map(Path, QFileDialog.getOpenFileNames(self, "Open Photos", "", kinds, options=brief)[0]))
        )

    def _open_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Open Folder"):
            self.open([Path(folder)])

    def open(self, paths: Sequence[Path]) -> None:
        if paths:
            self._background.run(partial(pipeline.find_pictures, paths), self._add)

    def _add(self, search: pipeline.Search) -> None:
        self.photos.add(search.pictures)
        self._list_changed()
        if not search.pictures or search.bundles:
            nothing = ["No photos were found there."] * (not search.pictures)
            self._tell(" ".join(nothing + pipeline.summary.passed_over(search)))

    def _shorten(self, remove: Callable[[], None]) -> None:
        remove()
        self._list_changed()

    def _list_changed(self) -> None:
        self.saving.offer(len(self.photos.pictures))
        waiting = [] if self.saving.is_busy else self.photos.unmeasured
        self._measurer.start(pipeline.jobs_for("measure", waiting, pipeline.Settings()))

    def _pause_measuring(self, is_paused: bool) -> None:
        self._measurer.set_paused(is_paused)

    def _show_outcome(self, jobs: list[pipeline.Job], outcome: pipeline.Outcome) -> None:
        self.photos.show_outcome(jobs[0].action, outcome)

    def _try_chosen(self) -> None:
        chosen = self.photos.chosen
        self.preview.try_out(self.form.preferences.jobs([chosen])[0] if chosen else None)

    def _settings_changed(self) -> None:
        preferences.remember(self.form.preferences)
        self._try_chosen()

    def _save(self) -> None:
        if self.photos.pictures:
            self.saving.start(self.form.preferences.jobs(self.photos.pictures), self.form.preferences.folder)

    def _saving_changed(self, is_busy: bool) -> None:
        self.form.setEnabled(not is_busy)
        self.setAcceptDrops(not is_busy)
        for action in self._list_actions:
            action.setEnabled(not is_busy)
        self._list_changed()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            # Never a move, after which a file manager would delete the originals.
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        self.open([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        """The copies that are finished stay, and nothing is half written."""
        self.hide()
        for runner in (self.saving.runner, self._measurer, self.preview.runner):
            runner.close()
        QApplication.quit()

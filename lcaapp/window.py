"""The main window: its pages and its menus."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import (
    QAction,
    QActionGroup,
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QKeySequence,
    QShowEvent,
)
from PySide6.QtWidgets import QApplication, QMainWindow, QTabWidget

from lcaapp import help, widgets
from lcaapp.hosts import HOSTS
from lcaapp.lenses_page import LensesPage
from lcaapp.photos_page import PhotosPage
from lcaapp.work import Background

USUAL_SIZE = QSize(1340, 820)
# Room for the frame that the desktop adds.
FRAME = QSize(16, 48)


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("lca")
        self.setAcceptDrops(True)
        self._background = Background()
        self.photos = PhotosPage(self._background)
        self.lenses, pages = LensesPage(self.photos.shoot), QTabWidget(documentMode=True)
        pages.addTab(self.photos, "Photos")
        pages.addTab(self.lenses, "Lenses")
        self.setCentralWidget(pages)
        self.resize((self.screen().availableSize() - FRAME).boundedTo(USUAL_SIZE))
        self._add_menus()
        self._background.failed.connect(self._tell)
        self.photos.saving.busy.connect(self._lock)

    def _file_commands(self) -> list[QAction]:
        photos, command = self.photos, partial(widgets.action, self)
        return [
            command("&Open Photos…", photos.open_photos, "Ctrl+O"),
            command("Open &Folder…", photos.open_folder, "Ctrl+Shift+O"),
            command("&Remove from List", lambda: photos.model.remove(photos.list.selected), "Delete"),
            command("&Clear List", photos.clear),
            command("&Save Copies…", photos.saving.ask, "Ctrl+S"),
        ]

    def _edit_commands(self) -> list[QAction]:
        rows, history, command = self.photos.list, self.photos.model.history, partial(widgets.action, self)
        undo, redo = history.createUndoAction(self, "&Undo"), history.createRedoAction(self, "&Redo")
        undo.setShortcuts(QKeySequence.StandardKey.Undo)
        redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        return [
            undo,
            redo,
            command("&Tick or Untick", rows.toggle, "X"),
            command("Select &All", rows.view.selectAll, "Ctrl+A"),
            command("&Next Photo", partial(rows.step, 1), "J"),
            command("&Previous Photo", partial(rows.step, -1), "K"),
            command("&Search", rows.search.setFocus, "Ctrl+F"),
        ]

    def _add_menus(self) -> None:
        command, run = partial(widgets.action, self), self._background.run
        files, edits = self._file_commands(), self._edit_commands()
        # In a group, they can be disabled without Qt forgetting whether there is anything to undo.
        self._changing = QActionGroup(self)
        self._changing.setExclusive(False)
        for action in (*files, *edits[:3]):
            self._changing.addAction(action)
        menus = {
            "&File": [*files, command("&Quit", self.close, "Ctrl+Q")],
            "&Edit": edits,
            "&View": self.photos.preview.commands,
            "Progra&ms": [
                *(command(f"Add lca to &{h.name}", partial(run, h.add, self._tell)) for h in HOSTS),
                *(command(f"Remove lca from {h.name}", partial(run, h.remove, self._tell)) for h in HOSTS),
            ],
            "&Help": [
                command("&Manual", partial(help.show_manual, self), "F1"),
                command("&About lca", partial(help.show_about, self)),
            ],
        }
        for title, actions in menus.items():
            self.menuBar().addMenu(title).addActions(actions)

    def _tell(self, text: str) -> None:
        widgets.tell(self, "lca", text)

    def _lock(self, is_saving: bool) -> None:
        self.setAcceptDrops(not is_saving)
        self._changing.setEnabled(not is_saving)

    def showEvent(self, event: QShowEvent) -> None:
        viewer = self.photos.preview.viewer
        self.windowHandle().screenChanged.connect(viewer.find_monitor, Qt.ConnectionType.UniqueConnection)
        viewer.find_monitor()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            # Never a move, after which a file manager would delete the originals.
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        self.photos.open([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        self.hide()
        self.photos.finish()
        self.lenses.command.close()
        QApplication.quit()

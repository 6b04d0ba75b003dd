"""The list of photos, each with a sentence on what was found or done."""

from __future__ import annotations

import html
import os
from pathlib import Path

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import (
    QListView,
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

from lcacore import pipeline, report, storage

WAITING = "Waiting to be measured…"


class _RoomyRows(QStyledItemDelegate):
    """Pads each row. With the list's own spacing, Qt cuts off the end of a wrapped sentence."""

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        return super().sizeHint(option, index) + QSize(0, 10)


class PhotoList(QListWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Photos")
        self.setWordWrap(True)
        self.setItemDelegate(_RoomyRows(self))
        self.setAlternatingRowColors(True)
        self.setLayoutMode(QListView.LayoutMode.Batched)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.pictures: list[pipeline.Found] = []
        self._items: dict[Path, QListWidgetItem] = {}
        self._known: set[Path] = set()

    @property
    def chosen(self) -> pipeline.Found | None:
        return self.pictures[self.currentRow()] if self.currentRow() >= 0 else None

    @property
    def unmeasured(self) -> list[pipeline.Found]:
        return [found for found in self.pictures if found.path not in self._known]

    def _describe(self, path: Path, words: str) -> None:
        self._items[path].setText(f"{storage.printable(path.name)}\n{words}")

    def add(self, pictures: list[pipeline.Found]) -> None:
        for found in (each._replace(path=Path(os.path.abspath(each.path))) for each in pictures):
            if found.path not in self._items:
                self.pictures.append(found)
                item = self._items[found.path] = QListWidgetItem(self)
                item.setToolTip(f"<p>{html.escape(storage.printable(str(found.path)))}</p>")
                self._describe(found.path, WAITING)
        if self.chosen is None and self.pictures:
            self.setCurrentRow(0)

    def show_outcome(self, action: pipeline.Action, outcome: pipeline.Outcome) -> None:
        """A late measurement does not replace what saving said."""
        if outcome.file not in self._items or (action == "measure" and outcome.file in self._known):
            return
        self._known.add(outcome.file)
        self._describe(outcome.file, " ".join(report.sentences(action, outcome)))
        warning = self.style().standardIcon(QStyle.StandardPixmap.SP_MessageBoxWarning)
        self._items[outcome.file].setIcon(warning if outcome.status == "error" else QIcon())

    def remove_chosen(self) -> None:
        if found := self.chosen:
            row = self.currentRow()
            # Qt would announce the next row by the number that it has before this one goes.
            self.blockSignals(True)
            self.takeItem(row)
            del self.pictures[row], self._items[found.path]
            self._known.discard(found.path)
            self.blockSignals(False)
            self.currentRowChanged.emit(self.currentRow())

    def remove_all(self) -> None:
        self.setCurrentRow(-1)
        self.clear()
        self.pictures, self._items, self._known = [], {}, set()

"""The shoot as Qt's views see it, and the changes to it that can be undone."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from PySide6.QtCore import (
    QModelIndex,
    QPersistentModelIndex,
    QRegularExpression,
    QSortFilterProxyModel,
    Qt,
    Signal,
)
from PySide6.QtGui import QStandardItem, QStandardItemModel, QUndoCommand, QUndoStack

from lcaapp.preferences import Preferences
from lcaapp.shoot import Choices, Entry, Shoot
from lcacore import pipeline

Roles = Qt.ItemDataRole
# Qt sorts and filters by these without calling Python, which keeps thousands of rows quick.
NUMBER, NAME, GAIN, DATE, WORDS = range(Roles.UserRole, Roles.UserRole + 5)
ORDERS = {"Sort by name": NAME, "Sort by gain": GAIN, "Sort by date": DATE}
DIGITS = re.compile(r"\d+")
Index = QModelIndex | QPersistentModelIndex


class Step(QUndoCommand):
    """Steps of one `gesture`, such as the moves of a slider, are undone together."""

    def __init__(self, text: str, do: Callable[[], None], undo: Callable[[], None], gesture: object) -> None:
        super().__init__(text)
        self._do, self._undo, self._gesture = do, undo, gesture

    def redo(self) -> None:
        self._do()

    def undo(self) -> None:
        self._undo()

    def id(self) -> int:
        return -1 if self._gesture is None else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, Step) or other._gesture != self._gesture:
            return False
        self._do = other._do
        return True


class PhotoModel(QStandardItemModel):
    # The user has changed the list, its settings or a photo's choices.
    edited = Signal()

    def __init__(self, shoot: Shoot) -> None:
        super().__init__()
        self.shoot, self.history = shoot, QUndoStack(self)
        self._items, self._entries = dict[Path, QStandardItem](), list[Entry]()

    def entry_at(self, index: Index) -> Entry:
        return self._entries[int(index.data(NUMBER))]

    def _fill(self, item: QStandardItem, entry: Entry) -> None:
        header, state = entry.outcome and entry.outcome.header, self.shoot.state_of(entry)
        words = " ".join([entry.sentences, *entry.choices.in_words()])
        values = {
            Roles.DisplayRole: entry.label,
            Roles.AccessibleDescriptionRole: f"{state}. {words}",
            Roles.CheckStateRole: Qt.CheckState.Checked if entry.is_ticked else Qt.CheckState.Unchecked,
            NAME: DIGITS.sub(
                lambda number: number[0].zfill(12), f"{entry.path.name} {entry.path.parent}"
            ).casefold(),
            GAIN: -entry.gain,
            DATE: (header and header.date) or "unknown",
            WORDS: f"{state}\n{entry.path} {words}",
        }
        for role, value in values.items():
            item.setData(value, role)

    def refresh(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self._fill(self._items[entry.path], entry)

    def _relabel(self) -> None:
        self.refresh(e for e in self.shoot.entries.values() if self._items[e.path].text() != e.label)
        self.edited.emit()

    def add(self, pictures: Iterable[pipeline.Found]) -> None:
        items = []
        for entry in self.shoot.add(pictures):
            items.append(item := self._items.setdefault(entry.path, QStandardItem()))
            item.setFlags(
                Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable | Qt.ItemFlag.ItemIsUserCheckable
            )
            item.setData(len(self._entries), NUMBER)
            self._entries.append(entry)
            self._fill(item, entry)
        self.invisibleRootItem().appendRows(items)
        self._relabel()

    def remove(self, entries: Sequence[Entry]) -> None:
        pictures = [entry.found for entry in entries]

        def do() -> None:
            rows = sorted((self._items.pop(found.path).row() for found in pictures), reverse=True)
            for _, run in itertools.groupby(enumerate(rows), sum):
                numbers = [row for _, row in run]
                self.removeRows(numbers[-1], len(numbers))
            self.shoot.remove(found.path for found in pictures)
            self._relabel()

        self.history.push(Step("Remove from List", do, lambda: self.add(pictures), None))

    def choose(
        self, entries: Sequence[Entry], text: str, change: Callable[[Choices], Choices], merges: bool = False
    ) -> None:
        before = {entry.path: entry.choices for entry in entries}
        after = {path: change(choices) for path, choices in before.items()}

        def put(choices: dict[Path, Choices]) -> None:
            for path, own in choices.items():
                self.shoot.choose(self.shoot.entries[path], own)
            self.refresh(self.shoot.entries[path] for path in choices)
            self.edited.emit()

        if after != before:
            gesture = (text, *before) if merges else None
            self.history.push(Step(text, lambda: put(after), lambda: put(before), gesture))

    def prefer(self, preferences: Preferences) -> None:
        def put(wanted: Preferences) -> None:
            self.shoot.prefer(wanted)
            # The others look the same until they have been surveyed again.
            self.refresh(e for e in self.shoot.entries.values() if e.outcome and e.outcome.output)
            self.edited.emit()

        if preferences != (before := self.shoot.preferences):
            gesture = "strength" if preferences.strength != before.strength else None
            self.history.push(Step("Change Settings", lambda: put(preferences), lambda: put(before), gesture))

    def tick(self, entries: Sequence[Entry], is_ticked: bool) -> None:
        self.choose(entries, "Tick" if is_ticked else "Untick", lambda own: own._replace(is_ticked=is_ticked))

    def setData(self, index: Index, value: object, role: int = Roles.EditRole) -> bool:
        """A click on a check box comes here."""
        self.tick([self.entry_at(index)], Qt.CheckState(value) == Qt.CheckState.Checked)
        return True


class Arrangement(QSortFilterProxyModel):
    def __init__(self, model: PhotoModel) -> None:
        super().__init__(sortRole=NAME, filterRole=WORDS)
        self.setSourceModel(model)
        self.sort(0)

    def show_only(self, state: str | None, text: str) -> None:
        """With every word of the text somewhere in its path or its sentences."""
        words = "".join(f"(?=.*{QRegularExpression.escape(word)})" for word in text.split())
        self.setFilterRegularExpression(rf"(?is)^{state or '[a-z ]*'}\n{words}")

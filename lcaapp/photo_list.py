"""The list of photos, with the controls that sort and filter it."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

from PySide6.QtCore import QPoint, QRect, QSize, Qt, Signal
from PySide6.QtGui import (
    QFont,
    QFontMetrics,
    QHelpEvent,
    QKeyEvent,
    QPainter,
    QPalette,
    QPixmap,
    QPixmapCache,
)
from PySide6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QLineEdit,
    QListView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QToolTip,
    QWidget,
)

from lcaapp import widgets
from lcaapp.photo_model import ORDERS, Arrangement, Index, PhotoModel
from lcaapp.shoot import STATES, Entry
from lcacore import report, storage

PADDING, TEXT_LINES = 4, 3


def thumbnail_of(entry: Entry) -> QPixmap:
    pixmap, content = QPixmap(), entry.outcome and entry.outcome.thumbnail
    if content and not QPixmapCache.find(key := str(hash(content)), pixmap):
        pixmap.loadFromData(content)
        QPixmapCache.insert(key, pixmap)
    return pixmap


class Rows(QStyledItemDelegate):
    """A check box, a thumbnail, and three lines: the name; the gain and the state; the findings."""

    def __init__(self, model: PhotoModel) -> None:
        super().__init__(model)
        self._model = model

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(100, TEXT_LINES * option.fontMetrics.lineSpacing() + 2 * PADDING)

    def _lines(self, entry: Entry) -> list[str]:
        is_measured = entry.outcome is not None and entry.outcome.visibility is not None
        gain = [f"{report.gain_in_words(entry.gain)} ({entry.gain:.0f})"] if is_measured else []
        marks, state = entry.choices.in_words(), self._model.shoot.state_of(entry)
        own = f"\N{BLACK DIAMOND} {', '.join(marks).capitalize()}. " if marks else ""
        return [entry.label, ", ".join([*gain, state]).capitalize(), own + entry.sentences]

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        entry, bare, style = self._model.entry_at(index), QStyleOptionViewItem(option), option.widget.style()
        self.initStyleOption(bare, index)
        area = style.subElementRect(QStyle.SubElement.SE_ItemViewItemText, bare, option.widget)
        area, bare.text = area.adjusted(0, PADDING, -PADDING, -PADDING), ""
        style.drawControl(QStyle.ControlElement.CE_ItemViewItem, bare, painter, option.widget)

        painter.save()
        frame, thumbnail = (
            QRect(area.topLeft(), QSize(area.height() * 4 // 3, area.height())),
            thumbnail_of(entry),
        )
        target = QRect(QPoint(), thumbnail.size().scaled(frame.size(), Qt.AspectRatioMode.KeepAspectRatio))
        target.moveCenter(frame.center())
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawPixmap(target, thumbnail)
        area.setLeft(frame.right() + 2 * PADDING)
        is_selected = option.state & QStyle.StateFlag.State_Selected
        painter.setPen(
            option.palette.color(
                QPalette.ColorRole.HighlightedText if is_selected else QPalette.ColorRole.Text
            )
        )
        for number, line in enumerate(self._lines(entry)):
            (font := QFont(option.font)).setBold(number == 0)
            painter.setFont(font)
            painter.setOpacity(0.75 if number == 2 else 1)
            cut = Qt.TextElideMode.ElideRight if number else Qt.TextElideMode.ElideMiddle
            place = area.translated(0, number * option.fontMetrics.lineSpacing())
            painter.drawText(place, QFontMetrics(font).elidedText(line, cut, area.width()))
        painter.restore()

    def helpEvent(
        self, event: QHelpEvent, view: QAbstractItemView, option: QStyleOptionViewItem, index: Index
    ) -> bool:
        if index.isValid():
            entry = self._model.entry_at(index)
            lines = (storage.printable(str(entry.path)), *self._lines(entry)[1:])
            QToolTip.showText(event.globalPos(), "".join(map(widgets.as_paragraph, lines)), view)
        return True


class PhotoView(QListView):
    toggled = Signal()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self.toggled.emit() if event.key() == Qt.Key.Key_Space else super().keyPressEvent(event)


class PhotoList(QWidget):
    # The chosen photo, the selection or the rows in view have changed.
    moved = Signal()

    def __init__(self, model: PhotoModel) -> None:
        super().__init__()
        self.model, self.arranged = model, Arrangement(model)
        self.view = PhotoView(uniformItemSizes=True)
        self.view.setAlternatingRowColors(True)
        self.view.setModel(self.arranged)
        self.view.setItemDelegate(Rows(model))
        self.view.setSelectionMode(QListView.SelectionMode.ExtendedSelection)
        self.view.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.order, self.state = QComboBox(), QComboBox()
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        names = {
            self.view: "Photos",
            self.order: "Order",
            self.state: "Which photos to show",
            self.search: "Search",
        }
        for control, name in names.items():
            control.setAccessibleName(name)
        self.order.addItems(list(ORDERS))
        self.state.addItem("All photos")
        for state in STATES:
            self.state.addItem(state.capitalize(), state)
        controls = widgets.row(self.order, self.state, self.search, grow=self.search)
        self.setLayout(widgets.tight(widgets.column(controls, self.view, grow=self.view)))

        self.order.currentTextChanged.connect(self._sort)
        self.state.currentIndexChanged.connect(self._filter)
        self.search.textChanged.connect(self._filter)
        self.view.toggled.connect(self.toggle)
        self.arranged.rowsInserted.connect(self._choose_one)
        selection = self.view.selectionModel()
        for signal in (
            selection.currentChanged,
            selection.selectionChanged,
            self.view.verticalScrollBar().valueChanged,
        ):
            signal.connect(lambda *_: self.moved.emit())

    def _sort(self, order: str) -> None:
        self.arranged.setSortRole(ORDERS[order])
        self.view.scrollToTop()
        self.moved.emit()

    def _filter(self) -> None:
        self.arranged.show_only(self.state.currentData(), self.search.text())
        self.moved.emit()

    def _choose_one(self) -> None:
        if not self.view.currentIndex().isValid():
            self.view.setCurrentIndex(self.arranged.index(0, 0))

    def entries_at(self, rows: Iterable[int]) -> Iterator[Entry]:
        indices = (self.arranged.index(row, 0) for row in rows)
        return (self.model.entry_at(index) for index in indices if index.isValid())

    def around_chosen(self, *offsets: int) -> list[Entry]:
        row = self.view.currentIndex().row()
        return list(self.entries_at(row + offset for offset in offsets)) if row >= 0 else []

    @property
    def selected(self) -> list[Entry]:
        return list(map(self.model.entry_at, self.view.selectedIndexes())) or self.around_chosen(0)

    def nearest_first(self) -> Iterator[Entry]:
        """Those in view, then those below and above it in turn, and then those that the filter hides."""
        top, count = max(self.view.indexAt(QPoint(1, 1)).row(), 0), self.arranged.rowCount()
        bottom = top + self.view.viewport().height() // max(self.view.sizeHintForRow(0), 1) + 1
        outward = (row for step in range(count) for row in (bottom + step, top - 1 - step))
        yield from self.entries_at(itertools.chain(range(top, bottom), outward))
        yield from self.model.shoot.entries.values()

    def step(self, rows: int) -> None:
        if (index := self.arranged.index(self.view.currentIndex().row() + rows, 0)).isValid():
            self.view.setCurrentIndex(index)

    def toggle(self) -> None:
        self.model.tick(self.selected, not all(entry.is_ticked for entry in self.selected))

"""A photo before and after, side by side. The two halves pan and zoom together."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from lcacore import pipeline
from lcacore.model import Array

# Zooms are in the screen's logical pixels for each of the photo's.
FIRST_ZOOM, MOST_ZOOM, ZOOM_STEP = 4.0, 32.0, 2**0.5
# A smooth copy this many times smaller stands in for the photo when it is seen from afar.
REDUCTION = 4
GAP, KEY_STEP = 4, 60
DIRECTIONS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}


class Picture(NamedTuple):
    """`full` shares the memory of `pixels`."""

    pixels: Array
    full: QImage
    reduced: QImage

    @classmethod
    def of(cls, pixels: Array) -> Picture:
        pixels = np.ascontiguousarray(pixels)
        height, width = pixels.shape[:2]
        full = QImage(pixels.data, width, height, 3 * width, QImage.Format.Format_RGB888)
        return cls(pixels, full, QImage())


class Viewer(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Before and after. The arrow keys move it, and plus and minus zoom.")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(360, 200)
        self.pictures: list[Picture] = []
        self.is_whole = False
        self.middle, self.zoom = QPointF(), FIRST_ZOOM
        self._worst, self._grip, self._message = QPointF(), QPointF(), ""

    def show_message(self, message: str) -> None:
        self.pictures, self.is_whole, self._message = [], False, message
        self.unsetCursor()
        self.update()

    def show_crops(self, change: pipeline.Change) -> None:
        """They stand in until the whole pictures come."""
        self.pictures = list(map(Picture.of, change.crops))
        self._worst = QRectF(self.pictures[0].full.rect()).center()
        self.show_worst()

    def show_change(self, change: pipeline.Change) -> None:
        """The view stays where it is if these replace another version of the photo."""
        assert change.whole is not None
        is_new, self._worst = not self.is_whole, QPointF(*change.place)
        self.pictures, self.is_whole = list(map(Picture.of, change.whole)), True
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.show_worst() if is_new else self.update()

    def _panes(self) -> list[QRectF]:
        width = (self.width() - GAP) // 2
        return [QRectF(left, 0, width, self.height()) for left in (0, width + GAP)]

    def _look(self, middle: QPointF, zoom: float) -> None:
        """As near to that as keeps the photo in view."""
        if not self.pictures:
            return
        image, pane = self.pictures[0].full, self._panes()[0]
        sides = (image.width(), pane.width(), middle.x()), (image.height(), pane.height(), middle.y())
        self.zoom = min(max(zoom, min(1, *(room / side for side, room, _ in sides))), MOST_ZOOM)
        halves = [min(room / self.zoom, side) / 2 for side, room, _ in sides]
        x, y = (min(max(at, half), side - half) for (side, _, at), half in zip(sides, halves, strict=True))
        self.middle = QPointF(x, y)
        self.update()

    def show_worst(self) -> None:
        self._look(self._worst, FIRST_ZOOM)

    def show_whole(self) -> None:
        self._look(self.middle, 0)

    def zoom_by(self, steps: float, about: QPointF | None = None) -> None:
        """The place `about`, measured from a pane's centre, stays where it is."""
        about, before, zoom = about or QPointF(), self.middle, self.zoom
        self._look(before, zoom * ZOOM_STEP**steps)
        self._look(before + about / zoom - about / self.zoom, self.zoom)

    def _paint_picture(self, painter: QPainter, pane: QRectF, index: int) -> None:
        picture, scale = self.pictures[index], self.zoom * self.devicePixelRatioF()
        if scale < 1 / 2 and picture.reduced.isNull():
            size, ratio = picture.full.size() / REDUCTION, Qt.AspectRatioMode.IgnoreAspectRatio
            reduced = picture.full.scaled(size, ratio, Qt.TransformationMode.SmoothTransformation)
            picture = self.pictures[index] = picture._replace(reduced=reduced)
        corner = self.middle - QPointF(pane.width(), pane.height()) / (2 * self.zoom)
        seen = QRectF(corner, pane.size() / self.zoom).toAlignedRect() & picture.full.rect()
        target = QRectF(
            pane.topLeft() + (QPointF(seen.topLeft()) - corner) * self.zoom, seen.size().toSizeF() * self.zoom
        )
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, scale < 1)
        if scale < 1 / 2:
            source = QRectF(QPointF(seen.topLeft()) / REDUCTION, seen.size().toSizeF() / REDUCTION)
            painter.drawImage(target, picture.reduced, source)
        else:
            painter.drawImage(target, picture.full.copy(seen))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            if not self.pictures:
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(20, 20, -20, -20), flags, self._message)
            for index, name in enumerate(("Before", "After")[: len(self.pictures)]):
                painter.setClipRect(pane := self._panes()[index])
                self._paint_picture(painter, pane, index)
                tag = QRectF(
                    pane.left() + 8,
                    8,
                    self.fontMetrics().horizontalAdvance(name) + 16,
                    self.fontMetrics().height() + 6,
                )
                painter.fillRect(tag, QColor(0, 0, 0, 170))
                painter.setPen(Qt.GlobalColor.white)
                painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, name)
            if self.hasFocus():
                painter.setClipping(False)
                painter.setPen(self.palette().highlight().color())
                painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grip = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._look(self.middle + (self._grip - event.position()) / self.zoom, self.zoom)
        self._grip = event.position()

    def wheelEvent(self, event: QWheelEvent) -> None:
        pane = self._panes()[event.position().x() > self.width() / 2]
        self.zoom_by(event.angleDelta().y() / 120, event.position() - pane.center())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if direction := next((way for key, way in DIRECTIONS.items() if key == event.key()), None):
            self._look(self.middle + QPointF(*direction) * KEY_STEP / self.zoom, self.zoom)
        elif event.text() in ("+", "=", "-"):
            self.zoom_by(-1 if event.text() == "-" else 1)
        else:
            super().keyPressEvent(event)

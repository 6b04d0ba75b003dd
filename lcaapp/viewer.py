"""A photo before and after: in two halves that move together, or in one that flips."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColorSpace,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QResizeEvent,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from lcaapp import canvas, monitor
from lcaapp.framing import FIRST_ZOOM, FIT, Framing
from lcacore import pipeline
from lcacore.model import Stroke

GAP, KEY_STEP, WHEEL_NOTCH = 4, 60, 120
DIRECTIONS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}


@dataclass
class Pictures:
    sight: pipeline.Sight
    monitor: QColorSpace | None

    @cached_property
    def before(self) -> QImage:
        return canvas.image_of(self.sight.before, self.monitor)

    @cached_property
    def after(self) -> QImage:
        return canvas.image_of(self.sight.after, self.monitor)

    @cached_property
    def marks(self) -> QImage:
        return canvas.marks_of(self.sight)

    @cached_property
    def thumbnail(self) -> QImage:
        return QImage.fromData(self.sight.outcome.thumbnail or b"")


@dataclass
class Modes:
    has_halves: bool = True
    shows_original: bool = False
    marks_changes: bool = False
    paints: bool = False
    # In the screen's pixels, so that zooming in gives a finer brush.
    brush_radius: int = 30


class Viewer(QWidget):
    reframed = Signal()
    painted = Signal(object)

    def __init__(self) -> None:
        super().__init__(mouseTracking=True, focusPolicy=Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Before and after. The arrow keys move the picture.")
        self.setMinimumSize(360, 200)
        self.framing, self.modes, self.strokes = Framing(), Modes(), tuple[Stroke, ...]()
        self.pictures: Pictures | None = None
        self.monitor: QColorSpace | None = None
        self._message, self._place, self._wheel = "", 0, 0
        self._pointer = self._grip = QPointF()
        self._wet, self._is_on_map = list[tuple[float, float]](), False

    def show_message(self, message: str) -> None:
        self.pictures, self._message = None, message
        self.update()

    def show_sight(self, sight: pipeline.Sight) -> None:
        if not (self.pictures and self.pictures.sight is sight):
            self.pictures = Pictures(sight, self.monitor)
            self.update()

    def start_again(self) -> None:
        """For another photo. The zoom stays."""
        self.framing.middle, self._place, self._wet = None, 0, []

    def find_monitor(self) -> None:
        self.monitor = monitor.colour_space_of(self)
        self.pictures = self.pictures and Pictures(self.pictures.sight, self.monitor)
        self.update()

    def panes(self) -> list[QRectF]:
        if not self.modes.has_halves:
            return [QRectF(self.rect())]
        width = (self.width() - GAP) // 2
        return [QRectF(left, 0, width, self.height()) for left in (0, width + GAP)]

    def reframe(self) -> None:
        size = self.panes()[0].size() * self.devicePixelRatioF()
        self.framing.pane = size.width(), size.height()
        self.setCursor(Qt.CursorShape.CrossCursor if self.modes.paints else Qt.CursorShape.OpenHandCursor)
        self.update()
        self.reframed.emit()

    def _onto(self, pane: QRectF) -> QTransform:
        assert self.pictures is not None
        sight = self.pictures.sight
        scale = self.framing.scale(sight) / self.devicePixelRatioF()
        return canvas.onto_pane(sight.orientation, self.framing.centre(sight), scale, pane)

    def _pane_at(self, point: QPointF) -> QRectF:
        return self.panes()[-1 if point.x() > self.width() / 2 else 0]

    def _in_photo(self, point: QPointF, pane: QRectF | None = None) -> tuple[float, float]:
        place = self._onto(pane or self._pane_at(point)).inverted()[0].map(point)
        return place.x(), place.y()

    def _move_by(self, offset: QPointF) -> None:
        pane = self.panes()[0]
        self.framing.middle = self._in_photo(pane.center() + offset, pane)
        self.reframe()

    def zoom_to(self, zoom: float, about: QPointF | None = None) -> None:
        """The place `about` stays where it is."""
        if self.pictures and about:
            self.framing.middle, self.framing.zoom = self._in_photo(about), zoom
            (x, y), sight = self.framing.middle, self.pictures.sight
            shown_x, shown_y = self._in_photo(about)
            centre_x, centre_y = self.framing.centre(sight)
            self.framing.middle = centre_x + x - shown_x, centre_y + y - shown_y
        self.framing.zoom = zoom
        self.reframe()

    def zoom_by(self, steps: int, about: QPointF | None = None) -> None:
        if self.pictures:
            self.zoom_to(self.framing.stepped(self.pictures.sight, steps), about)

    def next_place(self, step: int = 1) -> None:
        """Among those that changed most. From afar, it goes to the one that was seen last."""
        if self.pictures:
            places, is_near = self.pictures.sight.places, self.framing.zoom >= 1
            self._place = (self._place + step * is_near) % len(places)
            self.framing.middle = places[self._place]
            self.zoom_to(self.framing.zoom if is_near else FIRST_ZOOM)

    def _brush_in_photo(self) -> float:
        assert self.pictures is not None
        return max(
            self.modes.brush_radius * self.devicePixelRatioF() / self.framing.scale(self.pictures.sight), 2
        )

    def _paint_pane(self, painter: QPainter, pictures: Pictures, pane: QRectF, is_before: bool) -> None:
        sight, onto, modes = pictures.sight, self._onto(pane), self.modes
        painter.setClipRect(pane)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        # It stands in for whatever is not rendered yet.
        painter.drawImage(onto.mapRect(canvas.rectangle(sight.bounds)), pictures.thumbnail)
        painter.setTransform(onto)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, self.framing.zoom < 1)
        painter.drawImage(canvas.rectangle(sight.region), pictures.before if is_before else pictures.after)
        if modes.marks_changes and not is_before:
            painter.drawImage(canvas.rectangle(sight.region), pictures.marks)
        if modes.paints:
            wet = [Stroke(tuple(self._wet), self._brush_in_photo())] if self._wet else []
            # Finished strokes show only on the original, or they would hide their own effect.
            canvas.draw_strokes(painter, [*(self.strokes if is_before else ()), *wet])
        painter.resetTransform()
        zoom = f"{self.framing.zoom:.0%}" if self.framing.zoom else "fit"
        canvas.draw_tag(painter, pane, f"{'Before' if is_before else 'After'}, {zoom}")

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            if self.pictures is None:
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(20, 20, -20, -20), flags, self._message)
                return
            for pane in (panes := self.panes()):
                self._paint_pane(
                    painter, self.pictures, pane, pane is not panes[-1] or self.modes.shows_original
                )
            painter.setClipping(False)
            if self.framing.zoom != FIT:
                seen = self._onto(panes[0]).inverted()[0].mapRect(panes[0])
                canvas.draw_map(painter, panes[0], self.pictures.sight, self.pictures.thumbnail, seen)
            if self.modes.paints and self.underMouse():
                for colour, width in ((Qt.GlobalColor.black, 3), (Qt.GlobalColor.white, 1)):
                    painter.setPen(QPen(colour, width))
                    painter.drawEllipse(self._pointer, self.modes.brush_radius, self.modes.brush_radius)
            if self.hasFocus():
                painter.setPen(self.palette().highlight().color())
                painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.reframe()

    def leaveEvent(self, event: QEvent) -> None:
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pointer = self._grip = event.position()
        if self.pictures:
            place, _ = canvas.map_in(self.panes()[0], self.pictures.sight)
            self._is_on_map = self.framing.zoom != FIT and place.contains(self._pointer)
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        offset, self._pointer = self._pointer - event.position(), event.position()
        if self.pictures and event.buttons():
            if self._is_on_map:
                place = (
                    canvas.map_in(self.panes()[0], self.pictures.sight)[1].inverted()[0].map(self._pointer)
                )
                self.framing.middle = place.x(), place.y()
                self.reframe()
            elif self.modes.paints and event.buttons() & Qt.MouseButton.LeftButton:
                x, y = self._in_photo(self._pointer, self._pane_at(self._grip))
                # Closer points would add nothing to so soft a brush.
                if not self._wet or math.dist(self._wet[-1], (x, y)) > self._brush_in_photo() / 3:
                    self._wet.append((float(round(x)), float(round(y))))
            elif not offset.isNull():
                self._move_by(offset)
        if self.modes.paints:
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._wet and self.pictures:
            self.painted.emit(Stroke(tuple(self._wet), float(round(self._brush_in_photo()))))
        self._wet = []
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        # A touchpad sends small fractions of a notch.
        self._wheel += event.angleDelta().y()
        if steps := int(self._wheel / WHEEL_NOTCH):
            self._wheel = 0
            self.zoom_by(steps, event.position())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.pictures and (direction := DIRECTIONS.get(Qt.Key(event.key()))):
            self._move_by(QPointF(*direction) * KEY_STEP)
        else:
            super().keyPressEvent(event)

"""A lens's focal lengths as a picture: a dot where there are photos, and a ring where one is wanted."""

from __future__ import annotations

import math

from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem

from lcaapp.photo_model import Index

HAVE, WANTED = QColor("#0072b2"), QColor("#d55e00")
RADIUS, MARGIN = 5, 22


class Coverage(QStyledItemDelegate):
    """An item's user data are the focal lengths that were learned, and those that are missing."""

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(300, 2 * option.fontMetrics.lineSpacing() + 10)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        super().paint(painter, option, index)
        learned, missing = index.data(Qt.ItemDataRole.UserRole)
        area, ends = QRectF(option.rect).adjusted(MARGIN, 0, -MARGIN, 0), sorted([*learned, *missing])
        span, y = math.log(ends[-1] / ends[0]), area.top() + 2 * RADIUS

        def place(length: float) -> QPointF:
            return QPointF(
                area.left() + area.width() * (math.log(length / ends[0]) / span if span else 0.5), y
            )

        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(option.palette.mid(), 2))
        painter.drawLine(place(ends[0]), place(ends[-1]))
        labelled = list[float]()
        for length in (*missing, ends[0], ends[-1], *learned):
            point, is_missing = place(length), length in missing
            painter.setPen(QPen(WANTED if is_missing else HAVE, 2))
            painter.setBrush(option.palette.base() if is_missing else HAVE)
            painter.drawEllipse(point, RADIUS, RADIUS)
            if all(abs(point.x() - x) > 1.5 * MARGIN for x in labelled):
                labelled.append(point.x())
                painter.setPen(option.palette.text().color())
                label = QRectF(point.x() - MARGIN, y + RADIUS + 1, 2 * MARGIN, area.height())
                painter.drawText(label, Qt.AlignmentFlag.AlignHCenter, f"{length:g}")
        painter.restore()

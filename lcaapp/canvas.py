"""Drawing a photo into a pane."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QColorSpace, QImage, QPainter, QPainterPath, QPen, QPolygonF, QTransform

from lcacore import pipeline
from lcacore.model import Array, Region, Stroke

# For each EXIF orientation, where the stored x and y axes point.
AXES = {
    1: (1, 0, 0, 1),
    2: (-1, 0, 0, 1),
    3: (-1, 0, 0, -1),
    4: (1, 0, 0, -1),
    5: (0, 1, 1, 0),
    6: (0, 1, -1, 0),
    7: (0, -1, -1, 0),
    8: (0, -1, 1, 0),
}
# Orange, as red and green, and a pale blue. No fringe has either colour.
MARK, PAINT = (255, 140), QColor(120, 200, 255, 110)
# A change of this many levels is marked in full.
FULL_MARK_LEVELS = 8
MAP_SIDE, INSET = 110, 8


def rectangle(region: Region) -> QRectF:
    return QRectF(region.left, region.top, region.width, region.height)


def onto_pane(orientation: int, centre: tuple[float, float], scale: float, pane: QRectF) -> QTransform:
    """From stored pixels."""
    turned = QTransform(*AXES[orientation], pane.center().x(), pane.center().y())
    return turned.scale(scale, scale).translate(-centre[0], -centre[1])


def image_of(pixels: Array, monitor: QColorSpace | None) -> QImage:
    pixels = np.ascontiguousarray(pixels)
    image = QImage(
        pixels.data, pixels.shape[1], pixels.shape[0], pixels.strides[0], QImage.Format.Format_RGB888
    )
    image = image.convertToFormat(QImage.Format.Format_RGB32)
    if monitor:
        image.setColorSpace(QColorSpace(QColorSpace.NamedColorSpace.SRgb))
        image.convertToColorSpace(monitor)
    return image


def marks_of(sight: pipeline.Sight) -> QImage:
    """It dims the picture, and is orange wherever that changed."""
    red, green, blue = (
        np.maximum(sight.after, sight.before) - np.minimum(sight.after, sight.before)
    ).transpose(2, 0, 1)
    levels = np.ascontiguousarray(np.maximum(np.maximum(red, green), blue))
    image = QImage(
        levels.data, levels.shape[1], levels.shape[0], levels.strides[0], QImage.Format.Format_Indexed8
    )
    shares = (min(level / FULL_MARK_LEVELS, 1) for level in range(256))
    image.setColorTable(
        [QColor(int(MARK[0] * s), int(MARK[1] * s), 0, int(110 + 145 * s)).rgba() for s in shares]
    )
    return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)


def draw_strokes(painter: QPainter, strokes: Sequence[Stroke]) -> None:
    for stroke in strokes:
        path = QPainterPath()
        path.addPolygon(QPolygonF([QPointF(*point) for point in stroke.points]))
        # Qt draws nothing for a path of no length.
        path.lineTo(path.currentPosition() + QPointF(0.01, 0))
        round_ends = Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
        painter.strokePath(path, QPen(PAINT, 1.5 * stroke.radius, *round_ends))


def draw_tag(painter: QPainter, pane: QRectF, text: str) -> None:
    size = QSizeF(painter.fontMetrics().size(0, text)) + QSizeF(16, 6)
    painter.fillRect(tag := QRectF(pane.topLeft() + QPointF(INSET, INSET), size), QColor(0, 0, 0, 170))
    painter.setPen(Qt.GlobalColor.white)
    painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, text)


def map_in(pane: QRectF, sight: pipeline.Sight) -> tuple[QRectF, QTransform]:
    """Where the small map of the whole photo lies, and the way onto it from stored pixels."""
    scale, bounds = MAP_SIDE / max(sight.bounds[2:]), rectangle(sight.bounds)
    place = onto_pane(sight.orientation, (0, 0), scale, pane).mapRect(bounds)
    place.moveBottomLeft(pane.bottomLeft() + QPointF(INSET, -INSET))
    return place, onto_pane(sight.orientation, (bounds.width() / 2, bounds.height() / 2), scale, place)


def draw_map(painter: QPainter, pane: QRectF, sight: pipeline.Sight, thumbnail: QImage, seen: QRectF) -> None:
    place, onto_map = map_in(pane, sight)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    painter.drawImage(place, thumbnail)
    for colour, width in ((Qt.GlobalColor.black, 3), (Qt.GlobalColor.white, 1)):
        painter.setPen(QPen(colour, width))
        painter.drawRect(place)
        painter.drawRect(onto_map.mapRect(seen) & place)

"""The chosen photo, with the tools for looking at it."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QAction, QKeyEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QToolBar, QWidget

from lcaapp import widgets
from lcaapp.framing import FIT
from lcaapp.viewer import Viewer

FLIP_KEY = Qt.Key.Key_B
BRUSH_STEP, BRUSH_RADII = 1.3, (4, 200)


class Preview(QWidget):
    """`commands` are for the View menu."""

    def __init__(self) -> None:
        super().__init__()
        self.viewer, self.caption = Viewer(), widgets.label()
        self.caption.setWordWrap(True)
        self.caption.setAlignment(Qt.AlignmentFlag.AlignTop)
        # A fixed height, or each new sentence would resize the picture.
        self.caption.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 2)
        viewer, command = self.viewer, partial(widgets.action, self)
        self.brush = self._switch("&Brush", "P", "paints", "Paint over a place to spare its colour")
        on_toolbar = [
            command("&Next Place", viewer.next_place, "N", "Step through the places that changed most"),
            command("&Fit", partial(viewer.zoom_to, FIT), "0", "Show the whole photo"),
            command(
                "&100%", partial(viewer.zoom_to, 1.0), "1", "One pixel of the screen for each of the photo"
            ),
            command("&200%", partial(viewer.zoom_to, 2.0), "2", "Twice as large"),
            self._switch("&Two Halves", "T", "has_halves", "Show before and after side by side"),
            self._switch("&Mark Changes", "M", "marks_changes", "Mark everything that changed in orange"),
            self.brush,
        ]
        self.commands = [
            *on_toolbar,
            command("&Previous Place", partial(viewer.next_place, -1), "Shift+N"),
            command("Zoom &In", partial(viewer.zoom_by, 1), ["+", "="]),
            command("Zoom &Out", partial(viewer.zoom_by, -1), "-"),
            command("&Larger Brush", partial(self._scale_brush, BRUSH_STEP), ["]", "."]),
            command("&Smaller Brush", partial(self._scale_brush, 1 / BRUSH_STEP), ["[", ","]),
        ]
        toolbar, flip = QToolBar(), widgets.button("Hold for Original (B)", lambda: None)
        toolbar.addActions(on_toolbar)
        flip.pressed.connect(partial(self._flip, True))
        flip.released.connect(partial(self._flip, False))
        tools = widgets.row(toolbar, flip, grow=toolbar)
        self.setLayout(widgets.tight(widgets.column(tools, viewer, self.caption, grow=viewer)))
        QApplication.instance().focusChanged.connect(self._watch_keys)  # type: ignore[union-attr]

    def _switch(self, text: str, key: str, mode: str, tip: str) -> QAction:
        def toggle() -> None:
            setattr(self.viewer.modes, mode, action.isChecked())
            self.viewer.reframe()

        action = widgets.action(self, text, toggle, key, tip)
        action.setCheckable(True)
        action.setChecked(getattr(self.viewer.modes, mode))
        return action

    def _scale_brush(self, factor: float) -> None:
        modes = self.viewer.modes
        modes.brush_radius = min(max(round(modes.brush_radius * factor), BRUSH_RADII[0]), BRUSH_RADII[1])
        self.viewer.update()

    def _flip(self, shows_original: bool) -> None:
        self.viewer.modes.shows_original = shows_original
        self.viewer.update()

    def _watch_keys(self, old: QWidget | None, new: QWidget | None) -> None:
        """A shortcut would not tell when its key is let go."""
        self._flip(False)
        if new and new.window() is self.window() and not isinstance(new, QLineEdit):
            new.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        is_key = event.type() in (QEvent.Type.KeyPress, QEvent.Type.KeyRelease)
        if not (is_key and isinstance(event, QKeyEvent) and event.key() == FLIP_KEY):
            return False
        if not event.isAutoRepeat():
            self._flip(event.type() == QEvent.Type.KeyPress)
        return True

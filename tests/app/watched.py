"""Opens the window, and keeps a JSON file up to date with what it shows and where its controls are."""

import json
import os
import sys
from pathlib import Path


def main():
    from PySide6.QtCore import QTimer
    from PySide6.QtGui import QGuiApplication
    from PySide6.QtWidgets import QAbstractButton, QMessageBox

    from lcaapp.main import start

    state = Path(sys.argv[1])
    application, window = start(list(map(Path, sys.argv[2:])))
    if os.environ.get("DARK"):
        application.setPalette(application.palette().__class__("#333"))
    viewer, photos = window.preview.viewer, window.photos

    def middle(widget, rect=None):
        place = widget.mapToGlobal((rect or widget.rect()).center()) * window.devicePixelRatioF()
        return place.x(), place.y()

    def write():
        buttons = (b for b in application.allWidgets() if isinstance(b, QAbstractButton))
        places = {b.text().replace("&", ""): middle(b) for b in buttons if b.isVisible() and b.isEnabled()}
        items = [photos.item(row) for row in range(photos.count())]
        places |= {
            item.text().split("\n")[0]: middle(photos.viewport(), photos.visualItemRect(item))
            for item in items
        }
        shown = {
            "places": places | {"viewer": middle(viewer)},
            "rows": [item.text() for item in items],
            "caption": window.preview.caption.text(),
            "view": viewer.pictures and [viewer.middle.x(), viewer.middle.y(), viewer.zoom],
            "message": next((box.text() for box in window.findChildren(QMessageBox) if box.isVisible()), ""),
            "saved": window.saving.progress.value(),
            "strength": window.form.preferences.strength,
            "is_active": QGuiApplication.focusWindow() is not None,
        }
        if viewer.pictures and (wanted := state.with_name("want picture")).exists():
            viewer.pictures[1].full.save(str(state.with_name("after.png")))
            wanted.unlink()
        state.with_suffix(".new").write_text(json.dumps(shown))
        state.with_suffix(".new").replace(state)

    timer = QTimer(interval=50, timeout=write)
    timer.start()
    application.exec()


if __name__ == "__main__":
    main()

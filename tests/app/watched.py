"""Opens the window, and keeps a JSON file up to date with what it shows and where its controls are."""

import json
import os
import sys
from pathlib import Path


def main():
    import numpy as np
    from PySide6.QtCore import QPoint, QTimer
    from PySide6.QtGui import QGuiApplication
    from PySide6.QtWidgets import QAbstractButton, QDialog, QMessageBox, QTabBar

    from lcaapp.main import start

    state = Path(sys.argv[1])
    application, window = start(list(map(Path, sys.argv[2:])))
    if os.environ.get("DARK"):
        application.setPalette(application.palette().__class__("#333"))
    page = window.photos
    viewer, view = page.preview.viewer, page.list.view

    def on_screen(widget, point=None):
        place = widget.mapToGlobal(point or widget.rect().center()) * window.devicePixelRatioF()
        return place.x(), place.y()

    def write():
        buttons = (b for b in application.allWidgets() if isinstance(b, QAbstractButton))
        places = {b.text().replace("&", ""): on_screen(b) for b in buttons if b.isVisible() and b.isEnabled()}
        entries = list(page.list.entries_at(range(min(page.list.arranged.rowCount(), 30))))
        for row, entry in enumerate(entries):
            area = view.visualRect(page.list.arranged.index(row, 0))
            places[entry.label] = on_screen(view.viewport(), area.center())
            places[f"tick {entry.label}"] = on_screen(view.viewport(), QPoint(10, area.center().y()))
        for tabs in window.findChildren(QTabBar):
            for number in range(tabs.count()):
                places[tabs.tabText(number).replace("&", "")] = on_screen(tabs, tabs.tabRect(number).center())
        sight = viewer.pictures and viewer.pictures.sight
        shown = {
            "places": places | {"viewer": on_screen(viewer, viewer.panes()[-1].center().toPoint())},
            "rows": {entry.label: entry.sentences for entry in entries},
            "states": {entry.label: page.shoot.state_of(entry) for entry in entries},
            "marks": {entry.label: entry.choices.in_words() for entry in entries},
            "caption": page.preview.caption.text(),
            "view": sight and [*viewer.framing.centre(sight), viewer.framing.zoom],
            "is_settled": all(page.browsing._looks.values()) and not page.browsing._soon.isActive(),
            "message": next((box.text() for box in window.findChildren(QMessageBox) if box.isVisible()), ""),
            "dialogs": [box.windowTitle() for box in window.findChildren(QDialog) if box.isVisible()],
            "saved": page.saving.progress.value() if "Saved" in page.saving.progress.format() else 0,
            "strength": page.shoot.preferences.strength,
            "lenses": [
                [window.lenses.table.topLevelItem(row).text(column) for column in range(4)]
                for row in range(window.lenses.table.topLevelItemCount())
            ],
            "lens_report": window.lenses.report.toPlainText(),
            "size": window.frameGeometry().size().toTuple(),
            "is_active": QGuiApplication.focusWindow() is not None,
        }
        if sight and (wanted := state.with_name("want picture")).exists():
            np.savez(
                state.with_name("sight.npz"), after=sight.after, before=sight.before, region=sight.region
            )
            viewer.grab().save(str(state.with_name("viewer.png")))
            window.grab().save(str(state.with_name("window.png")))
            wanted.unlink()
        state.with_suffix(".new").write_text(json.dumps(shown))
        state.with_suffix(".new").replace(state)

    timer = QTimer(interval=50, timeout=write)
    timer.start()
    application.exec()


if __name__ == "__main__":
    main()

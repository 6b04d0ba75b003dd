"""Starting the window."""

from __future__ import annotations

import signal
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtGui import QColorSpace, QIcon, QSurfaceFormat
from PySide6.QtWidgets import QApplication

import lcaapp
from lcaapp.window import Window


def start(paths: Sequence[Path]) -> tuple[QApplication, Window]:
    # macOS and Wayland then convert the window for the monitor.
    (surface := QSurfaceFormat.defaultFormat()).setColorSpace(QColorSpace(QColorSpace.NamedColorSpace.SRgb))
    QSurfaceFormat.setDefaultFormat(surface)
    application = QApplication(["lca"])
    application.setDesktopFileName("lca")
    application.setWindowIcon(QIcon(str(lcaapp.ICON)))
    # Windows 10's own style has no dark theme.
    if application.style().name() == "windowsvista":
        application.setStyle("Fusion")
    window = Window()
    window.show()
    window.photos.open(paths)
    return application, window


def run(paths: Sequence[Path]) -> None:
    # Python would notice Ctrl-C only at the next event.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    application, _window = start(paths)
    application.exec()

"""Small helpers for the window. Text is always set as text, never as markup."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QVBoxLayout,
    QWidget,
)


def label(text: str = "", buddy: QWidget | None = None) -> QLabel:
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText)
    if buddy:
        widget.setBuddy(buddy)
    return widget


def button(text: str, action: Callable[[], object]) -> QPushButton:
    widget = QPushButton(text)
    widget.clicked.connect(lambda: action())
    return widget


def _filled(layout: QBoxLayout, parts: tuple[QWidget | QLayout, ...], grow: object) -> QBoxLayout:
    for part in parts:
        layout.addLayout(part, part is grow) if isinstance(part, QLayout) else layout.addWidget(
            part, part is grow
        )
    return layout


def row(*parts: QWidget | QLayout, grow: object = None) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts, grow)


def column(*parts: QWidget | QLayout, grow: object = None) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, grow)


def holding(layout: QLayout) -> QWidget:
    widget = QWidget()
    layout.setContentsMargins(0, 0, 0, 0)
    widget.setLayout(layout)
    return widget


def tell(parent: QWidget, title: str, text: str) -> None:
    """Show a message, and return at once."""
    box = QMessageBox(QMessageBox.Icon.Information, title, text, QMessageBox.StandardButton.Ok, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()

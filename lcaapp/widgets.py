"""Small helpers for the window. Text is always set as text, never as markup."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QAction, QDesktopServices, QKeySequence
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

# More would not fit a small screen, so they go behind a button.
MOST_LINES = 20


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


def tight(layout: QLayout) -> QLayout:
    layout.setContentsMargins(0, 0, 0, 0)
    return layout


def holding(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(tight(layout))
    return widget


def action(
    parent: QWidget, text: str, act: Callable[[], object], keys: str | Sequence[str] = (), tip: str = ""
) -> QAction:
    command, keys = QAction(text, parent), [keys] if isinstance(keys, str) else keys
    command.setShortcuts([QKeySequence(key) for key in keys])
    command.setToolTip(f"{tip} ({keys[0]})" if tip else "")
    command.triggered.connect(lambda: act())
    return command


def _box(parent: QWidget, title: str, text: str, button: QMessageBox.StandardButton) -> QMessageBox:
    box = QMessageBox(QMessageBox.Icon.Information, title, text, button, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box


def tell(
    parent: QWidget, title: str, text: str, buttons: Mapping[str, Callable[[], object]] | None = None
) -> None:
    """Show a message, and return at once. The further `buttons` leave it open."""
    lines = text.splitlines()
    box = _box(parent, title, "\n".join(lines[:MOST_LINES]), QMessageBox.StandardButton.Ok)
    box.setDetailedText(text if len(lines) > MOST_LINES else "")
    for words, act in (buttons or {}).items():
        further = box.addButton(words, QMessageBox.ButtonRole.ActionRole)
        further.clicked.disconnect()
        further.clicked.connect(lambda _=False, act=act: act())
    box.setDefaultButton(QMessageBox.StandardButton.Ok)
    box.setEscapeButton(QMessageBox.StandardButton.Ok)
    box.open()


def ask(parent: QWidget, title: str, text: str, yes: str, act: Callable[[], object]) -> None:
    box = _box(parent, title, text, QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(agreement := box.addButton(yes, QMessageBox.ButtonRole.AcceptRole))
    agreement.clicked.connect(lambda: act())
    box.open()


def open_outside(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(path.absolute()))


class Banner(QFrame):
    """An offer that waits above the list, and stops nobody."""

    def __init__(self, text: str, yes: str, act: Callable[[], object]) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        words, agreement = label(text), button(yes, act)
        words.setWordWrap(True)
        agreement.clicked.connect(self.hide)
        self.setLayout(row(words, agreement, button("&Dismiss", self.hide), grow=words))


def as_paragraph(text: str) -> str:
    """For a tool tip, which takes anything that looks like markup for markup."""
    return f"<p>{html.escape(text)}</p>" if text else ""

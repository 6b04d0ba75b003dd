"""The manual, and what lca is made of."""

from __future__ import annotations

import contextlib
import re
from importlib import metadata, resources
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QTextBrowser, QWidget

import lcacore
from lcaapp import widgets

ABOUT = (
    "lca {version} removes colour fringes from photographs.\n\n"
    "It is free software, under the GNU General Public License, version 3 or later, and has no warranty. "
    "It stands on the following, each of which has its own licence.\n"
)


def _show(parent: QWidget, title: str, content: QWidget, *buttons: QWidget) -> None:
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setLayout(widgets.column(content, widgets.row(*buttons, widgets.button("&Close", dialog.close))))
    dialog.resize(parent.size() * 0.85)
    dialog.show()


def show_manual(parent: QWidget) -> None:
    browser, folder = QTextBrowser(openExternalLinks=True), Path(str(resources.files("lca_manual")))

    def go_to(name: str) -> None:
        browser.setSource(QUrl.fromLocalFile(folder / name))

    go_to("window.md")
    buttons = (
        widgets.button("&Back", browser.backward),
        widgets.button("C&ontents", lambda: go_to("index.md")),
    )
    _show(parent, "The lca Manual", browser, *buttons)


def _licences() -> list[str]:
    lines = []
    for requirement in metadata.requires("lca") or ():
        if "extra ==" not in requirement or '"app"' in requirement:
            with contextlib.suppress(metadata.PackageNotFoundError):
                about = metadata.metadata(re.split(r"[^\w.-]", requirement)[0])
                kinds = [
                    c.split(" :: ")[-1] for c in about.get_all("Classifier") or () if c.startswith("License")
                ]
                stated, *_ = (
                    about.get_all("License-Expression") or kinds or about.get_all("License") or ["unstated"]
                )
                lines.append(f"{about['Name']} {about['Version']}: {stated.splitlines()[0]}")
    return list(dict.fromkeys(lines))


def show_about(parent: QWidget) -> None:
    own = metadata.distribution("lca")
    lines = [
        ABOUT.format(version=lcacore.__version__),
        *_licences(),
        "",
        own.read_text("licenses/LICENSE") or "",
    ]
    _show(parent, "About lca", QPlainTextEdit("\n".join(lines), readOnly=True))

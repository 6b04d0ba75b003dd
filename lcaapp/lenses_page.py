"""The page on which lenses are learned, and their profiles installed, exported and submitted."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QFileDialog,
    QHeaderView,
    QInputDialog,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from lca_gimp.front import wording
from lca_gimp.front.lens_work import BUTTONS, UPKEEP, Button, LensWork, Then
from lca_gimp.protocol import Message
from lcaapp import widgets
from lcaapp.command import Command
from lcaapp.coverage import Coverage
from lcaapp.shoot import Shoot

INTRODUCTION = (
    "lca can learn your lenses from ordinary photos, and raws are best. darktable and RawTherapee can then "
    "reduce their colour fringes, with no copy. A dot is a focal length that has photos, "
    "and a ring is one to shoot."
)
TITLES, PICTURE_COLUMN = ("Lens", "Photos", "Focal lengths (mm)", "Coverage"), 2
ANONYMOUS = ("unnamed_lens", "ambiguous_lens", "no_focal_length")
NEW_ENTRY = "None of these"
# Enough to find a submission's raws, and few enough for a command line.
MOST_FOLDERS = 100


class LensesPage(QWidget):
    def __init__(self, shoot: Shoot) -> None:
        super().__init__()
        self._shoot, self.command, self._lenses = shoot, Command(), list[Message]()
        # The results of photos that could be learned if their lens had a name.
        self._anonymous, self._is_busy = list[Message](), False
        self._work = LensWork(self._run, self._choose_entry, self._finish)
        self.learn = widgets.button("&Learn from the Photos in the List", self._learn_from_list)
        self.name = widgets.button("&Name a Lens…", self._name_lens)
        self.stop, self.progress = widgets.button("S&top", self.command.stop), QProgressBar(format="%v of %m")
        self.table, self.report = (
            QTreeWidget(),
            QPlainTextEdit(readOnly=True, tabChangesFocus=True),
        )
        self.table.setRootIsDecorated(False)
        self.table.setHeaderLabels(TITLES)
        self.table.setItemDelegateForColumn(PICTURE_COLUMN, Coverage(self))
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.crops = QCheckBox("Show &corners of my photos in a submission")
        self.crops.setChecked(True)
        self._makers = [self._button(button, partial(self._make, name)) for name, button in BUTTONS.items()]
        self._upkeep = [
            self._button(button, partial(self._work.keep_up, name)) for name, button in UPKEEP.items()
        ]
        (introduction := widgets.label(INTRODUCTION)).setWordWrap(True)
        learning = widgets.row(self.learn, self.name, self.progress, self.stop, grow=self.progress)
        profiles = widgets.row(*self._makers, self.crops, *self._upkeep, grow=self.crops)
        self.setLayout(
            widgets.column(introduction, learning, self.table, profiles, self.report, grow=self.table)
        )
        self.table.itemChanged.connect(self._offer_actions)
        self.command.heard.connect(self._hear)

    def _button(self, button: Button, act: partial[None]) -> QPushButton:
        widget = widgets.button(button.text.replace("_", "&"), act)
        widget.setToolTip(button.tip)
        return widget

    @property
    def _ticked(self) -> list[Message]:
        items = map(self.table.topLevelItem, range(self.table.topLevelItemCount()))
        return [
            lens for lens, item in zip(self._lenses, items, strict=False) if item and item.checkState(0).value
        ]

    def _offer_actions(self) -> None:
        wishes = {self.learn: self._shoot.entries, self.name: self._anonymous}
        for button in (self.learn, self.name, *self._makers, *self._upkeep):
            is_possible = self._ticked if button in self._makers else wishes.get(button, True)
            button.setEnabled(bool(is_possible) and not self._is_busy)
        self.stop.setEnabled(self._is_busy)

    def _run(self, words: list[str], operands: list[str], then: Then) -> None:
        self._is_busy = True
        self._offer_actions()
        self.command.run(words, operands, then)

    def _hear(self, event: Message) -> None:
        if event["event"] == "result":
            self.progress.setValue(self.progress.value() + 1)

    def _finish(self, lines: list[str]) -> None:
        self._is_busy = False
        self.report.setPlainText("\n".join(lines))
        self._offer_actions()

    def _list_lenses(self, lines: list[str]) -> None:
        def show(events: list[Message]) -> None:
            lenses = [event for event in wording.of_kind(events, "lens") if event["record"]["domains"]]
            self.table.clear()
            self._lenses = [event["record"] for event in lenses]
            for event in lenses:
                (title, photos, _, coverage), domains = wording.lens_row(event), event["record"]["domains"]
                item, first = QTreeWidgetItem([title, photos, "", coverage]), next(iter(domains.values()))
                item.setData(
                    PICTURE_COLUMN,
                    Qt.ItemDataRole.UserRole,
                    (first["focal_lengths"], first["missing_focal_lengths"]),
                )
                # A profile is meant for raws.
                item.setCheckState(
                    0, Qt.CheckState.Checked if "sensor" in domains else Qt.CheckState.Unchecked
                )
                self.table.addTopLevelItem(item)
            self._finish(list(dict.fromkeys(lines + wording.failures(events))))

        self._run(["lenses"], [], show)

    def _learn(self, files: list[str], *options: str) -> None:
        def show(events: list[Message]) -> None:
            self._anonymous += [
                r for r in wording.of_kind(events, "result") if r["findings"][0]["code"] in ANONYMOUS
            ]
            self._list_lenses(wording.learning(events))

        self._anonymous = [result for result in self._anonymous if result["record"]["file"] not in files]
        self.progress.setRange(0, len(files))
        self.progress.setValue(0)
        self.report.setPlainText("Learning…")
        self._run(["learn", *options], files, show)

    def _learn_from_list(self) -> None:
        self._learn(list(map(str, self._shoot.entries)))

    def _name_lens(self) -> None:
        """Photos from one camera that lack the same things are taken to be from one lens."""

        def traits(record: Message) -> tuple[object, ...]:
            return record["camera"], record["lens"], record["lens_candidates"], record["focal_length"] is None

        first = self._anonymous[0]["record"]
        files = [r["record"]["file"] for r in self._anonymous if traits(r["record"]) == traits(first)]
        question = widgets.as_paragraph(wording.which_lens(files, first["camera"]))
        names = first["lens_candidates"] or [first["lens"] or ""]
        name, is_given = QInputDialog.getItem(self, "Name a Lens", question, names)
        options = [f"--lens={name.strip()}"]
        if is_given and name.strip() and first["focal_length"] is None:
            length, is_given = QInputDialog.getDouble(
                self, "Name a Lens", "Its focal length in mm", 50, 0.5, 10000
            )
            options.append(f"--focal-length={length}")
        if is_given and name.strip():
            self._learn(files, *options)

    def _choose_entry(self, choice: Message) -> str | None:
        question = widgets.as_paragraph(f"Which of Lensfun's lenses is your {choice['lens']}?")
        entry, is_given = QInputDialog.getItem(
            self, "Which Lens", question, [*choice["entries"], NEW_ENTRY], 0, False
        )
        return ("new" if entry == NEW_ENTRY else entry) if is_given else None

    def _make(self, command: str) -> None:
        folder = "" if command == "install" else QFileDialog.getExistingDirectory(self, "Save In")
        if folder or command == "install":
            homes = list(
                dict.fromkeys(str(path.parent) for path in self._shoot.entries if self.crops.isChecked())
            )
            self.report.setPlainText("Working…")
            self._work.make(command, folder, self._ticked, homes[:MOST_FOLDERS])

    def showEvent(self, event: QShowEvent) -> None:
        if not self._is_busy and not event.spontaneous():
            self._list_lenses(self.report.toPlainText().splitlines())

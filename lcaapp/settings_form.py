"""The controls for the whole list's settings, and for the selected photos' own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFormLayout, QGroupBox, QSlider, QWidget

from lcaapp import widgets
from lcaapp.photo_model import PhotoModel
from lcaapp.preferences import FORMATS, MOST_STRENGTH, USUAL_STRENGTH
from lcaapp.shoot import Choices, Entry
from lcacore import model, storage

STRENGTH_STEP = 10
BESIDE, CHOOSE = "Beside each original", "Choose a folder…"


class Strength(QWidget):
    """A slider, and its value in percent. `on_move` hears only of the user's moves."""

    def __init__(self, on_move: Callable[[int], None]) -> None:
        super().__init__()
        self.slider, self._percent = QSlider(Qt.Orientation.Horizontal), widgets.label()
        self.slider.setPageStep(2)
        self.slider.setRange(0, MOST_STRENGTH // STRENGTH_STEP)
        self.slider.setToolTip("Above 100%, doubtful fringes are removed too, and so may real colour be.")
        self.slider.actionTriggered.connect(lambda _: on_move(self.slider.sliderPosition() * STRENGTH_STEP))
        self._percent.setMinimumWidth(self.fontMetrics().horizontalAdvance("2000%"))
        self.setLayout(widgets.tight(widgets.row(self.slider, self._percent)))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setFocusProxy(self.slider)

    def show_percent(self, percent: int) -> None:
        self.slider.setValue(percent // STRENGTH_STEP)
        self._percent.setText(f"{percent}%" if percent else "none")
        (font := self._percent.font()).setBold(percent != USUAL_STRENGTH)
        self._percent.setFont(font)


def _check_box(text: str, on_click: Callable[[bool], None]) -> QCheckBox:
    box = QCheckBox(text)
    box.clicked.connect(lambda: on_click(box.isChecked()))
    return box


class SettingsForm(QGroupBox):
    def __init__(self, photos: PhotoModel) -> None:
        super().__init__("All photos")
        self._photos = photos
        self.defringe = _check_box("Remove &purple fringes", lambda is_on: self._set(defringe=is_on))
        self.strength = Strength(lambda percent: self._set(strength=percent))
        self.format, self.folder = QComboBox(), QComboBox()
        self.format.addItems(list(FORMATS.values()))
        self.format.activated.connect(lambda index: self._set(format=list(FORMATS)[index]))
        self.folder.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.folder.activated.connect(self._choose_folder)
        self.the_rest = _check_box(
            "Cop&y the other photos there too", lambda is_on: self._set(copies_the_rest=is_on)
        )
        self._form = form = QFormLayout(self)
        form.addRow(self.defringe)
        for text, control in (
            ("Fringe s&trength", self.strength),
            ("F&ormat", self.format),
            ("Save i&n", self.folder),
        ):
            form.addRow(widgets.label(text, control), control)
        form.addRow(self.the_rest)

    def _set(self, **changes: Any) -> None:
        self._photos.prefer(replace(self._photos.shoot.preferences, **changes))
        self.refresh()

    def refresh(self) -> None:
        preferences = self._photos.shoot.preferences
        self.defringe.setChecked(preferences.defringe)
        self.strength.setEnabled(preferences.defringe)
        self.strength.show_percent(preferences.strength)
        self.format.setCurrentIndex(list(FORMATS).index(preferences.format))
        self.folder.clear()
        self.folder.addItems([*filter(None, [storage.printable(preferences.folder)]), BESIDE, CHOOSE])
        self.the_rest.setChecked(preferences.copies_the_rest)
        self._form.setRowVisible(self.the_rest, bool(preferences.folder))

    def _choose_folder(self, index: int) -> None:
        folder = self._photos.shoot.preferences.folder
        if index == self.folder.count() - 1:
            self._set(folder=QFileDialog.getExistingDirectory(self, "Save In", folder) or folder)
        elif index == self.folder.count() - 2:
            self._set(folder="")


class OwnChoices(QGroupBox):
    """What overrules the settings, for the selected photos."""

    def __init__(self, photos: PhotoModel) -> None:
        super().__init__()
        self._photos, self._entries = photos, list[Entry]()
        self.strength = Strength(lambda percent: self._set("Fringe Strength", merges=True, strength=percent))
        self.shift = _check_box(
            "&Leave the shift alone", lambda is_on: self._set("Shift", leaves_shift=is_on)
        )
        self.shift.setToolTip("Red and blue stay where the lens put them.")
        self.reset = widgets.button(
            "&Reset", lambda: self._set("Reset", strength=None, leaves_shift=False, strokes=())
        )
        self.reset.setToolTip("Treat them like all the others, and wipe the brush strokes.")
        name = widgets.label("Fr&inge strength", self.strength)
        self.setLayout(widgets.row(name, self.strength, self.shift, self.reset, grow=self.strength))

    def _set(self, text: str, merges: bool = False, **changes: Any) -> None:
        self._photos.choose(self._entries, text, lambda own: own._replace(**changes), merges)

    def show_entries(self, entries: Sequence[Entry]) -> None:
        self._entries = list(entries)
        self.setEnabled(bool(entries))
        self.setTitle(f"These {model.counted(len(entries), 'photo')}" if len(entries) > 1 else "This photo")
        self.strength.show_percent(self._photos.shoot.strength_of(entries[0]) if entries else USUAL_STRENGTH)
        self.shift.setChecked(bool(entries) and all(entry.choices.leaves_shift for entry in entries))
        self.reset.setEnabled(any(entry.choices._replace(is_ticked=None) != Choices() for entry in entries))

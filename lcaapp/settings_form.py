"""The controls for the window's settings."""

from __future__ import annotations

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFormLayout, QSlider, QWidget

from lcaapp import widgets
from lcaapp.preferences import FORMATS, Preferences
from lcacore import storage

STRENGTH_STEP = 10
BESIDE, CHOOSE = "Beside each original", "Choose a folder…"


class SettingsForm(QWidget):
    changed = Signal()

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.defringe = QCheckBox("Remove &purple fringes")
        self.defringe.setChecked(preferences.defringe)
        self.strength, self._percent = QSlider(Qt.Orientation.Horizontal), widgets.label()
        self.strength.setRange(1, 200 // STRENGTH_STEP)
        self.strength.setValue(min(max(preferences.strength, 0), 200) // STRENGTH_STEP)
        self.strength.setPageStep(2)
        self.strength.setToolTip("Above 100%, doubtful fringes are removed too, and so may real colour be.")
        self._percent.setMinimumWidth(self.fontMetrics().horizontalAdvance("200%"))
        self.format = QComboBox()
        for name, words in FORMATS.items():
            self.format.addItem(words, name)
        self.format.setCurrentIndex(max(self.format.findData(preferences.format), 0))
        self.folder = QComboBox()
        self.folder.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self._offer_folder(preferences.folder)

        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow(self.defringe)
        form.addRow(widgets.label("S&trength", self.strength), widgets.row(self.strength, self._percent))
        form.addRow(widgets.label("F&ormat", self.format), self.format)
        form.addRow(widgets.label("Save i&n", self.folder), self.folder)
        for signal in (self.defringe.toggled, self.strength.valueChanged, self.format.activated):
            signal.connect(self._update)
        self.folder.activated.connect(self._choose_folder)
        self._update()

    @property
    def preferences(self) -> Preferences:
        strength = self.strength.value() * STRENGTH_STEP
        return Preferences(self.defringe.isChecked(), strength, self.format.currentData(), self._folder)

    def _update(self) -> None:
        self.strength.setEnabled(self.defringe.isChecked())
        self._percent.setText(f"{self.preferences.strength}%")
        self.changed.emit()

    def _offer_folder(self, folder: str) -> None:
        self._folder = folder
        self.folder.clear()
        self.folder.addItems([*[storage.printable(folder)] * bool(folder), BESIDE, CHOOSE])

    def _choose_folder(self, index: int) -> None:
        if index == self.folder.count() - 1:
            self._offer_folder(
                QFileDialog.getExistingDirectory(self, "Save In", self._folder) or self._folder
            )
        elif index == self.folder.count() - 2:
            self._offer_folder("")
        self._update()

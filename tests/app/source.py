"""A small window from which files can be dragged, as from a file manager."""

import sys

from PySide6.QtCore import QMimeData, Qt, QUrl
from PySide6.QtGui import QDrag
from PySide6.QtWidgets import QApplication, QWidget


class Source(QWidget):
    def mouseMoveEvent(self, event):
        drag, data = QDrag(self), QMimeData()
        data.setUrls(list(map(QUrl.fromLocalFile, sys.argv[1:])))
        drag.setMimeData(data)
        print(drag.exec(Qt.DropAction.MoveAction | Qt.DropAction.CopyAction).name, flush=True)


if __name__ == "__main__":
    application, source = QApplication([]), Source(windowTitle="source")
    source.setWindowFlag(Qt.WindowType.WindowStaysOnTopHint)
    source.setGeometry(1320, 900, 60, 60)
    source.show()
    application.exec()

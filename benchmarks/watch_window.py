"""Opens a photo. Prints the seconds until its preview, until all of it, and the longest pause."""

import itertools
import json
import sys
import time
from pathlib import Path

if __name__ == "__main__":
    from PySide6.QtCore import QTimer

    from lcaapp.main import start

    application, window = start([])
    ticks, previews = [], []

    def tick():
        if not ticks:
            ticks.append(time.perf_counter())
            window.open([Path(sys.argv[1])])
        ticks.append(time.perf_counter())
        if window.preview.viewer.pictures:
            previews.append(ticks[-1] - ticks[0])
        if window.preview.viewer.is_whole:
            timer.stop()
            window.close()

    timer = QTimer(interval=10, timeout=tick)
    # Nobody drops a photo sooner.
    QTimer.singleShot(1500, timer.start)
    application.exec()
    print(json.dumps([previews[0], previews[-1], max(b - a for a, b in itertools.pairwise(ticks))]))

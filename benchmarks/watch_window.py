"""Browses a folder in the window, and prints how long each kind of step took, and the most memory."""

import json
import sys
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

# Longer lists are scrolled, and not browsed.
MOST_BROWSED = 20


def peak_gigabytes(*processes):
    lines = (line for each in processes for line in Path(f"/proc/{each}/status").read_text().splitlines())
    return sum(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1e6


def main():
    from PySide6.QtCore import QEventLoop, QTimer

    from lcaapp.main import start

    application, window = start([])
    page, waits = window.photos, defaultdict(list)
    viewer, browsing = page.preview.viewer, page.browsing
    QTimer(window, interval=1).start()

    def until(is_done):
        while not is_done():
            application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)

    def is_prepared():
        return all(browsing._looks.values()) and not browsing._soon.isActive()

    def timed(name, act):
        started, old = time.perf_counter(), viewer.pictures
        act()
        until(lambda: viewer.pictures and viewer.pictures is not old)
        viewer.repaint()
        waits[name].append(time.perf_counter() - started)

    # Nobody drops a photo sooner.
    ready = time.perf_counter() + 1.5
    until(lambda: time.perf_counter() > ready)
    timed("first", lambda: page.open([Path(sys.argv[1])]))
    if len(page.shoot.entries) > MOST_BROWSED:
        bar = page.list.view.verticalScrollBar()
        for step in range(200):
            started = time.perf_counter()
            bar.setValue(bar.maximum() * step // 200)
            application.processEvents()
            page.list.view.viewport().repaint()
            waits["scroll"].append(time.perf_counter() - started)
    else:
        for _ in range(len(page.shoot.entries) - 1):
            # The next photo is being prepared meanwhile.
            for strength in (60, 150, 100):
                preferences = replace(page.shoot.preferences, strength=strength)
                timed("strength", lambda preferences=preferences: page.model.prefer(preferences))
            until(lambda: is_prepared() and all(entry.outcome for entry in page.list.around_chosen(1)))
            until(is_prepared)
            timed("next", lambda: page.list.step(1))
    print(json.dumps({**waits, "memory": [peak_gigabytes("self", browsing.assistant.process.pid)]}))
    window.close()


if __name__ == "__main__":
    main()

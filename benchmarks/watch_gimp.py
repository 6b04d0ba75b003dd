"""Runs in the system's Python beside GIMP, and times the dialog by what the screen shows."""

import json
import os
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/plugin/inside"))

from desktop import choose, dump, gimp, has_preview, steady, until, window, xdotool


def after_pane(window_id: str) -> bytes:
    """The middle of the picture's middle rows, where only the "After" pane is."""
    picture = dump(window_id)
    height, row_bytes = (int.from_bytes(picture[at : at + 4], "big") for at in (20, 48))
    starts = (len(picture) - y * row_bytes for y in range(height * 4 // 10, height * 8 // 10))
    return b"".join(picture[start + row_bytes * 4 // 10 : start + row_bytes * 6 // 10] for start in starts)


def timed(condition) -> float:
    start = time.perf_counter()
    until(condition, "nothing happened")
    return time.perf_counter() - start


os.chdir(sys.argv[1])
times: dict[str, list[float]] = {"first preview": [], "slider response": [], "OK to done": []}
with gimp("street.jpg", log="gimp.log"):
    main = window("street.*GIMP")
    for _ in range(3):
        steady(main, 2)
        choose(main, "Chromatic Aberration (Auto")
        times["first preview"].append(
            timed(lambda: time.sleep(0.08) or has_preview(dump(window("^Chromatic Aberration"))))
        )
        dialog = window("^Chromatic Aberration")
        xdotool("key", "alt+n")
        for key in ("Page_Down", "Page_Up") * 3:
            time.sleep(0.5)
            shown = after_pane(dialog)
            xdotool("key", "--delay", 0, key)
            times["slider response"].append(
                timed(lambda shown=shown, dialog=dialog: after_pane(dialog) != shown)
            )
        xdotool("key", "alt+o")
        times["OK to done"].append(timed(lambda: xdotool("getwindowname", main).startswith("*")))
        time.sleep(2)
        xdotool("windowactivate", "--sync", main, "key", "ctrl+z")
Path("times.json").write_text(json.dumps(times))

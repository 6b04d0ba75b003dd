"""Drives GIMP's window as a user would, and leaves window dumps in the folder given."""

import contextlib
import os
import sys
import time
from pathlib import Path

from desktop import choose, click, dump, find, gimp, has_preview, steady, until, window, xdotool

os.chdir(sys.argv[1])
FILTER = "Chromatic Aberration (Auto"


def keep(name, window_id):
    xdotool("mousemove", 0, 0)
    Path(f"{name}.xwd").write_bytes(steady(window_id))


def open_dialog():
    choose(main, FILTER)
    dialog = window("^Chromatic Aberration")
    until(lambda: has_preview(dump(dialog)), "no preview")
    return dialog


def ours(word):
    """The processes of this test whose command line has a word."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if (
                word in (process / "cmdline").read_bytes()
                and os.getcwdb() in (process / "environ").read_bytes()
            ):
                found.append(int(process.name))
    return found


def engine_gone():
    return not ours(b"lca_gimp.worker")


with gimp("street.jpg", log="gimp.log"):
    main = window("street.*GIMP")
    steady(main)

    open_dialog()
    xdotool("key", "Escape")
    until(engine_gone, "the engine outlived Cancel")
    assert not xdotool("getwindowname", main).startswith("*"), "Cancel changed the picture"
    keep("opened", main)

    dialog = open_dialog()
    keep("dialog", dialog)
    xdotool("key", "alt+n", "ctrl+a", "type", "60\t")
    keep("weaker", dialog)
    click(dialog, 200, 200)
    xdotool("mousedown", 1, "mousemove_relative", 60, 40, "mouseup", 1)
    keep("dragged", dialog)
    xdotool("windowactivate", "--sync", dialog, "key", "alt+a")
    until(Path("library.sqlite").exists, "the photo was not learned")
    xdotool("key", "alt+o")
    until(lambda: not find("^Chromatic Aberration"), "the dialog stayed")
    until(engine_gone, "the engine outlived OK")
    keep("applied", main)

    xdotool("windowactivate", "--sync", main, "key", "ctrl+z")
    keep("undone", main)
    xdotool("key", "ctrl+f")
    until(lambda: not engine_gone(), "Repeat did not run")
    until(engine_gone, "the engine outlived Repeat")
    keep("repeated", main)

    choose(main, "Learn Lenses")
    learn = window("^Learn Lenses")
    time.sleep(2)
    xdotool("type", os.path.abspath("raws"))
    xdotool("key", "Return")
    until(lambda: b"a.dng" in Path("library.sqlite").read_bytes(), "the folder was not learned")
    until(
        lambda: xdotool("key", "alt+i") or time.sleep(1) or Path("data/lensfun/lca.xml").exists(),
        "no profile",
    )
    keep("learn", learn)

    os.kill(*ours(b"lca-correct.py"), 9)
    until(engine_gone, "the engine outlived a crash")

"""Drives GIMP's window as a user would, and leaves window dumps in the folder given."""

import contextlib
import os
import sys
from pathlib import Path

from desktop import choose, click, dump, find, gimp, has_preview, size, steady, until, window, xdotool

os.chdir(sys.argv[1])
PROFILE_BUTTONS_FROM_BOTTOM = 226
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


with gimp("photos/street.jpg", log="gimp.log"):
    main = window("street.*GIMP")
    steady(main)

    open_dialog()
    xdotool("key", "Escape")
    until(engine_gone, "the engine outlived Cancel")
    assert not xdotool("getwindowname", main).startswith("*"), "Cancel changed the picture"
    keep("opened", main)

    dialog = open_dialog()
    keep("dialog", dialog)
    xdotool("key", "alt+n", "ctrl+a", "type", "0\t")
    keep("warned", dialog)
    xdotool("key", "alt+n", "ctrl+a", "type", "60\t")
    keep("weaker", dialog)
    click(dialog, 200, 200)
    xdotool("mousedown", 1, "mousemove_relative", 60, 40, "mouseup", 1)
    keep("dragged", dialog)
    xdotool("mousemove", "--window", dialog, 200, 200, "click", 5)
    keep("zoomed", dialog)
    click(dialog, 712, 555)
    keep("pointed", dialog)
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
    steady(learn)
    width, height = size(learn)

    def select_folder():
        chooser = window("^(Folder of Photos|Save In)")
        steady(chooser)
        click(chooser, *(side - 25 for side in size(chooser)))
        until(lambda: not find("^(Folder of Photos|Save In)"), "the chooser stayed")

    def press(place):
        until(lambda: steady(learn) and not ours(b"lcacli"), "a command did not end")
        steady(learn)
        click(learn, width * (2 * place + 1) // 10, height - PROFILE_BUTTONS_FROM_BOTTOM)

    click(learn, 60, 72)
    select_folder()
    until(lambda: b"55.dng" in Path("library.sqlite").read_bytes(), "the folder was not learned")
    press(0)
    question = window("^Which Lens")
    keep("question", question)
    click(question, 200, 66)
    until(Path("data/lensfun/lca.xml").exists, "no profile")
    for place, pattern in ((1, "*.xml"), (2, "*.txt")):
        press(place)
        select_folder()
        until(lambda pattern=pattern: list(Path("photos").glob(pattern)), f"no {pattern}")
    keep("learn", learn)
    click(learn, width - 50, height - 30)
    until(engine_gone, "the engine outlived Close")

    # A rectangle that is still live is committed by GIMP as soon as the picture changes.
    xdotool("windowactivate", "--sync", main, "mousemove", "--window", main, 300, 150, "sleep", 0.5)
    xdotool("key", "r", "sleep", 1, "mousedown", 1, "sleep", 0.3)
    xdotool(*["mousemove_relative", 50, 40, "sleep", 0.2] * 3, "mouseup", 1, "sleep", 0.5)
    dialog = open_dialog()
    usual_size = size(dialog)
    xdotool("key", "alt+g")
    steady(dialog)
    xdotool("key", "alt+n", *["Tab"] * 3, "space", "Tab", "ctrl+a", "type", "2\t")
    keep("sideways", dialog)
    assert size(dialog) != usual_size, "the sideways shifts did not open"
    xdotool("key", "alt+o")
    until(engine_gone, "the engine outlived OK")
    xdotool("windowactivate", "--sync", main, "key", "ctrl+shift+a", "ctrl+d")
    steady(main)
    assert size(open_dialog()) == usual_size, "one picture's sideways shift reached the next"

    os.kill(*ours(b"lca-correct.py"), 9)
    until(engine_gone, "the engine outlived a crash")

"""The script through darktable's window, on a virtual screen."""

import contextlib
import os
import signal
import subprocess

import pytest

from tests.darktable.conftest import D5000
from tests.plugin.inside.desktop import until, xdotool
from tests.support import needs
from tests.support.screen import virtual_screen

# Keys for the script's shortcuts, because the buttons' places differ between versions.
SHORTCUTS = "F9=lua/lca: correct\nF12=lua/lca: learn lenses\n"
# Keeps the photo selected, logs what the panel shows, and presses its button when a file says so.
WATCHER = """
local dt = require "darktable"
local home = dt.configuration.config_dir:match(".*/")
local widgets, new_widget = {}, dt.new_widget
dt.new_widget = function(kind, ...)
  local widget = new_widget(kind, ...)
  widgets[kind] = widget
  return widget
end
dt.control.dispatch(function()
  dt.control.sleep(3000)
  local photo = home .. "photos/a <b>&.dng"
  dt.database.import(photo).rating = 3
  while not dt.control.ending do
    -- Importing again also refreshes a collection that has lost the photo.
    if #dt.database == 1 and #dt.gui.selection() == 0 then dt.gui.selection({ dt.database.import(photo) }) end
    local file = io.open(home .. "panel.txt", "a")
    file:write(widgets.text_view.text)
    file:close()
    if widgets.button.sensitive and os.remove(home .. "press") then widgets.button.clicked_callback() end
    dt.control.sleep(300)
  end
end)
"""


@pytest.fixture
def screen(monkeypatch):
    for program in ("darktable", "dbus-run-session"):
        needs.program(program)
    with virtual_screen(monkeypatch) as display:
        yield display


@contextlib.contextmanager
def opened(darktable, display):
    luarc = darktable.config / "luarc"
    luarc.write_text(WATCHER + luarc.read_text())
    (darktable.config / "shortcutsrc").write_text(SHORTCUTS)
    # In a fresh profile, darktable 5.0.1's filters hide every photo that has a history.
    settings = (
        "ui/show_welcome_screen=FALSE",
        "show_splash_screen=FALSE",
        "plugins/lighttable/filtering/num_rules=0",
    )
    command = ["dbus-run-session", "darktable", *darktable.options]
    with (darktable.home / "darktable.log").open("w") as log:
        programs = [
            subprocess.Popen(
                words,
                env=darktable.environment | {"DISPLAY": display},
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
            for words in (["openbox"], [*command, *(word for s in settings for word in ("--conf", s))])
        ]
    try:
        yield
    finally:
        for program in programs:
            os.killpg(program.pid, signal.SIGKILL)
            program.wait()


def test_learning_installing_and_correcting(darktable, screen):
    darktable.add(D5000, "a <b>&.dng")
    panel = darktable.home / "panel.txt"

    def shows(text):
        return panel.exists() and text in panel.read_text()

    def repeat(action, text):
        """A busy window loses keys, and the script ignores them while it works."""
        for _ in range(20):
            action()
            with contextlib.suppress(TimeoutError):
                return until(lambda: shows(text), text, seconds=8)
        raise TimeoutError(panel.read_text()[-500:])

    with opened(darktable, screen):
        until(lambda: shows("What lca did"), "no panel", seconds=180)
        repeat(lambda: xdotool("mousemove", 600, 410, "key", "F12"), "Install the profile")
        repeat((darktable.home / "press").touch, "Restart darktable")
        repeat(lambda: xdotool("mousemove", 600, 400, "key", "F9"), "1 corrected")
    assert (darktable.home / "data/lensfun/lca.xml").exists()
    assert darktable.rows("SELECT filename, group_id, flags & 7 FROM images ORDER BY id") == [
        ("a <b>&.dng", 2, 3),
        ("a <b>&_lca.dng", 2, 3),
    ]
    assert " --" not in panel.read_text()
    steps = dict(darktable.rows("SELECT operation, enabled FROM history WHERE imgid = 2 ORDER BY num"))
    # The automatic presets came from the original, which had never been opened.
    assert (steps["cacorrect"], steps["exposure"]) == (0, 1)

"""The window, with real clicks and keys on a virtual screen."""

import contextlib
import ctypes.util
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import lcacore
from lcaapp import desktop_entry, preferences
from tests.plugin.inside.desktop import find, until, window, xdotool
from tests.support import needs
from tests.support.backlit import SHIFT, Defocus, as_jpeg, backlit
from tests.support.cli import lca
from tests.support.samples import write_picture, write_raw
from tests.support.screen import virtual_screen

MARKUP = "<b>été & co.png"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "XDG_CONFIG_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.delenv("GIMP3_DIRECTORY", raising=False)
    Path("in").mkdir()


@pytest.fixture
def screen(monkeypatch):
    if not all(map(ctypes.util.find_library, ("xcb-cursor", "xcb-icccm", "xkbcommon-x11", "EGL"))):
        needs.missing("needs the X libraries that Qt uses")
    with virtual_screen(monkeypatch), running("openbox"):
        yield


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen(command, **options) as program:
        try:
            yield program
        finally:
            program.kill()


def shown():
    return json.loads(Path("state.json").read_text())


def wait_for(key, words):
    until(lambda: words in str(shown()[key]), f"{key} never had {words}", seconds=120)


def click(name):
    xdotool("mousemove", *until(lambda: shown()["places"].get(name), f"no {name}"), "click", 1)


def choose(title, name):
    """In a file dialog. The first Return may only close its list of completions."""
    window(title)
    time.sleep(1)
    xdotool("type", name)
    for _ in range(3):
        time.sleep(1)
        if find(title):
            xdotool("key", "Return")


@contextlib.contextmanager
def opened(*paths):
    Path("state.json").unlink(missing_ok=True)
    script = Path(__file__).with_name("watched.py")
    with running(sys.executable, script, "state.json", *paths, stderr=subprocess.PIPE, text=True) as app:
        until(Path("state.json").exists, "no window")
        window("^lca$")
        until(lambda: shown()["is_active"], "no focus")
        yield
        window("^lca$")
        xdotool("key", "ctrl+q")
        assert "Traceback" not in app.communicate(timeout=60)[1]
        assert app.returncode == 0


def test_look_and_save_with_the_mouse(screen):
    lcacore.save(as_jpeg(backlit(SHIFT, Defocus())), Path("in", MARKUP))
    Path("in/broken.jpg").write_bytes(b"not a picture")
    lcacore.save(lcacore.Photo(np.full((200, 300, 3), 90, np.uint8)), "in/fog.png")
    write_raw(Path("in/raw.dng"))
    with opened("in"):
        wait_for("caption", "and purple fringes")
        x, y, zoom = shown()["view"]
        xdotool("mousemove", *shown()["places"]["viewer"], "click", 4)
        until(lambda: shown()["view"][2] > zoom, "no zoom")
        click("Whole Photo")
        until(lambda: shown()["view"][2] < 1, "not the whole")
        click("Worst Fringe")
        until(lambda: shown()["view"] == [x, y, zoom], "not the worst")
        step = 80 if x > 750 else -80
        xdotool(
            "mousemove",
            *shown()["places"]["viewer"],
            "mousedown",
            1,
            "mousemove_relative",
            "--",
            step,
            0,
            "mouseup",
            1,
        )
        until(lambda: shown()["view"][0] == pytest.approx(x - step / zoom), "no pan")
        Path("want picture").touch()
        until(lambda: not Path("want picture").exists(), "no picture")

        until(lambda: "Waiting" not in str(shown()["rows"]), "not all measured")
        rows = dict(row.split("\n") for row in shown()["rows"])
        assert list(rows) == [MARKUP, "broken.jpg", "fog.png", "raw.dng"]
        assert "damaged" in rows["broken.jpg"]
        assert "too little" in rows["fog.png"]
        click("raw.dng")
        until(lambda: "up to 1.5" in shown()["caption"], "no preview of the raw")
        click("Save 4 Photos")
        wait_for("message", "4 files: 2 corrected, 1 failed, 1 could not be measured")
        click("OK")
        assert "lca removed" in shown()["rows"][3]
    copy = lcacore.load(Path("in", MARKUP.replace(".png", "_lca.png")))
    assert np.array_equal(copy.pixels, Image.open("after.png"))


def test_the_keyboard_alone_on_a_dense_screen_and_the_settings_last(screen, monkeypatch):
    monkeypatch.setenv("QT_SCALE_FACTOR", "1.5")
    write_picture(Path("in/a.jpg"))
    Path("out").mkdir()
    with opened():
        xdotool("key", "ctrl+o")
        choose("Open Photos", "in/a.jpg")
        wait_for("caption", "lca removes")
        window("^lca$")
        xdotool("key", "alt+t", "Right", "Right", "alt+o", "End", "alt+n", "End")
        choose("Save In", "out")
        until(lambda: preferences.recall().folder, "no folder")
        window("^lca$")
        xdotool("key", "ctrl+s")
        wait_for("message", "1 corrected")
        window("Saving Has")
        xdotool("key", "Return")
    assert os.listdir("out") == ["a_lca.tif"]
    with opened():
        assert shown()["strength"] == 120


def test_saving_can_be_cancelled_and_accounts_for_every_copy(screen):
    write_picture(Path("in/0.jpg"))
    for number in range(1, 200):
        os.link("in/0.jpg", f"in/{number}.jpg")
    with opened("in"):
        click("Save 200 Photos")
        until(lambda: shown()["saved"] > 1, "no progress")
        click("Cancel")
        wait_for("message", "not reached")
        assert f"200 files: {len(os.listdir('in')) - 200} corrected," in shown()["message"]
        click("OK")


def test_a_dropped_folder_is_opened_and_never_moved(screen):
    write_picture(Path("in/a.jpg"))
    script = Path(__file__).with_name("source.py")
    with opened(), running(sys.executable, script, Path("in").absolute(), stdout=subprocess.PIPE) as source:
        xdotool("mousemove", "--window", window("^source$"), 30, 30, "mousedown", 1)
        x, y = shown()["places"]["viewer"]
        for place in ((1345, 925), (1300, 900), (x + 20, y), (x + 10, y), (x, y)):
            time.sleep(0.4)
            xdotool("mousemove", *place)
        time.sleep(0.4)
        xdotool("mouseup", 1)
        wait_for("rows", "a.jpg")
        assert source.stdout.readline() == b"CopyAction\n"


def test_the_menu_adds_lca_to_gimp_and_removes_it(screen):
    Path("GIMP/3.0").mkdir(parents=True)
    with opened():
        for downs, words, is_there in ((0, "added to GIMP", True), (2, "removed from GIMP", False)):
            window("^lca$")
            xdotool("key", "--delay", 100, "alt+r", *["Down"] * downs, "Return")
            wait_for("message", words)
            assert Path("GIMP/3.0/plug-ins/lca-correct").exists() == is_there
            click("OK")
            until(lambda: not shown()["message"], "the message stayed")


def test_without_qt_the_command_says_how_to_get_it():
    code = "import sys; sys.modules['PySide6'] = None; from lcacli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", code, "app"], capture_output=True, text=True, check=False)
    assert (done.returncode, "[app]" in done.stderr) == (1, True)


@pytest.mark.parametrize("content", [b"", b"[1]", b'{"strength": "x", "defringe": 3}', b"\xff\xfe{"])
def test_damaged_settings_give_the_defaults(content):
    preferences.remember(preferences.Preferences(strength=50))
    preferences._path().write_bytes(content)
    assert preferences.recall() == preferences.Preferences()


def test_the_first_version_of_the_settings_still_opens():
    preferences.remember(preferences.Preferences())
    shutil.copy(Path(__file__).parents[1] / "release/version-3/window.json", preferences._path())
    assert preferences.recall() == preferences.Preferences(False, 130, "lossless", "/photos/été")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has desktop entries")
def test_setup_adds_a_valid_desktop_entry_and_builds_every_kernel(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", "kernels")
    Path("darktable").mkdir()
    lca("setup")
    entry = Path(os.environ["XDG_DATA_HOME"], "applications/lca.desktop")
    Path("odd.desktop").write_text(desktop_entry.entry_for('/a "b" $c 100%\\/python'))
    subprocess.run([needs.program("desktop-file-validate"), entry, "odd.desktop"], check=True)
    lcacore.save(as_jpeg(backlit(SHIFT, Defocus())), "in/a.jpg")
    write_raw(Path("in/b.dng"))
    for name in ("same", "tiff"):
        assert (
            "First run"
            not in lca("correct", "in", "--defringe", "--format", name, "--report", "a.html").stderr
        )
    lca("setup", "--remove")
    assert not any(map(os.path.exists, (entry, "kernels", "darktable/lua")))

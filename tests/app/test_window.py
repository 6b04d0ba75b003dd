"""The window, with real clicks and keys on a virtual screen."""

import contextlib
import ctypes.util
import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import lcacore
from lcaapp import desktop_entry, preferences
from lcacore.model import Region
from tests.plugin.inside.desktop import find, until, window, xdotool
from tests.support import needs
from tests.support.backlit import SHIFT, Defocus, as_jpeg, backlit
from tests.support.cli import lca
from tests.support.samples import SHOT, profile, write_picture, write_raw
from tests.support.scenes import PERFECT
from tests.support.screen import set_monitor_profile, virtual_screen

MARKUP = "<b>été & co.png"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.delenv("GIMP3_DIRECTORY", raising=False)
    Path("in").mkdir()


@pytest.fixture
def screen(monkeypatch, request):
    if not all(map(ctypes.util.find_library, ("xcb-cursor", "xcb-icccm", "xkbcommon-x11", "EGL"))):
        needs.missing("needs the X libraries that Qt uses")
    with virtual_screen(monkeypatch, getattr(request, "param", "1400x1000")), running("openbox"):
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
    until(lambda: words in str(shown()[key]), f"{key} never had {words}", seconds=60)


def click(name):
    """Once it has come to rest: the window manager moves a dialog after it is shown."""

    def resting_place():
        place = shown()["places"].get(name)
        time.sleep(0.5)
        return place == shown()["places"].get(name) and place

    xdotool("mousemove", *until(resting_place, f"no {name}"), "sleep", 0.1, "click", 1)


def dismiss(button="OK"):
    def is_gone():
        if place := shown()["places"].get(button):
            xdotool("mousemove", *place, "sleep", 0.1, "click", 1, "sleep", 1)
        return not shown()["message"]

    until(is_gone, "the message stayed")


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
        for _ in range(10):
            # A key is lost if it comes while the focus returns from a dialog.
            if app.poll() is None and (main := find("^lca$")):
                xdotool("windowactivate", main, "sleep", 0.3, "key", "ctrl+q")
                with contextlib.suppress(subprocess.TimeoutExpired):
                    app.wait(3)
        assert "Traceback" not in app.communicate(timeout=60)[1]
        assert app.returncode == 0


def settle():
    time.sleep(0.3)
    until(lambda: shown()["is_settled"] and "waiting" not in shown()["states"].values(), "never settled")


def picture():
    """The viewer as it is on the screen, and the pixels that it was given."""
    settle()
    Path("want picture").touch()
    until(lambda: not Path("want picture").exists(), "no picture")
    return np.array(Image.open("viewer.png").convert("RGB")), dict(np.load("sight.npz"))


def save(forecast, summary):
    xdotool("key", "ctrl+s")
    wait_for("message", forecast)
    click("Save")
    wait_for("message", summary)
    assert {"Open Folder", "Open Report"} <= shown()["places"].keys()
    dismiss()
    window("^lca$")


def drag(across):
    xdotool("mousemove", *shown()["places"]["viewer"], "mousedown", 1)
    xdotool("mousemove_relative", "--", across, 0, "mouseup", 1)


@pytest.mark.parametrize("screen", ["1366x768"], indirect=True)
def test_look_overrule_and_save_again_on_a_small_screen(screen):
    lcacore.save(as_jpeg(backlit(SHIFT, Defocus())), Path("in", MARKUP))
    Path("in/broken.jpg").write_bytes(b"not a picture")
    write_picture(Path("in/clean.png"), PERFECT)
    write_raw(Path("in/raw.dng"))
    copy = Path("in", MARKUP.replace(".png", "_lca.png"))
    with opened("in"):
        wait_for("caption", "purple fringes")
        settle()
        assert np.all(np.less_equal(shown()["size"], (1366, 768)))
        assert shown()["states"] == {
            MARKUP: "ready",
            "broken.jpg": "failed",
            "clean.png": "left out",
            "raw.dng": "ready",
        }
        assert shown()["rows"][MARKUP] == shown()["caption"]
        assert "damaged" in shown()["rows"]["broken.jpg"]
        x, y, zoom = shown()["view"]
        drag(step := 80 if x > 600 else -80)
        until(lambda: shown()["view"][0] == pytest.approx(x - step / zoom), "no pan")
        xdotool("key", "0")
        until(lambda: shown()["view"] == [600, 400, 0], "not the whole")
        xdotool("key", "n")
        until(lambda: shown()["view"] == [x, y, zoom], "not the worst")
        xdotool("key", "n")
        until(lambda: shown()["view"] != [x, y, zoom], "no next place")
        save("write 2 corrected", "2 files: 2 corrected")
        assert (shown()["states"][MARKUP], "lca removed" in shown()["rows"]["raw.dng"]) == ("saved", True)

        usual = picture()[1]["after"]
        xdotool("key", "p")
        drag(40)
        wait_for("marks", "painted")
        xdotool("key", "alt+i", "Left", "Left", "Left")
        wait_for("marks", "strength 70%")
        sight = picture()[1]
        assert (shown()["states"][MARKUP], np.array_equal(sight["after"], usual)) == ("out of date", False)
        save("will be replaced: 1", "1 corrected, 1 up to date")
        assert np.array_equal(lcacore.load(copy).pixels[Region(*sight["region"]).window], sight["after"])
        assert b"spared" in copy.read_bytes()
        xdotool("key", "ctrl+z")
        until(lambda: shown()["marks"][MARKUP] == ["painted"], "the slider was not undone in one step")
        click("tick clean.png")
        click("Save 3 Photos")
        wait_for("message", "will write")
        dismiss("Cancel")
    with opened():
        assert not shown()["rows"]
        click("Go On from There")
        wait_for("marks", "painted")
        settle()
        assert shown()["states"] == {
            MARKUP: "out of date",
            "broken.jpg": "failed",
            "clean.png": "ready",
            "raw.dng": "saved",
        }


def test_the_view_flips_marks_and_is_upright_in_the_monitor_s_colours(screen):
    violet = as_jpeg(backlit(SHIFT, Defocus())).pixels[:600, :900].copy()
    violet[:150, :150] = (200, 30, 30)
    lcacore.save(lcacore.Photo(violet, orientation=6), "in/a.png")
    set_monitor_profile(profile(1.0, (0.64, 0.33, 0.3, 0.6, 0.15, 0.06)))
    with opened("in"):
        wait_for("caption", "lca removes")
        xdotool("key", "t", "0")
        after = picture()[0]
        height, width = after.shape[:2]
        # Turned right, the corner is at the top right. Linear light is darker than sRGB's values.
        assert after[height // 12, width // 2 + height // 4] == pytest.approx((147, 3, 3), abs=3)
        xdotool("keydown", "b")
        before = picture()[0]
        xdotool("keyup", "b")
        assert not np.array_equal(before[60:], after[60:])
        assert np.array_equal(picture()[0], after)
        xdotool("key", "m")
        assert (picture()[0] == (255, 140, 0)).all(axis=2).any()
        xdotool("key", "F1")
        wait_for("dialogs", "Manual")
        click("Close")


def test_the_keyboard_alone_on_a_dense_screen_and_all_but_the_strength_lasts(screen, monkeypatch):
    monkeypatch.setenv("QT_SCALE_FACTOR", "1.25")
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
        for key, words in (("ctrl+s", "write 1 corrected"), ("Return", "1 corrected.")):
            xdotool("key", key)
            wait_for("message", words)
            window("^Sav")
        xdotool("key", "Return")
    assert os.listdir("out") == ["a_lca.tif"]
    with opened():
        assert shown()["strength"] == 100
        xdotool("key", "alt+g")
        wait_for("strength", "120")
        wait_for("states", "saved")


def test_saving_can_be_cancelled_and_accounts_for_every_copy(screen):
    write_picture(Path("in/0.jpg"))
    for number in range(1, 200):
        os.link("in/0.jpg", f"in/{number}.jpg")
    with opened("in"):
        click("Save 200 Photos")
        click("Save")
        until(lambda: shown()["saved"] > 1, "no progress")
        click("Cancel")
        wait_for("message", "not reached")
        assert f"200 files: {len(os.listdir('in')) - 200} corrected," in shown()["message"]
        dismiss()


def test_a_lens_is_named_learned_and_installed(screen):
    for length in (18, 55):
        write_raw(Path(f"in/{length}.dng"), shot=replace(SHOT, lens=None, focal_length=length), seed=length)
    with opened("in"):
        wait_for("rows", "55.dng")
        click("Lenses")
        click("Learn from the Photos in the List")
        click("Name a Lens…")
        window("^Name a Lens")
        xdotool("type", "Acme <b>18-55mm")
        xdotool("key", "Return")
        wait_for("lens_report", "Learned 2 of 2")
        assert shown()["lenses"] == [["Acme <b>18-55mm", "2 raws", "", "Still needs a photo at 26, 38 mm"]]
        click("Install")
        wait_for("lens_report", "darktable will find it")
        picture()
    assert "Acme &lt;b&gt;" in Path(os.environ["XDG_DATA_HOME"], "lensfun/lca.xml").read_text()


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
            xdotool("key", "--delay", 100, "alt+m", *["Down"] * downs, "Return")
            wait_for("message", words)
            assert Path("GIMP/3.0/plug-ins/lca-correct").exists() == is_there
            dismiss()


def test_without_qt_the_command_says_how_to_get_it():
    code = "import sys; sys.modules['PySide6'] = None; from lcacli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", code, "app"], capture_output=True, text=True, check=False)
    assert (done.returncode, "[app]" in done.stderr) == (1, True)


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

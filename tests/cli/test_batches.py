"""A folder as photographers really have it."""

import contextlib
import json
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import lcacore
from lcacore import Photo, load, measure, save
from lcacore.simulate import Lens
from tests.plugin.inside.desktop import until
from tests.support import needs
from tests.support.cli import COMMAND, lca, records
from tests.support.samples import write_picture
from tests.support.scenes import PERFECT, SMALL, encoded, shapes


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    write_picture(Path("in/good.jpg"))


def add_the_awkward():
    save(Photo(np.full((200, 300, 3), 90, np.uint8)), "in/fog.png")
    Image.open("in/good.jpg").save("in/moving.gif")
    for name in ("broken.jpg", "clip.mov", "good.jpg.pp3", "Photos.photoslibrary/original.jpg"):
        Path("in", name).parent.mkdir(exist_ok=True)
        Path("in", name).write_bytes(b"not a picture")


def test_the_summary_names_what_was_not_done_and_what_was_passed_over():
    add_the_awkward()
    said = lca("correct", "in", "-o", "out", code=1).stderr
    ending = said[said.index("4 files: ") :]
    for words in (
        "broken.jpg (failed)",
        "fog.png (could not be measured)",
        "moving.gif (skipped)",
        "1 video",
        "Photos.photoslibrary",
    ):
        assert words in ending
    assert "Missing from out: 3 photos" in ending
    assert os.listdir("out") == ["good_lca.tif"]


def test_an_unreadable_format_fails_a_run_only_if_it_was_named():
    Image.open("in/good.jpg").save("in/moving.gif")
    assert [record["status"] for record in records("measure", "in")] == ["measured", "skipped"]
    lca("measure", "in/moving.gif", code=1)


def test_the_rest_is_copied_once_and_replaces_nothing():
    add_the_awkward()
    Path("in/out").mkdir()
    Path("in/out/fog.png").write_bytes(b"another photo")
    for _ in range(2):
        results = records("correct", "in", "-o", "in/out", "--copy-uncorrected", code=1)
        assert sorted(os.listdir("in/out")) == [
            "broken.jpg",
            "fog.png",
            "fog_2.png",
            "good_lca.tif",
            "moving.gif",
        ]
    for record in (record for record in results if record["copy"]):
        original, copy = Path(record["file"]), Path(record["copy"])
        assert copy.read_bytes() == original.read_bytes()
        assert copy.stat().st_mtime == pytest.approx(original.stat().st_mtime, abs=1e-3)
    assert Path("in/out/fog.png").read_bytes() == b"another photo"


def test_an_uncorrected_copy_brings_its_sidecars_and_is_no_new_photo_later():
    save(Photo(np.full((200, 300, 3), 90, np.uint8)), "in/fog.png")
    for name in ("fog.png.xmp", "fog.xmp"):
        Path("in", name).write_text(f"<!-- {name} -->")
    lca("correct", "in", "-o", "in/out", "--copy-uncorrected", code=1)
    for name in ("fog.png.xmp", "fog.xmp"):
        assert Path("in/out", name).read_text() == f"<!-- {name} -->"
    assert [Path(record["file"]).parent.name for record in records("info", "in")] == ["in", "in"]


def test_a_jpeg_is_not_compressed_again_for_less_than_that_costs():
    slight = Lens((1.0005, 0, 0, 0), (1, 0, 0, 0))
    Image.fromarray(encoded(shapes(SMALL, slight), np.uint8)).save("a.jpg", quality=95, subsampling=0)
    (same,), (lossless,) = (records("correct", "a.jpg", "--format", name) for name in ("same", "tiff"))
    assert (same["status"], lossless["status"]) == ("measured", "measured")
    assert "would cost more" in same["message"]
    assert np.array_equal(load(same["output"]).pixels, load("a.jpg").pixels)
    assert not np.array_equal(load(lossless["output"]).pixels, load("a.jpg").pixels)


def test_a_folder_of_outputs_says_what_it_holds():
    lca("correct", "in", "-o", "out")
    assert "1 file that lca wrote" in lca("measure", "out", code=1).stderr


def test_each_keeps_its_format_where_it_can():
    for suffix in (".webp", ".bmp", ".png"):
        Image.open("in/good.jpg").save(f"in/also{suffix}")
    results = records("correct", "in", "-o", "out", "--format", "same")
    assert [Path(record["output"]).suffix for record in results] == [".tif", ".png", ".webp", ".jpg"]
    assert "writes no BMP" in results[0]["message"]


@pytest.mark.parametrize("suffix", [".heic", ".webp"])
def test_a_photo_that_needs_nothing_is_not_compressed_again(suffix):
    save(Photo(encoded(shapes(SMALL, PERFECT), np.uint8)), original := Path(f"perfect{suffix}"), quality=95)
    statuses = [records("correct", original, "--format", "same")[0]["status"] for _ in range(2)]
    assert statuses == ["negligible", "skipped"]
    assert Path(f"perfect_lca{suffix}").read_bytes() == original.read_bytes()


def test_quality_overrides_the_source_s():
    lca("correct", "in/good.jpg", "--format", "jpg", "--quality", "50")
    # At 50 libjpeg uses the example table of the standard as it stands.
    assert Image.open("in/good_lca.jpg").quantization[0][:4] == [16, 11, 10, 16]


def test_amounts_by_hand_are_pixels_at_the_corner():
    save(Photo(encoded(shapes(SMALL, PERFECT))), "perfect.png")
    assert "by hand" in lca("correct", "perfect.png", "--red", "1.5", "--blue", "-1").stdout
    after = measure(load("perfect_lca.png"))
    assert [curve.radial_shift(1.0) for curve in after.curves] == pytest.approx([-1.5, 1], abs=0.1)


def test_with_a_source_the_amounts_are_added_to_the_measurement():
    lca("correct", "in/good.jpg", "--source", "measure", "--red", "1")
    after = measure(load("in/good_lca.tif"))
    assert [curve.radial_shift(1.0) for curve in after.curves] == pytest.approx([-1, 0], abs=0.25)


def test_a_lens_known_only_by_its_range_is_learned():
    (record,) = records("learn", needs.shared("photos/jpeg/canon_350d_18-55_18mm_karts.jpg"))
    assert (record["learned"], record["lens"][:7]) == (True, "18-55mm")
    assert "EF-S 18-55mm" in lca("lensfun", "install", "--allow-jpeg", code=1).stderr
    chosen = ("--match", "Canon EF-S 18-55mm f/3.5-5.6")
    assert "by hand" in lca("lensfun", "install", "--allow-jpeg", *chosen).stdout


def test_a_long_run_on_a_terminal_shows_a_bar_and_a_summary():
    pty = pytest.importorskip("pty", reason="needs a pseudo-terminal")
    for number in range(11):
        os.link("in/good.jpg", f"in/{number}.jpg")
    Path("in/broken.jpg").write_bytes(b"not a picture")
    screen, its_end = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen([*COMMAND, "correct", "in"], stdout=its_end, stderr=its_end, env=environment):
        os.close(its_end)
        shown = b""
        with contextlib.suppress(OSError), open(screen, "rb", 0) as stream:
            while more := stream.read(4096):
                shown += more
    assert b"/13" in shown
    assert b"13 files: 12 corrected, 1 failed" in shown
    assert (shown.count(b"broken.jpg: is damaged"), shown.count(b"good.jpg")) == (1, 0)


def test_debug_shows_the_workers_decisions():
    said = lca("correct", "in", "--debug").stderr
    assert all(words in said for words in ("debug: good.jpg: ", "cycles/px", "cells"))
    assert "debug" not in lca("correct", "in", "--force").stderr


def test_info_without_a_photo_describes_the_installation():
    said = lca("info").stdout
    assert all(words in said for words in (f"lca: {lcacore.__version__}", "system: ", "  numpy: ", "GIMP"))
    lca("correct", "in")
    assert lcacore.__version__.encode() in Path("in/good_lca.tif").read_bytes()


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_a_stopped_run_reports_every_copy_that_it_left():
    write_picture(Path("in/0 slow.png"))
    Image.open("in/0 slow.png").resize((4500, 3000)).save("in/0 slow.png", compress_level=0)
    for number in range(1, 40):
        os.link("in/good.jpg", f"in/{number}.jpg")
    command = [*COMMAND, "correct", "in", "-o", "out", "--events", "--jobs", "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
        until(Path("out/1_lca.tif").exists, "no copy")
        run.send_signal(signal.SIGINT)
        events = list(map(json.loads, run.stdout))
    reported = [Path(event["record"]["output"]).name for event in events if event["event"] == "result"]
    assert sorted(reported) == sorted(os.listdir("out"))

import json
import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lcacore
from lcacore.simulate import Lens
from tests.support import needs
from tests.support.cli import lca, records
from tests.support.samples import SHOT, fill_library, record, write_blank_raw, write_picture, write_raw, zoom
from tests.support.scenes import PERFECT, SMALL, STRONG, encoded, shapes, shift_in


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def names(folder="."):
    return sorted(os.listdir(folder))


def test_measure_prints_one_object_per_file_failures_included(tmp_path):
    write_raw(tmp_path / "a.dng")
    write_blank_raw(tmp_path / "blank.dng")
    good, blank, missing = records("measure", "a.dng", "blank.dng", "none.jpg", code=1)
    assert [r["status"] for r in (good, blank, missing)] == ["measured", "unmeasurable", "error"]
    assert good.keys() == blank.keys() == missing.keys()
    assert (good["width"], good["domain"], good["camera"], good["focal_length"], good["focus_distance"]) == (
        900,
        "sensor",
        "NIKON D5000",
        24,
        None,
    )
    assert good["red"]["peak_px"] == pytest.approx(1.51, abs=0.03)
    assert "red" not in records("info", "a.dng")[0]


def test_correct_says_what_it_did_and_does_not_do_it_twice(tmp_path):
    original = write_raw(tmp_path / "a.dng").read_bytes()
    done = lca("correct", "a.dng")
    assert all(words in done.stdout for words in ("up to 1.5", " ± 0.0", "a_lca.dng"))
    assert "turn off" in done.stderr
    assert [r["status"] for r in records("correct", "a.dng", "a_lca.dng")] == ["skipped", "skipped"]
    assert (names(), (tmp_path / "a.dng").read_bytes()) == (["a.dng", "a_lca.dng"], original)
    assert shift_in(lcacore.load("a_lca.dng")) < 0.1 * shift_in(lcacore.load("a.dng"))
    assert records("correct", "a_lca.dng", "--force")[0]["output"] == "a_lca_lca.dng"


def test_negligible_is_written_unchanged_and_unmeasurable_not_at_all(tmp_path):
    write_picture(tmp_path / "clean.png", PERFECT)
    write_blank_raw(tmp_path / "blank.dng")
    done = lca("correct", "clean.png", "blank.dng", code=1)
    assert all(words in done.stdout for words in ("pixels unchanged", "too little", "nothing was written"))
    assert names() == ["blank.dng", "clean.png", "clean_lca.png"]
    assert np.array_equal(*(lcacore.load(name).pixels for name in ("clean.png", "clean_lca.png")))


def test_coefficients_read_back(tmp_path):
    write_picture(tmp_path / "a.png")
    write_picture(tmp_path / "b.png", PERFECT, np.uint16)
    (tmp_path / "c.json").write_text(lca("measure", "b.png", "a.png", "--json").stdout)
    lca("correct", "a.png", "-o", "measured.tif")
    lca("correct", "a.png", "-o", "given.tif", "--coefficients", "c.json")
    assert np.array_equal(*(lcacore.load(name).pixels for name in ("measured.tif", "given.tif")))
    (tmp_path / "c.json").write_text(
        json.dumps({"red": {"coefficients": [1.001, 0, 0, 0]}, "blue": {"coefficients": [1, 0, 0, 0]}})
    )
    lca("correct", "b.png", "--coefficients", "c.json", "--strength", 0.5)
    moved, plain = (lcacore.load(name).pixels[8:-8, 8:-8, 0] / 65535 for name in ("b_lca.png", "b.png"))
    expected = encoded(shapes(SMALL, Lens((0.9995, 0, 0, 0))), float)[8:-8, 8:-8, 0]
    wanted = (expected - plain).ravel()
    assert (moved - plain).ravel() @ wanted / (wanted @ wanted) == pytest.approx(1, abs=0.04)


def test_the_centre_in_pixels_or_percent(tmp_path):
    write_raw(tmp_path / "a.dng")
    assert records("measure", "a.dng", "--centre", "25%,300")[0]["centre"] == [224.5, 300]


@pytest.mark.parametrize(
    "arguments",
    [
        ["correct"],
        ["correct", "a", "-o", "b.bmp"],
        ["correct", "a", "b", "-o", "c.tif"],
        ["correct", "a", "-o", "b.png", "--format", "tiff"],
        ["measure", "a", "--centre", "3"],
        ["correct", "a", "--strength", "nan"],
        ["learn", "a", "--jobs", "0"],
        ["nonsense"],
    ],
    ids=" ".join,
)
def test_wrong_usage_exits_with_two(arguments):
    assert "Usage:" in lca(*arguments, code=2).stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs names that are not text")
def test_awkward_names(tmp_path):
    write_picture(tmp_path / "a.png")
    awkward = ["-dash.png", "é 写真 [red].PNG", "esc\x1b[31m\n.png", os.fsdecode(b"latin\xe9.png")]
    for name in awkward:
        shutil.copy("a.png", name)
    shutil.copy(write_raw(tmp_path / "a.dng"), os.fsdecode(b"raw\xe9.dng"))
    done = lca(
        "correct", "--", *awkward, os.fsdecode(b"raw\xe9.dng"), env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert "\x1b" not in done.stdout
    assert all(lcacore.load(f"{name[:-4]}_lca.png").already_corrected for name in awkward)


def test_a_real_folder(tmp_path):
    (tmp_path / "in/trip").mkdir(parents=True)
    for name in ("in/a.dng", "in/trip/a.dng"):
        write_raw(tmp_path / name)
    write_picture(tmp_path / "in/a.jpg")
    shutil.copy("in/a.jpg", "in/no extension")
    for name in ("a.xmp", "a.dng.pp3", "clip.mov", "._a.jpg", "old_lca.tif", "README"):
        (tmp_path / "in" / name).write_text("not a picture")
    (tmp_path / "in/trip/loop").symlink_to(tmp_path / "in")
    (tmp_path / "in/gone.jpg").symlink_to("nowhere")
    assert "4 files: 4 corrected" in lca("correct", "in", "-o", "out", "--format", "tiff").stderr
    assert (names("out"), names("out/trip")) == (
        ["a_jpg_lca.tif", "a_lca.tif", "no extension_lca.tif", "trip"],
        ["a_lca.tif"],
    )
    assert "4 up to date" in lca("correct", "in", "-o", "out", "--format", "tiff").stderr


def test_namesakes_do_not_collide_across_runs_either(tmp_path):
    write_raw(tmp_path / "a.dng")
    write_picture(tmp_path / "a.jpg")
    assert [records("correct", name, "--format", "tiff")[0]["output"] for name in ("a.jpg", "a.dng")] == [
        "a_lca.tif",
        "a_dng_lca.tif",
    ]


def test_photos_of_one_name_from_two_cards_share_a_folder(tmp_path):
    for seed in range(3):
        (tmp_path / f"card{seed}").mkdir()
        write_raw(tmp_path / f"card{seed}/a.dng", seed=seed)

    def outcomes(*arguments):
        return [(r["status"], Path(r["output"]).name) for r in records("correct", *arguments, "-o", "out/")]

    assert outcomes("card2") == [("measured", "a_lca.dng")]
    first = (tmp_path / "out/a_lca.dng").read_bytes()
    assert outcomes("card0", "card1", "--force", "--jobs", 2) == [
        ("measured", "a_dng_lca.dng"),
        ("measured", "a_dng_2_lca.dng"),
    ]
    assert (tmp_path / "out/a_lca.dng").read_bytes() == first
    assert outcomes("card1", "card2") == [("skipped", "a_dng_2_lca.dng"), ("skipped", "a_lca.dng")]


def test_a_reused_card_s_new_photo_leaves_the_old_one_s_result(tmp_path):
    for seed, name in ((0, "a_lca.dng"), (1, "a_dng_lca.dng"), (0, "a_lca.dng")):
        (tmp_path / "a.dng").unlink(missing_ok=True)
        assert records("correct", write_raw(Path("a.dng"), seed=seed), "--force")[0]["output"] == name


def test_a_strength_of_nothing_does_not_deny_the_fringes(tmp_path):
    said = lca("correct", write_raw(tmp_path / "a.dng"), "--strength", 0).stdout
    assert all(words in said for words in ("red  up to 1.5", "as you chose", "pixels unchanged"))


def test_mistakes_are_explained_in_one_line(tmp_path):
    write_picture(tmp_path / "a.jpg")
    assert lca("correct", "a.jpg", "--format", "dng", code=1).stderr.startswith("a.jpg: only a raw")
    for command in (["demo", "a.jpg"], ["correct", "a.jpg", "-o", "a.jpg/fixed/"]):
        assert "a file is in the way" in lca(*command, code=1).stderr


def test_from_learning_to_forgetting(tmp_path):
    manual = replace(SHOT, lens=None, focal_length=None)
    (tmp_path / "photos").mkdir()
    write_raw(tmp_path / "photos/a.dng", shot=manual)
    write_blank_raw(tmp_path / "photos/fog.dng", manual)
    assert "--lens" in lca("learn", "photos/a.dng", code=1).stdout
    lens = ("--lens", "Helios 58mm f/2")
    assert "1 learned" in lca("learn", "photos", *lens).stderr
    shutil.copy("photos/a.dng", "photos/copy.dng")
    assert "2 skipped" in lca("learn", "photos", *lens).stderr
    assert records("lookup", "photos/fog.dng", *lens)[0]["status"] == "predicted"
    assert (
        records("correct", "photos/fog.dng", "--source", "measure", *lens, code=1)[0]["status"]
        == "unmeasurable"
    )
    assert [r["source"] for r in records("correct", "photos", *lens)] == ["both", "both", "library"]
    assert "corrected" in lca("learn", "photos/a_lca.dng", *lens, code=1).stdout
    assert "1 raw at 58 mm; it has no gaps" in lca("lenses").stdout
    assert records("lenses", "show", "helios")[0]["photos"][0]["file"] == "a.dng"
    assert "no lens like '2'" in lca("lenses", "forget", 2, code=1).stderr
    assert records("lenses", "show", 1)[0]["lens"] == lens[1]
    lca("lenses", "forget", "helios")
    assert records("lenses") == []


@pytest.mark.parametrize("lens", [STRONG, PERFECT])
def test_a_damaged_library_stops_learning_but_not_correcting(tmp_path, lens):
    write_raw(tmp_path / "a.dng", lens)
    (tmp_path / "library").write_text("my notes")
    for command in (["learn", "a.dng"], ["lookup", "a.dng"], ["lenses"]):
        assert "damaged" in lca(*command, "--library", "library", code=1).stderr
    assert "damaged" in lca("correct", "a.dng", "--library", "library").stdout
    assert (tmp_path / "library").read_text() == "my notes"


def test_every_real_raw_is_corrected_or_refused_in_one_line():
    done = lca("correct", needs.shared("photos/raw"), "-o", "out", "--json", code=1)
    results = [json.loads(line) for line in done.stdout.splitlines()]
    assert [r["file"] for r in results if r["status"] == "error"] == [
        r["file"] for r in results if r["file"].endswith(".gpr")
    ]
    assert names("out") == sorted(Path(r["output"]).name for r in results if r["status"] != "error")


def test_info_needs_no_pixels():
    results = records("info", *needs.shared("photos/meta").iterdir())
    assert all(r["camera"] and r["focal_length"] and r["aperture"] for r in results)


def test_a_cropped_picture_s_coefficients_are_not_exported(tmp_path):
    photo = lcacore.load(write_picture(tmp_path / "whole.png"))
    lcacore.save(lcacore.Photo(photo.pixels[:, :620], SHOT), tmp_path / "cut.png")
    (line,) = records("measure", "cut.png")
    assert line["framing"] == "cropped"
    (tmp_path / "c.json").write_text(json.dumps(line))
    assert "cropped" in lca("lensfun", "export", "c.json", "--allow-jpeg", code=1).stderr


def test_overruling_a_file_s_lens_is_said(tmp_path):
    write_raw(tmp_path / "a.dng")
    assert (
        f"overruled the lens named in 1 photo ({SHOT.lens})" in lca("learn", ".", "--lens", "Helios").stderr
    )
    far = ("--lens", "Helios", "--focal-length", 58)
    assert "too unsure to be applied" in lca("lookup", "a.dng", *far).stdout


def test_a_wrong_photo_does_not_fill_a_gap():
    fill_library([*zoom(SHOT, (18, 24, 55)), record(replace(SHOT, focal_length=35), STRONG)])
    assert "still needs a photo at 36 mm" in lca("lenses").stdout
    assert [photo["outvoted"] for photo in records("lenses", "show", 1)[0]["photos"]] == [0, 0, 1, 0]

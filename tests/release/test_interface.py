"""A program written against a release keeps working. Things may be added, and nothing may go."""

import json
import os
from dataclasses import FrozenInstanceError
from pathlib import Path

import pytest

import lcacore
from tests.release import surface
from tests.support.cli import lca, records
from tests.support.samples import write_blank_raw, write_picture, write_raw
from tests.support.scenes import PERFECT

RELEASES = [json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*/surface.json"))]
ATTRIBUTES = {
    "photo": "pixels width height domain shot orientation icc_profile pixel_aspect path correction "
    "already_corrected",
    "aberration": "red blue domain status message scaled from_coefficients halo monochromatic",
    "halo": "status red blue width_px veil strength has_green zones worst",
    "shot": "maker camera camera_serial lens lens_serial lens_candidates fixed_lens focal_range focal_length "
    "aperture focus_distance crop_factor teleconverter framing",
    "curve": "coefficients decentring covariance peak_px rms_px decentring_px uncertainty_px shift "
    "radial_shift stretch",
}
ERRORS = {
    "LcaError": "Exception",
    "ReadError": "LcaError",
    "UnsupportedError": "ReadError",
    "WriteError": "LcaError",
    "UnmeasurableError": "LcaError",
    "LibraryError": "LcaError",
}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def released(part):
    return [pytest.param(name, then, id=name) for r in RELEASES for name, then in r.get(part, {}).items()]


@pytest.mark.parametrize(("command", "then"), released("commands"))
def test_commands_keep_their_arguments_flags_and_defaults(command, then):
    now = surface.commands()[command]
    for (count, is_required), (old_count, was_required) in zip(
        now["arguments"], then["arguments"], strict=True
    ):
        # A count of -1 is any number.
        assert count in (old_count, -1)
        assert was_required or not is_required
    for name, old in then["flags"].items():
        new = now["flags"][name]
        assert new["is_flag"] == old["is_flag"], name
        # A profile at the released default overcorrected, and correcting a wrong result is no break.
        assert new["default"] == old["default"] or (name == "--strength" and "lensfun" in command), name
        assert set(new["choices"]) >= set(old["choices"]), name


def test_json_and_events_keep_their_keys(tmp_path):
    raw = write_raw(tmp_path / "a.dng")
    for part, now in (
        ("json", surface.json_keys(raw, tmp_path)),
        ("events", surface.event_keys(raw, tmp_path)),
    ):
        for name, keys in (case.values for case in released(part)):
            assert set(keys) - set(now[name]) == set(), name


@pytest.mark.parametrize(("name", "then"), released("signatures"))
def test_functions_keep_their_parameters_and_new_ones_have_defaults(name, then):
    now = surface.signatures()[name]
    assert now[: len(then)] == then
    assert all(default is not None for _, _, default in now[len(then) :])


def test_types_keep_their_attributes_and_stay_frozen(tmp_path):
    photo = lcacore.load(write_raw(tmp_path / "a.dng"))
    found = lcacore.measure(photo)
    values = {"photo": photo, "shot": photo.shot, "aberration": found, "curve": found.red, "halo": found.halo}
    for kind, value in values.items():
        names = ATTRIBUTES[kind].split()
        assert [name for name in names if not hasattr(value, name)] == []
        with pytest.raises(FrozenInstanceError):
            setattr(value, names[0], None)
    assert (type(photo), type(found), type(photo.shot)) == (lcacore.Photo, lcacore.Aberration, lcacore.Shot)
    red = found.red
    assert (len(red.coefficients), len(red.decentring), red.covariance.shape) == (4, 6, (10, 10))


def test_a_star_import_gives_every_public_name():
    names = {}
    exec("from lcacore import *", names)
    assert names.keys() >= {
        "load",
        "measure",
        "correct",
        "save",
        "Library",
        "Photo",
        "Shot",
        "Aberration",
        "Halo",
    }
    assert {name: names[name].__base__.__name__ for name in ERRORS} == ERRORS


def test_default_output_names(tmp_path):
    write_raw(tmp_path / "raw.dng")
    for name in ("camera.jpg", "camera.tif", "render.png"):
        write_picture(tmp_path / name)
    before = set(os.listdir())
    lca("correct", ".", "--jobs", 1)
    for kind in ("tiff", "png", "jpeg"):
        lca("correct", "raw.dng", "--format", kind)
    lca("report", "render.png")
    lca("compare", "render.png", "render_lca.png")
    lca("demo")
    assert set(os.listdir()) - before == {
        *("raw_lca.dng", "camera_lca.tif", "camera_tif_lca.tif", "render_lca.png"),
        *("raw_lca.tif", "raw_lca.png", "raw_lca.jpg"),
        *("render_lca.html", "render_lca_compare.html", "lca-demo"),
    }
    assert set(os.listdir("lca-demo")) >= {
        f"lca-demo{end}" for end in (".dng", "_lca.dng", "-before-after.png", ".html")
    }


def test_statuses_and_exit_codes(tmp_path):
    write_raw(tmp_path / "fringed.dng")
    write_raw(tmp_path / "clean.dng", PERFECT, seed=1)
    write_blank_raw(tmp_path / "fog.dng")
    for arguments, status, code in (
        (["correct", "fringed.dng"], "measured", 0),
        (["correct", "fringed.dng"], "skipped", 0),
        (["correct", "clean.dng"], "negligible", 0),
        (["correct", "fog.dng"], "unmeasurable", 1),
        (["correct", "missing.dng"], "error", 1),
        (["learn", "fog.dng"], "unmeasurable", 1),
        (["learn", "fringed.dng"], "measured", 0),
        (["correct", "fog.dng"], "predicted", 0),
    ):
        assert records(*arguments, code=code)[0]["status"] == status
    lca("correct", "--no-such-flag", code=2)

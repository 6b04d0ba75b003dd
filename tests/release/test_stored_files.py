"""What a release stored opens whole."""

import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from lxml import etree

import lcacore
from lcacore.pipeline import own_copies
from lcacore.pipeline.receipt import Receipt
from lensfun_export.database import user_folder
from tests.support.cli import lca, records
from tests.support.samples import SHOT, write_raw

VERSION_1 = Path(__file__).with_name("version-1")
VERSION_2 = VERSION_1.with_name("version-2")
VERSION_4 = VERSION_1.with_name("version-4")
MEASURED = json.loads((VERSION_1 / "coefficients.json").read_text())


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    shutil.copytree(VERSION_1, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def assert_is_the_stored_measurement(record):
    for name in ("red", "blue"):
        for key, value in MEASURED[name].items():
            assert record[name][key] == pytest.approx(value, abs=1e-9), (name, key)


def test_a_coefficient_file_means_what_it_meant():
    (record,) = records("correct", "photo.dng", "--coefficients", "coefficients.json", "-o", "now.dng")
    assert_is_the_stored_measurement(record)
    source, then, now = (
        lcacore.load(name).pixels.astype(float) for name in ("photo.dng", "photo_lca.dng", "now.dng")
    )
    assert np.abs(now - then).mean() < 0.02 * np.abs(source - then).mean()


@pytest.mark.parametrize(("name", "kind"), [("photo_lca.dng", "dng"), ("photo_lca.jpg", "jpeg")])
def test_the_xmp_record_stops_a_second_correction_and_names_its_source(name, kind):
    assert lcacore.load(name).already_corrected
    assert records("correct", name)[0]["status"] == "skipped"
    (again,) = records("correct", "photo.dng", "--format", kind)
    assert (again["status"], again["output"]) == ("skipped", name)


def test_the_library_keeps_its_photo_and_takes_more(tmp_path):
    library = ("--library", "library.sqlite")

    def photos():
        return records("lenses", "show", 1, *library)[0]["photos"]

    assert_is_the_stored_measurement(photos()[0])
    assert records("learn", "photo.dng", *library)[0]["status"] == "skipped"
    assert records("lookup", "photo.dng", *library)[0]["red"]["coefficients"] == pytest.approx(
        MEASURED["red"]["coefficients"]
    )
    lca("learn", write_raw(tmp_path / "more.dng"), *library)
    assert_is_the_stored_measurement(next(photo for photo in photos() if photo["file"] == "photo.dng"))
    assert len(photos()) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="profiles are installed only on Linux")
def test_an_installed_lensfun_file_keeps_its_lens_and_its_match(tmp_path):
    def lenses():
        return {lens.findtext("model"): lens for lens in etree.parse(installed).iter("lens")}

    user_folder().mkdir(parents=True)
    installed = shutil.copy("lca.xml", user_folder())
    before = [dict(line.attrib) for line in lenses()[SHOT.lens].iter("tca")]
    lca("lensfun", "install", write_raw(tmp_path / "a.dng"), "--lens", "Other 24mm f/2", "--match", "new")
    assert [dict(line.attrib) for line in lenses()[SHOT.lens].iter("tca")] == before
    lca("lensfun", "install", "photo.dng")
    assert '"match": "new"' in etree.tostring(lenses()[SHOT.lens], encoding="unicode")
    lca("lensfun", "uninstall")
    assert not os.path.exists(installed)


def test_engine_json_still_starts_the_engine():
    lca("gimp", "install", "--profile", "gimp")
    stored = Path("engine.json").read_text().replace('"/opt/lca/bin/python"', json.dumps(sys.executable))
    Path("gimp/plug-ins/lca-correct/engine.json").write_text(stored)
    assert "engine answers" in lca("gimp", "check", "--profile", "gimp").stdout


def test_reading_leaves_an_old_library_as_it_is():
    lca("correct", "photo.dng", "-o", "now.dng", "--library", "library.sqlite")
    assert Path("library.sqlite").read_bytes() == (VERSION_1 / "library.sqlite").read_bytes()


def test_a_library_of_version_2_keeps_its_whole_field():
    shutil.copy(VERSION_2 / "library.sqlite", "second.sqlite")
    stored = json.loads((VERSION_2 / "coefficients.json").read_text())
    (photo,) = records("lenses", "show", 1, "--library", "second.sqlite")[0]["photos"]
    for key in ("coefficients", "decentring", "stretch", "remainder", "rms_px", "uncertainty_px"):
        assert photo["red"][key] == stored["red"][key], key
    assert stored["red"]["remainder"] is not None


def test_the_second_release_s_record_tells_whether_purple_fringes_were_removed():
    for name in ("shifted.jpg", "defringed.jpg"):
        shutil.copy(VERSION_2 / name, name)
    shifted, defringed = records("correct", "shifted.jpg", "defringed.jpg", "--defringe")
    assert (shifted["defringed"], defringed["status"]) == (True, "skipped")


def test_darktable_s_engine_json_still_starts_the_engine():
    lca("darktable", "install", "--config", "darktable")
    stored = (VERSION_2 / "darktable-engine.json").read_text()
    Path("darktable/lua/lca/engine.json").write_text(
        stored.replace('"/opt/lca/bin/python"', json.dumps(sys.executable))
    )
    assert "engine answers" in lca("darktable", "check", "--config", "darktable").stdout


def test_a_receipt_and_seal_of_version_1_tell_an_edited_copy():
    copy = Path(shutil.copy(VERSION_4 / "photo_lca.jpg", "photo_lca.jpg"))
    command = "correct", "photo.dng", "--format", "jpeg"
    assert records(*command)[0]["copy_state"] == "out_of_date"
    copy.write_bytes(copy.read_bytes() + b"an edit")
    assert records(*command, "--update")[0]["copy_state"] == "changed"


def test_a_marker_of_version_2_still_names_its_exact_copy():
    digest, receipt = (VERSION_4 / "marker").read_text().split("\n")
    own_copies.remember_copy(Path("photo.dng"), digest, receipt)
    assert own_copies.is_own_copy(Path("photo.dng"))
    assert Receipt.of(own_copies.recall_copy(Path("photo.dng"))[0]).version == "0.4.0"

"""What `install` remembers, advises and writes beside our file."""

import json

import lensfunpy
import pytest
from lxml import etree

from lcacore.metadata import BUILT_IN
from lensfun_export import database, whole_database
from lensfun_export.errors import ExportError
from tests.support.cli import lca
from tests.support.samples import SHOT, write_raw


def red_scale():
    lines = etree.parse(database.user_folder() / "lca.xml").findall(f".//tca[@focal='{SHOT.focal_length:g}']")
    return float(lines[0].get("vr")) - 1


@pytest.fixture
def learned(tmp_path):
    lca("learn", write_raw(tmp_path / "a.dng"))


def test_the_strength_is_less_than_the_true_shift_until_the_user_chooses(learned):
    scales = []
    for flags in ((), ("--strength", 1), ()):
        lca("lensfun", "install", *flags)
        scales.append(red_scale())
    assert scales == pytest.approx([0.85 * scales[1], scales[1], scales[1]], rel=0.02)


def test_a_partly_learned_zoom_keeps_the_automatic_correction(learned):
    said = lca("lensfun", "install").stdout
    assert f"only at {SHOT.focal_length:g} mm" in said
    assert "Turn off the converter's automatic" not in said


@pytest.mark.parametrize("together", [True, False])
def test_two_compacts_that_share_an_entry_each_get_their_own(tmp_path, together):
    models = {"Canon PowerShot S40": 1.0004, "Canon PowerShot S30": 1.0008}
    files = [tmp_path / f"{scale}.json" for scale in models.values()]
    for path, (model, scale) in zip(files, models.items(), strict=True):
        shot = {"maker": "Canon", "camera": model, "lens": f"{model}{BUILT_IN}", "focal_length": 7.1}
        frame = {"width": 2000, "height": 1500, "domain": "sensor", "crop_factor": 4.9}
        curves = {"red": {"coefficients": [scale, 0, 0, 0]}, "blue": {"coefficients": [1, 0, 0, 0]}}
        path.write_text(json.dumps(shot | frame | curves))
    for sources in [files] if together else [files[:1], files[1:]]:
        lca("lensfun", "install", *sources, "--strength", 1, "--into", tmp_path / "whole")
    seen = lensfunpy.Database(
        xml=(tmp_path / "whole/lca-whole.xml").read_text("utf-8"), load_common=False, load_bundled=False
    )
    for model, scale in models.items():
        (lens,) = seen.find_lenses(seen.find_cameras("Canon", model)[0])
        assert lens.interpolate_tca(7.1).terms[0] == pytest.approx(scale, abs=3e-5)
    assert len(seen.lenses) > 500


def test_a_whole_database_is_not_put_among_other_files(learned, tmp_path):
    (tmp_path / "slr.xml").write_text("<lensdatabase/>")
    assert "empty folder" in lca("lensfun", "install", "--into", tmp_path, code=1).stderr


def test_on_windows_the_stock_lenses_stay_visible():
    whole_database.keep_stock_visible(stock := database.Database(), "win32")
    assert database.Database(database.updates_folder()).entries.keys() == stock.entries.keys()
    lca("lensfun", "uninstall")
    assert not list(database.updates_folder().iterdir())


@pytest.mark.parametrize(("platform", "way_out"), [("win32", "--database"), ("darwin", "--into")])
def test_where_installing_cannot_work_the_way_out_is_named(monkeypatch, platform, way_out):
    monkeypatch.setattr(database, "SYSTEM_FOLDERS", ())
    with pytest.raises(ExportError) as raised:
        whole_database.check_platform(database.Database(), None, platform)
    assert way_out in raised.value.args[0].remedy

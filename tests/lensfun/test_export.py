import json
import math
import os
import shutil
import subprocess
from dataclasses import replace

import lensfunpy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from lcacore import ReadError, Shot
from lcacore.model import Curve, Frame
from lcacore.simulate import Lens
from lensfun_export import xml_files
from lensfun_export.database import Database, stock_folder, user_folder
from lensfun_export.errors import ExportError
from lensfun_export.export import export_lens, profile_document
from lensfun_export.refit import Poly3
from lensfun_export.submission import submission
from tests.support import needs
from tests.support.cli import lca
from tests.support.samples import SHOT, fill_library, record, write_raw, zoom, zoom_lens
from tests.support.scenes import SMALL, STRONG, true_shift

STOCK = """<lensdatabase version="1">
<camera><maker>Acme</maker><model>Full</model>
  <mount>Acme A</mount><cropfactor>1</cropfactor></camera>
<camera><maker>Acme</maker><model>Crop</model>
  <mount>Acme A</mount><cropfactor>1.6</cropfactor></camera>
<camera><maker>Acme</maker><model>Quarter</model>
  <mount>Acme Q</mount><cropfactor>2</cropfactor></camera>
<lens><maker>Acme</maker><model>Acme 18-55mm f/3.5-5.6</model>
  <mount>Acme A</mount><cropfactor>1</cropfactor><calibration>
  <distortion model="poly3" focal="18" k1="-0.02"/><real-focal-length focal="18" real-focal="18.4"/>
  <tca model="linear" focal="24" kr="1.0009" kb="0.9991"/>
  <tca model="linear" focal="55" kr="1.0002" kb="0.9998"/>
  <vignetting model="pa" focal="18" aperture="3.5" distance="10" k1="-0.5" k2="0.1" k3="0"/>
</calibration></lens>
<lens><maker>Acme</maker><model>Acme 70-300mm f/4-5.6 IS</model>
  <mount>Acme A</mount><cropfactor>1</cropfactor></lens>
<lens><maker>Acme</maker><model>Acme 70-300mm f/4-5.6 II</model>
  <mount>Acme A</mount><cropfactor>1</cropfactor></lens>
</lensdatabase>"""
ACME = replace(SHOT, maker="Acme", camera="Full", crop_factor=1.0)
LENS = Lens((1.0007, 0.0001, 0.0003, 0), (0.9994, 0.0002, -0.0005, 0.0001))


@pytest.fixture
def stock(tmp_path):
    (tmp_path / "stock").mkdir()
    (tmp_path / "stock/slr-acme.xml").write_text(STOCK)
    return tmp_path / "stock"


def lensfun_shifts(xml, shot, size, stock_xml=STOCK):
    """Lensfun's own map, as (x, y, red shift, blue shift) on a grid."""
    database = lensfunpy.Database(
        xml=stock_xml.replace("</lensdatabase>", "") + xml.decode().partition(">")[2],
        load_common=False,
        load_bundled=False,
    )
    camera = database.find_cameras(shot.maker, shot.camera)[0]
    modifier = lensfunpy.Modifier(database.find_lenses(camera, None, shot.lens)[0], camera.crop_factor, *size)
    modifier.initialize(shot.focal_length, 8, scale=1.0, flags=lensfunpy.ModifyFlags.TCA)
    places = modifier.apply_subpixel_distortion()[10::20, 10::20].astype(float)
    y, x = np.mgrid[10 : size[1] : 20, 10 : size[0] : 20]
    return x, y, places[:, :, 0] - places[:, :, 1], places[:, :, 2] - places[:, :, 1]


def rms(vectors):
    return math.sqrt(np.mean(np.sum(vectors**2, -1)))


@pytest.mark.parametrize(
    ("camera", "crop", "size"),
    [
        ("Full", 1, (2400, 1600)),
        ("Quarter", 2, (2400, 1800)),
        ("Full", 1, (1600, 2400)),
        ("Crop", 1.6, (2400, 1600)),
        ("Full", 1, (2400, 1800)),
        ("Unknown", 1.3, (2560, 1440)),
    ],
    ids=["3:2", "4:3", "portrait", "another crop factor", "another shape", "unknown camera"],
)
def test_lensfun_s_map_is_the_true_lens(stock, camera, crop, size):
    shot = replace(ACME, camera=camera, crop_factor=crop)
    exports = export_lens(Database(stock), [record(shot, LENS, size)], strength=1)
    x, y, *shifts = lensfun_shifts(profile_document(exports), shot, size)
    for shift, truth in zip(shifts, (LENS.red, LENS.blue), strict=True):
        error = rms(shift - true_shift(truth, (0, 0), *size, x, y))
        assert error < 0.025
        # What is left is the refit that we reported, and nothing else.
        assert error < exports[0].lines.refit_px + 0.002


@given(
    st.floats(-0.002, 0.002),
    st.floats(-0.001, 0.001),
    st.floats(-0.001, 0.001),
    st.sampled_from([("Full", 1), ("Crop", 1.6)]),
)
@settings(max_examples=10)
def test_a_cubic_curve_survives_lensfun_s_units(stock, a, b, c, body):
    shot, lens, size = (
        replace(ACME, camera=body[0], crop_factor=body[1]),
        Lens((1 + a, b, c, 0), (1 - a, 0, c, 0)),
        (1800, 1200),
    )
    exports = export_lens(Database(stock), [record(shot, lens, size)], strength=1)
    x, y, red, _ = lensfun_shifts(profile_document(exports), shot, size)
    assert rms(red - true_shift(lens.red, (0, 0), *size, x, y)) < exports[0].lines.refit_px + 0.002 < 0.015


def test_a_simulated_raw_from_file_to_lensfun(stock, tmp_path):
    xml = lca(
        "lensfun", "export", write_raw(tmp_path / "a.dng", shot=ACME), "--database", stock, "--strength", 1
    ).stdout.encode()
    x, y, red, blue = lensfun_shifts(xml, ACME, SMALL)
    assert (
        max(
            rms(shift - true_shift(truth, (0, 0), *SMALL, x, y))
            for shift, truth in ((red, STRONG.red), (blue, STRONG.blue))
        )
        < 0.025
    )


def test_coefficient_files_and_strength(stock, tmp_path):
    line = {
        "camera": "Full",
        "lens": ACME.lens,
        "focal_length": 24,
        "width": 1800,
        "height": 1200,
        "red": {"coefficients": [1.001, 0, 0, 0]},
        "blue": {"coefficients": [0.998, 0, 0, 0]},
    }
    (tmp_path / "c.json").write_text(json.dumps(line))
    xml = lca("lensfun", "export", tmp_path / "c.json", "--database", stock, "--strength", 0.9).stdout
    assert '<tca model="poly3" focal="24" vr="1.0009000" vb="0.9982000"/>' in xml


def test_lensfun_s_interpolation_follows_our_surface(stock):
    records = zoom(ACME, focal_lengths=(18, 19.5, 28, 43, 55), size=(2400, 1600))
    (export,) = export_lens(Database(stock), records, strength=1)
    assert {18, 19.5, 28, 43, 55} <= set(export.lines.focal_lengths)
    steps = np.diff(np.log(export.lines.focal_lengths))
    assert steps.max() < 1.5 * steps.min()
    for focal_length in (21, 24, 33, 50):
        shot = replace(ACME, focal_length=focal_length)
        x, y, red, _ = lensfun_shifts(profile_document([export]), shot, (2400, 1600))
        assert rms(red - export.profile.predict(shot, focal_length).red.shift(x, y)) < 0.01


def test_no_more_terms_than_the_data_support():
    frame = Frame(3000, 2000)
    poly = Poly3(frame, 1000)
    bent = record(SHOT, Lens((1.001, 0, 0.0002, 0)), (3000, 2000), error_px=0.005).aberration.red
    assert poly.supported_powers([Curve(frame, (1.001, 0, 0, 0))]) == (0,)
    assert poly.supported_powers([bent]) == (0, 2)
    assert poly.supported_powers([replace(bent, term_covariance=bent.term_covariance * 2500)]) == (0,)


def test_what_the_user_had_survives(stock):
    root = etree.fromstring(
        profile_document(export_lens(Database(stock), zoom(ACME, focal_lengths=(18, 24))))
    )
    assert [(line.get("focal"), line.get("model")) for line in root.iter("tca")] == [
        ("18", "poly3"),
        ("24", "poly3"),
        ("55", "poly3"),
    ]
    assert [
        line.get("vr") == old for line, old in zip(root.iter("tca"), (None, "1.0009", "1.0002"), strict=True)
    ] == [False, False, True]
    assert (root.find(".//distortion").get("k1"), root.find(".//vignetting").get("k1")) == ("-0.02", "-0.5")
    assert "CC BY-SA 3.0" in root[1].text


def test_a_doubtful_match_is_the_user_s_to_make(stock):
    records = [record(replace(ACME, lens="Acme 70-300mm f/4-5.6", focal_length=70), LENS)]
    with pytest.raises(ExportError, match=r"5\.6 I[IS]' or '.*5\.6 I[IS]'"):
        export_lens(Database(stock), records)
    for choice, is_new in (
        ("Acme 70-300mm f/4-5.6 IS", False),
        ("Acme 70-300mm f/4-5.6 II", False),
        ("new", True),
    ):
        exports = export_lens(Database(stock), records, choice=choice)
        assert (exports[0].match.stock is None) == is_new
        assert rms(lensfun_shifts(profile_document(exports), records[0].shot, (600, 400))[2]) > 0.1


@pytest.mark.parametrize("camera", ["Canon PowerShot G2", "Pocket 9000"])
def test_compacts(camera):
    shot = Shot(
        "Canon", camera, lens=f"{camera} built-in lens", fixed_lens=True, focal_length=7, crop_factor=4.8
    )
    fill_library([record(shot, LENS, (2272, 1704))])
    assert "darktable will find it" in lca("lensfun", "install").stdout
    entry = etree.parse(user_folder() / "lca.xml").find("lens")
    assert (entry.findtext("mount")[0].islower(), entry.findtext("aspect-ratio")) == (True, "4:3")
    assert (entry.find(".//distortion") is not None) == (camera != "Pocket 9000")


@pytest.mark.parametrize(
    "name", ["Smith & Sons <50mm> \"Noct\" 'f/1'", "Lens\x01\x1b[31m 50mm --> ]]>", "Гелиос-44 58mm 七工匠"]
)
def test_any_name_loads_in_lensfun(name):
    fill_library([record(replace(SHOT, lens=name, camera=f"Body -- {name}"), LENS)])
    done = lca("lensfun", "install")
    assert "\x1b" not in done.stdout + done.stderr
    (lens,) = lensfunpy.Database(
        paths=[str(user_folder() / "lca.xml")], load_common=False, load_bundled=False
    ).lenses
    assert lens.model == xml_files.printable(name)
    assert lens.calib_tca


def test_a_decimal_comma_locale(tmp_path, stock):
    subprocess.run(
        [needs.program("localedef"), "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8"],
        capture_output=True,
        check=False,
    )
    if not (tmp_path / "de_DE.UTF-8/LC_NUMERIC").exists():
        needs.missing("needs the locales package")
    fill_library(zoom(ACME))
    german = os.environ | {"LOCPATH": str(tmp_path), "LC_ALL": "de_DE.UTF-8"}
    assert (
        lca("lensfun", "export", "--database", stock, env=german).stdout
        == lca("lensfun", "export", "--database", stock).stdout
    )


def test_jpeg_measurements_need_a_flag():
    fill_library(zoom(SHOT, domain="rendered"))
    assert "--allow-jpeg" in lca("lensfun", "export", code=1).stderr
    assert "Warning" in lca("lensfun", "export", "--allow-jpeg").stderr


def test_install_and_uninstall_touch_only_our_file(stock):
    user_folder().mkdir(parents=True)
    (user_folder() / "mine.xml").write_text('<lensdatabase version="1"/>')
    fill_library(
        [
            *zoom(ACME),
            record(replace(ACME, lens="Other 50mm f/2", focal_length=50, focal_range=(50, 50)), LENS),
        ]
    )
    for lens in ("18-55", "Other", "18-55"):
        assert (
            "Turn off the converter's automatic correction"
            in lca("lensfun", "install", lens, "--database", stock).stdout
        )
    assert len(etree.parse(user_folder() / "lca.xml").findall("lens")) == 2
    lca("lensfun", "uninstall")
    assert [path.name for path in user_folder().iterdir()] == ["mine.xml"]
    (user_folder() / "mine.xml").rename(user_folder() / "lca.xml")
    for command in ("install", "uninstall"):
        assert "not written by lca" in lca("lensfun", command, code=1).stderr


def test_the_newest_database_is_the_active_one(stock):
    updates = shutil.copytree(stock, user_folder() / "updates/version_1")
    (updates / "timestamp.txt").write_text("9999999999\n")
    assert stock_folder() == updates


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_xml_reads_the_same_however_saved(tmp_path, encoding):
    declared = {"cp1252": "windows-1252", "utf-8-sig": "UTF-8"}.get(encoding, "UTF-16")
    text = f'<?xml version="1.0" encoding="{declared}"?>\n' + STOCK.replace("Quarter", "Größe")
    (tmp_path / "a.xml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert Database(tmp_path).camera("Acme", "Größe").findtext("cropfactor") == "2"


def test_entities_are_never_resolved(tmp_path):
    (tmp_path / "notes").write_text("private")
    (tmp_path / "a.xml").write_text(
        f'<!DOCTYPE lensdatabase [<!ENTITY x SYSTEM "{(tmp_path / "notes").as_uri()}">]>'
        + STOCK.replace("Quarter", "&x;")
    )
    with pytest.raises(ReadError, match="entities"):
        xml_files.read_database_file(tmp_path / "a.xml")
    assert "left out" in Database(tmp_path).problems[0]


@pytest.mark.parametrize(
    ("shot", "home"),
    [
        (ACME, "slr-acme.xml"),
        (replace(ACME, lens="Acme Pro 18-55mm f/2"), "slr-acme.xml"),
        (replace(ACME, camera="Pocket", lens="Pocket built-in lens", fixed_lens=True), "misc.xml"),
    ],
)
def test_a_submission_is_valid_and_private(stock, shot, home):
    schemas, database = needs.shared("lensfun-schema"), Database(stock)
    records = zoom(replace(shot, lens_serial="SN77", camera_serial="SN88"), decentring=(1e-4, 0, 0, 0, 0, 0))
    prepared = submission(database, *export_lens(database, records))
    root = etree.fromstring(prepared.xml)
    etree.XMLSchema(file=schemas / "lensfun-database.xsd").assertValid(root)
    etree.DTD(schemas / "lensfun-database.dtd").assertValid(root)
    assert (root.get("version"), prepared.file_name) == ("2", home)
    assert all(
        part in prepared.text for part in ("4 raws", "18, 24, 35, 55 mm", "Uncertainty", "decentred", home)
    )
    assert not any(
        secret in prepared.text + prepared.xml.decode()
        for secret in ("SN77", "SN88", "photo.nef", str(stock))
    )


def test_thin_data_is_refused_with_what_to_shoot(tmp_path):
    fill_library(zoom(SHOT, (18, 24)))
    assert "36, 55 mm" in lca("lensfun", "submission", "-o", tmp_path / "out", code=1).stderr
    fill_library(zoom(SHOT, (35, 55)))
    lca("lensfun", "submission", "-o", tmp_path / "out")
    assert sorted(path.suffix for path in (tmp_path / "out").iterdir()) == [".html", ".patch", ".txt", ".xml"]


def test_a_bracketed_ending_does_not_hide_the_stock_entry(stock):
    (export,) = export_lens(Database(stock), zoom(replace(ACME, lens=f"{ACME.lens} (AC1855)")))
    assert export.match.entry.find("calibration/distortion") is not None


def test_a_submission_keeps_the_order_of_names_mounts_and_comments(stock):
    plain = "<model>Acme 18-55mm f/3.5-5.6</model>\n  <mount>Acme A</mount>"
    more = plain.replace("</model>", '</model><model lang="en">Kit zoom</model>')
    (stock / "slr-acme.xml").write_text(STOCK.replace(plain, more + "<mount>Acme B</mount><!-- Measured -->"))
    database = Database(stock)
    lens = etree.fromstring(submission(database, *export_lens(database, zoom(ACME))).xml).find("lens")
    expected = ["Acme", ACME.lens, "Kit zoom", "Acme A", "Acme B", "Measured", "1"]
    assert [child.text.strip() for child in lens[:7]] == expected


@pytest.mark.parametrize("in_stock", [True, False])
@pytest.mark.parametrize(
    ("written", "by_darktable"),
    [("RF18-55mm F3.5 STM", "Canon RF 18-55mm F3.5 STM"), ("18-55mm F2.8 DC DN", "Sigma 18-55mm F2.8 DC DN")],
)
def test_a_lens_is_found_with_and_without_the_maker_that_darktable_adds(
    stock, written, by_darktable, in_stock
):
    if in_stock:
        (stock / "slr-acme.xml").write_text(STOCK.replace(ACME.lens, written))
    fill_library(zoom(replace(ACME, lens=by_darktable)))
    lca("lensfun", "install", "--database", stock)
    for name in (written, by_darktable):
        lens = installed_lens(stock, replace(ACME, lens=name))
        assert (len(lens.calib_tca) >= 4, bool(lens.calib_distortion)) == (True, in_stock)


def test_a_phone_s_second_lens_is_not_given_to_its_first():
    def phone(lens, focal_length):
        name = f"iPhone XS back dual camera {lens}"
        return record(Shot("Apple", "iPhone XS", lens=name, fixed_lens=True, focal_length=focal_length), LENS)

    fill_library([phone("6mm f/2.4", 6), phone("4.25mm f/1.8", 4.25)])
    assert "another of its lenses" in lca("lensfun", "install", code=1).stderr
    assert [line.get("focal") for line in etree.parse(user_folder() / "lca.xml").iter("tca")] == ["4.25"]


def installed_lens(stock, shot):
    files = [str(stock / "slr-acme.xml"), str(user_folder() / "lca.xml")]
    database = lensfunpy.Database(paths=files, load_common=False, load_bundled=False)
    return database.find_lenses(database.find_cameras(shot.maker, shot.camera)[0], None, shot.lens)[0]


def test_a_partly_learned_zoom_is_not_corrected_far_from_its_photos(stock):
    shot = replace(ACME, lens="Bolt 18-135mm f/4", focal_range=(18, 135))
    fill_library(zoom(shot, (35,)))
    exported = lca("lensfun", "export", "--database", stock)
    assert exported.stdout.count("<tca") == 1
    assert "Warning: nothing was measured near 18 and 135 mm" in exported.stderr
    said = lca("lensfun", "install", "--database", stock).stdout
    assert ("fades out" in said, "needs a photo at 18, 25, 55, 86, 135 mm" in said) == (True, True)
    lens = installed_lens(stock, shot)
    red = {f: lens.interpolate_tca(f).terms[0] - 1 for f in (18, 35, 60, 135)}
    assert red == pytest.approx({18: 0, 35: zoom_lens(35).red[0] - 1, 60: 0, 135: 0}, abs=3e-6)


def test_a_zoom_behind_a_teleconverter_is_found(stock, tmp_path):
    shot = replace(ACME, lens="Bolt 70-200mm f/4 + 1.4x", focal_length=280)
    lca("learn", write_raw(tmp_path / "a.dng", shot=shot))
    lca("lensfun", "install", "--database", stock)
    assert installed_lens(stock, shot).interpolate_tca(280).terms[0] > 1
    assert "at 98" in lca("lensfun", "submission", "--database", stock, "-o", tmp_path, code=1).stderr


def test_install_remembers_a_match_until_another_is_given(stock):
    shot = replace(ACME, lens="Acme 70-300mm f/4-5.6", focal_length=70, focal_range=(70, 300))
    fill_library([record(shot, LENS)])
    assert "--match" in lca("lensfun", "install", "--database", stock, code=1).stderr
    for choice in (["--match", "Acme 70-300mm f/4-5.6 IS"], []):
        assert (
            "Lensfun's 'Acme 70-300mm f/4-5.6 IS'"
            in lca("lensfun", "install", "--database", stock, *choice).stdout
        )
    lca("lenses", "forget", 1)
    fill_library([record(replace(ACME, lens="Other--50mm", focal_length=50, focal_range=None), LENS)])
    for choice in (["--match", ACME.lens], ["--match", "new"]):
        assert (
            f"Kept from before: {shot.lens} ("
            in lca("lensfun", "install", "--database", stock, *choice).stdout
        )
    assert len(etree.parse(user_folder() / "lca.xml").findall("lens")) == 2


def test_copies_of_one_photo_count_once(stock, tmp_path):
    shot = replace(ACME, lens="Bolt 24mm f/2")
    copies = [shutil.copy(write_raw(tmp_path / "a.dng", shot=shot), tmp_path / "b.dng"), tmp_path / "a.dng"]
    assert "from 1 photo:" in lca("lensfun", "export", *copies, "--database", stock).stderr


def test_a_remembered_match_does_not_block_a_body_that_it_does_not_fit(stock):
    shot = replace(ACME, lens="Acme 70-300mm f/4-5.6", focal_length=70, focal_range=(70, 300))
    fill_library([record(shot, LENS)])
    lca("lensfun", "install", "--database", stock, "--match", "Acme 70-300mm f/4-5.6 IS")
    fill_library([record(replace(shot, camera="Quarter", crop_factor=2), LENS)])
    said = lca("lensfun", "install", "--database", stock).stdout
    assert "(Lensfun's 'Acme 70-300mm f/4-5.6 IS') on the Full" in said
    assert "f/4-5.6 on the Quarter" in said
    assert "no lens called" in lca("lensfun", "install", "--database", stock, "--match", "Nix", code=1).stderr


@pytest.mark.parametrize("order", [("Bolt", "18-55"), ("18-55", "Bolt")])
def test_an_unknown_camera_keeps_its_real_mount_and_all_its_lenses(stock, order):
    generic = (
        "<camera><maker>Generic</maker><model>Any</model><mount>Generic</mount><cropfactor>1</cropfactor>"
    )
    mount = "<mount><name>Generic</name><compat>Acme A</compat></mount>"
    (stock / "slr-acme.xml").write_text(STOCK.replace("<camera>", f"{mount}{generic}</camera><camera>", 1))
    known = replace(ACME, camera="Brand New")
    unknown = replace(known, lens="Bolt 24mm f/2", focal_range=(24, 24))
    fill_library([record(known, LENS), *zoom(unknown, (24, 24))])
    for lenses in ([order[0]], [order[1]], []):
        lca("lensfun", "install", *lenses, "--database", stock)
        if lenses != [order[0]]:
            assert installed_lens(stock, known).calib_distortion
            assert installed_lens(stock, unknown).calib_tca

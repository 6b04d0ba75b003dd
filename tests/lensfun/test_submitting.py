"""A submission's patch and evidence, and fetching the database that it is checked against."""

import base64
import contextlib
import functools
import http.server
import io
import json
import re
import subprocess
import tarfile
import threading
import time
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from lxml import etree
from scipy import ndimage

from lensfun_export.database import FALLBACK_FOLDER, updates_folder
from lensfun_export.patch import patched
from lensfun_export.xml_files import key_of
from tests.support import needs
from tests.support.cli import lca, records
from tests.support.samples import SHOT, fill_library, record, write_raw, zoom
from tests.support.scenes import STRONG

CAMERA = """    <camera>
        <maker>Acme</maker>
        <model>Full</model>
        <mount>Acme A</mount>
        <cropfactor>1</cropfactor>
    </camera>
"""
LENS = """    <lens>
        <maker>Acme</maker>
        <model>Acme 18-55mm f/3.5-5.6</model>
        <mount>Acme A</mount>
        <cropfactor>1</cropfactor>
        <calibration>
            <!-- Taken with <tca> care -->
            <distortion model="poly3" focal="18"   k1="-0.02" />
            <tca model="poly3" focal="24" vr="1.0001" vb="0.9999"/>
        </calibration>
    </lens>
"""
ACME = replace(SHOT, maker="Acme", camera="Full", crop_factor=1.0)


def database(version, *entries):
    return "\n".join([f'<lensdatabase version="{version}">\n', *entries, "</lensdatabase>\n"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@contextlib.contextmanager
def serving(*entries, stamp=None, name="slr-acme.xml"):
    Path("site").mkdir(exist_ok=True)
    Path("site/versions.json").write_text(json.dumps([stamp or int(time.time()), [0, 1, 2], []]))
    for version in (1, 2):
        with tarfile.open(f"site/version_{version}.tar.bz2", "w:bz2") as archive:
            member, content = tarfile.TarInfo(name), database(version, *entries).encode()
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory="site")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def applied(patch, text):
    Path("data/db").mkdir(parents=True)
    Path("data/db/slr-acme.xml").write_text(text)
    subprocess.run([needs.program("git"), "apply", patch], check=True)
    schema = etree.XMLSchema(file=needs.shared("lensfun-schema/lensfun-database.xsd"))
    schema.assertValid(etree.parse("data/db/slr-acme.xml"))
    return Path("data/db/slr-acme.xml").read_text()


@pytest.mark.parametrize("entries", [(CAMERA,), (CAMERA, LENS)], ids=["new", "known"])
def test_after_an_update_the_patch_applies_to_lensfun_s_own_file(entries):
    fill_library(zoom(ACME))
    said = lca("lensfun", "submission", "-o", "before.xml", "--mount", "Acme A").stdout
    assert ("adds an entry" in said, "`lca lensfun update`" in said) == (True, True)
    assert not updates_folder().exists()
    with serving(*entries) as address:
        lca("lensfun", "update", "--server", address)
        assert "no newer" in lca("lensfun", "update", "--server", address).stdout
    said = lca("lensfun", "submission", "-o", "after.xml").stdout
    assert ("existing entry" in said, "lensfun update" in said) == (LENS in entries, False)
    text = applied("after.patch", database(2, *entries))
    assert [dict(line.attrib) for line in etree.fromstring(text).iter("tca")] == [
        dict(line.attrib) for line in etree.parse("after.xml").iter("tca")
    ]
    removed = [line for line in Path("after.patch").read_text().splitlines() if line.startswith("- ")]
    assert len(removed) == (LENS in entries)
    assert re.search(r'\n {12}<tca model="poly3" focal="18" ', text)


@pytest.mark.parametrize("fault", ["not XML", "outside", "gone"])
def test_a_bad_download_leaves_the_database_as_it_was(fault):
    with serving(CAMERA, stamp=2_000_000_000) as address:
        lca("lensfun", "update", "--server", address)
    name = "../outside.xml" if fault == "outside" else "slr-acme.xml"
    with serving("<lens" if fault == "not XML" else LENS, stamp=2_000_000_001, name=name) as address:
        if fault == "gone":
            Path("site/version_2.tar.bz2").unlink()
        assert address in lca("lensfun", "update", "--server", address, code=1).stderr
    assert (updates_folder() / "slr-acme.xml").read_text() == database(1, CAMERA)
    assert sorted(path.name for path in updates_folder().parent.iterdir()) == ["version_1", "version_2"]


@pytest.mark.parametrize("name", ["compact-canon.xml", "mil-sony.xml"])
def test_any_real_entry_takes_new_lines_and_changes_in_nothing_else(name):
    text, line = (
        (FALLBACK_FOLDER / name).read_text("utf-8"),
        etree.Element("tca", model="poly3", focal="12345"),
    )

    def without_tca(root):
        return [
            (each.tag, each.items())
            for each in root.iter(etree.Element)
            if each.tag not in ("tca", "calibration")
        ]

    stock = etree.fromstring(text.encode())
    for entry in stock.findall("lens")[::4]:
        root = etree.fromstring(patched(text, [entry], [line]).encode())
        own = next(lens for lens in root.iter("lens") if key_of(lens) == key_of(entry))
        assert [each.get("focal") for each in own.findall("calibration/tca")] == ["12345"]
        assert without_tca(root) == without_tca(stock)


def test_the_evidence_shows_corners_on_request_and_judges_photos_that_were_not_fitted():
    Path("raws").mkdir()
    prime = replace(ACME, lens="Acme 24mm f/2", focal_range=(24, 24))
    for seed in range(3):
        write_raw(Path(f"raws/{seed}.dng"), shot=prime, seed=seed)
    Path("stock").mkdir()
    entry = LENS.replace("18-55mm f/3.5-5.6", "24mm f/2").replace('"18"', '"24"')
    Path("stock/slr-acme.xml").write_text(database(1, CAMERA, entry))
    lca("learn", "raws")
    command = "lensfun", "submission", "--database", "stock", "--photos", "raws", "-o", "out.xml"
    assert re.search(r"Raws to offer: \d.dng", lca(*command).stdout)
    page = Path("out.html").read_text()
    rows = np.array([row.xpath("td/text()") for row in etree.HTML(page).xpath("//tr[td]")], float)
    assert len(rows) == 3
    assert np.all(rows[:, 4] < 0.1 * rows[:, 3])
    crops = [
        imagecodecs.png_decode(base64.b64decode(found))
        for found in re.findall(r'image/png;base64,([^"]+)', page)
    ]
    before, after = (
        ndimage.gaussian_gradient_magnitude(np.vstack(half) @ [1.0, 0, -1], 1).mean()
        for half in zip(*(np.hsplit(crop, 2) for crop in crops), strict=True)
    )
    assert (len(crops), after < 0.8 * before) == (4, True)
    lca(*command, "--no-crops")
    assert "image/png" not in Path("out.html").read_text()


def test_a_zoom_s_range_comes_from_lensfun_or_is_called_unknown():
    compact = replace(SHOT, maker="Canon", camera="Canon PowerShot G2", fixed_lens=True, focal_range=None)
    shots = (
        replace(compact, lens="Canon PowerShot G2 built-in lens", focal_length=7),
        replace(SHOT, lens="Acme Zoom", focal_range=None),
    )
    fill_library([record(shot, STRONG, seed=seed) for seed, shot in enumerate(shots)])
    missing = {each["lens"]: each["domains"]["sensor"]["missing_focal_lengths"] for each in records("lenses")}
    assert missing[shots[0].lens][-1] == 21
    said = lca("lensfun", "export", "Acme Zoom").stderr
    assert all(words in said for words in ("unknown zoom range", "holds at 24 mm"))
    assert "lopsided" not in said
    assert "lopsided" in lca("lensfun", "export", "Acme Zoom", "--verbose").stderr

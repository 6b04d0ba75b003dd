"""The copy's sidecar, for histories that the darktable in these tests may not write."""

import base64
import struct
import zlib

import pytest
from lxml import etree

from lca_darktable import modules, sidecar
from lca_darktable.sidecar import DARKTABLE, RDF, UNEDITED

EXPOSURE = modules.Exposure("D5000", "18-55", 24, 8, 0)
# As darktable 5.0 stores it, with every correction on and nothing set by the user.
LENS_10 = struct.Struct("<3i5fi128s128si7fifi5f")
UNSET = LENS_10.pack(1, 7, 0, 1, 1.5, 50, 2, 3, 1, b"other", b"50", 0, *[1] * 9, 0, 0, 0.5, 0.5, 0, 0)


def written(folder, steps, masks=(), end=None):
    description = etree.fromstring(UNEDITED)[0][0]
    description.set(f"{DARKTABLE}history_end", str(end or len(steps)))
    description.set(f"{DARKTABLE}history_current_hash", "stale")
    for number, (operation, version, parameters) in enumerate(steps):
        fields = {"num": number, "operation": operation, "modversion": version, "params": parameters}
        etree.SubElement(description[0][0], f"{RDF}li", {DARKTABLE + k: str(v) for k, v in fields.items()})
    shapes = etree.SubElement(etree.SubElement(description, f"{DARKTABLE}masks_history"), f"{RDF}Seq")
    for number in masks:
        etree.SubElement(shapes, f"{RDF}li", {f"{DARKTABLE}mask_num": str(number)})
    description.getroottree().write(folder / "a.nef.xmp")
    note = sidecar.write(folder / "a.nef.xmp", folder / "a_lca.dng", EXPOSURE)
    return etree.parse(folder / "a_lca.dng.xmp"), note


def values(tree, name):
    return [value for element in tree.iter() if (value := element.get(DARKTABLE + name))]


def test_a_compressed_preset_gets_the_photos_own_settings_without_tca(tmp_path):
    tree, note = written(tmp_path, [("lens", 10, "gz05" + base64.b64encode(zlib.compress(UNSET)).decode())])
    fields = LENS_10.unpack(bytes.fromhex(values(tree, "params")[0]))
    assert (note, fields[1], fields[5], fields[9].strip(b"\0"), fields[-6]) == (None, 6, 24, b"D5000", 1)


def test_masks_follow_their_steps_and_undone_ones_are_left(tmp_path):
    steps = [(name, 1, "00") for name in ("rawprepare", "cacorrect", "exposure", "retouch")]
    tree, _ = written(tmp_path, steps, masks=(2, 3), end=3)
    assert values(tree, "operation") == ["exposure", "lens", "cacorrect"]
    assert (values(tree, "mask_num"), values(tree, "history_end")) == (["0"], ["3"])
    assert not values(tree, "history_current_hash")


@pytest.mark.parametrize(("version", "parameters"), [(99, UNSET.hex()), (10, "00"), (10, "gz05!")])
def test_settings_that_are_not_understood_stay_and_are_reported(tmp_path, version, parameters):
    tree, note = written(tmp_path, [("lens", version, parameters)])
    assert values(tree, "params")[0] == parameters
    assert "turn off TCA" in note


def test_a_sidecar_that_is_there_is_kept(tmp_path):
    (kept := tmp_path / "a_lca.dng.xmp").write_text("<edits/>")
    assert "keeps the edits" in written(tmp_path, [("exposure", 1, "00")])[1]
    assert kept.read_text() == "<edits/>"


@pytest.mark.parametrize(
    ("camera", "lens", "name", "geometry"),
    [
        ("Canon PowerShot G12", "n/a", "Canon PowerShot G12 & compatibles (Standard)", 1),
        ("Canon PowerShot G12", "", "Canon PowerShot G12 & compatibles (Standard)", 1),
        ("Nikon D5000", "Acme 18-55mm or Other 18-55mm (2)", "Acme 18-55mm", 1),
        ("Nikon D5000", "Nikon AF DX Fisheye-Nikkor 10.5mm f/2.8G ED", None, 2),
    ],
)
def test_the_lens_is_the_one_that_darktable_would_choose(camera, lens, name, geometry):
    found, its_geometry = modules.default_lens(EXPOSURE._replace(camera=camera, lens=lens))
    assert (found, min(its_geometry, 2)) == (name or lens, geometry)

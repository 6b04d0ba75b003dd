"""Ratings, labels and keywords reach the copy. Develop settings do not."""

import json
import os
import sqlite3
import subprocess
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcacore import load, save
from lcacore.formats.writing import left_behind
from lcacore.metadata.sidecar import with_sidecars
from lcacore.metadata.tags import Metadata, read_metadata
from lcacore.simulate import BAYER, expose
from tests.support import needs, peers
from tests.support.samples import corrected, write_foreign_dng
from tests.support.scenes import shapes

KEYWORDS = "<dc:subject><rdf:Bag><rdf:li>Zürich</rdf:li><rdf:li>lake, cold</rdf:li></rdf:Bag></dc:subject>"
SETTINGS = 'crs:ChromaticAberrationR="+30" darktable:history_end="2"'


def packet(attributes, elements=""):
    return (
        '<?xml version="1.0" encoding="UTF-8"?><x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description '
        'xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:dc="http://purl.org/dc/elements/1.1/" '
        'xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/" xmlns:darktable="http://darktable.sf.net/" '
        f"{attributes}>{elements}</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def raw(folder, embedded=None):
    embedded = embedded or packet('xmp:Rating="1"')
    tags = [(700, "B", len(embedded), embedded), (18246, "H", 1, 1)]
    return write_foreign_dng(folder / "a.dng", expose(shapes()).pixels, BAYER, tags)


@pytest.mark.parametrize("name", ["a.dng.xmp", "a.xmp", "a.XMP"])
def test_annotations_reach_the_copy_and_settings_do_not(tmp_path, name):
    (tmp_path / name).write_bytes(packet(f'xmp:Rating="4" xmp:Label="Red" {SETTINGS}', KEYWORDS))
    command = [needs.program("exiftool"), "-j", "-XMP:all", corrected(raw(tmp_path))]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)[0]
    assert (found["Rating"], found["Label"], found["Subject"]) == (4, "Red", ["Zürich", "lake, cold"])
    assert not {"ChromaticAberrationR", "History_end"} & found.keys()


def test_darktable_shows_the_rating_label_and_keywords(tmp_path):
    (tmp_path / "a.dng.xmp").write_bytes(packet('xmp:Rating="4" xmp:Label="Green"', KEYWORDS))
    command = [needs.program("darktable-cli"), corrected(raw(tmp_path)), tmp_path / "a.jpg", "--core"]
    command += ["--library", tmp_path / "library.db"]
    subprocess.run(command, env=peers.home_environment(tmp_path), capture_output=True, check=True)
    with closing(sqlite3.connect(tmp_path / "library.db")) as library:
        assert library.execute("SELECT flags & 7 FROM images").fetchall() == [(4,)]
        assert library.execute("SELECT color FROM color_labels").fetchall() == [(2,)]
    assert "Zürich" in read_metadata(tmp_path / "a.jpg").text("Xmp.dc.subject")


def test_the_newer_sidecar_wins(tmp_path):
    for name, rating, time in (("a.xmp", 5, 2000), ("a.dng.xmp", 2, 1000)):
        (tmp_path / name).write_bytes(packet(f'xmp:Rating="{rating}"'))
        os.utime(tmp_path / name, (time, time))
    assert read_metadata(corrected(raw(tmp_path))).text("Xmp.xmp.Rating") == "5"


def test_a_raw_s_own_fringe_settings_are_dropped(tmp_path):
    ours = corrected(source := raw(tmp_path, packet(f'crs:Exposure2012="1" {SETTINGS}')))
    assert [d.key() for d in read_metadata(ours).xmp if ".lca." not in d.key()] == ["Xmp.crs.Exposure2012"]
    assert read_metadata(source).text("Xmp.crs.ChromaticAberrationR") == "+30"


def test_a_damaged_sidecar_is_named(tmp_path):
    (tmp_path / "a.xmp").write_bytes(packet('xmp:Rating="4"')[:-30])
    (loss,) = left_behind(load(source := raw(tmp_path)), corrected(source))
    assert "a.xmp" in loss


@pytest.mark.parametrize("suffix", [".dng", ".jpg"])
def test_an_empty_copyright_is_no_loss(tmp_path, suffix):
    empty = '<dc:rights><rdf:Alt><rdf:li xml:lang="x-default"/></rdf:Alt></dc:rights>'
    save(photo := load(raw(tmp_path, packet("", empty))), tmp_path / f"b{suffix}")
    assert photo.source.metadata.datum("Xmp.dc.rights") is not None
    assert left_behind(photo, tmp_path / f"b{suffix}") == []


@given(st.binary(max_size=40), st.integers(0, 600))
def test_any_bytes_are_a_sidecar_or_a_damaged_one(tmp_path_factory, noise, place):
    content, folder = packet('xmp:Rating="4"', KEYWORDS), tmp_path_factory.getbasetemp()
    (folder / "any.xmp").write_bytes(content[:place] + noise + content[place:])
    metadata, damaged = with_sidecars(Metadata(), folder / "any.nef", True)
    assert damaged in ((), ("any.xmp",))
    assert metadata.xmp.count() <= 2 * (not damaged)


def _faces(*names):
    spaces = 'xmlns:mwg-rs="http://www.metadataworkinggroup.com/schemas/regions/" rdf:parseType="Resource"'
    faces = "".join(
        f'<rdf:li rdf:parseType="Resource"><mwg-rs:Name>{n}</mwg-rs:Name></rdf:li>' for n in names
    )
    listed = f"<mwg-rs:RegionList><rdf:Bag>{faces}</rdf:Bag></mwg-rs:RegionList>"
    return f"<mwg-rs:Regions {spaces}>{listed}</mwg-rs:Regions>"


@pytest.mark.parametrize("suffix", [".dng", ".jpg"])
def test_place_date_and_faces_reach_the_copy(tmp_path, suffix):
    source = raw(tmp_path, packet("", _faces("Old", "Older")))
    if suffix == ".jpg":
        save(load(source), source := tmp_path / "a.jpg")
    (tmp_path / "a.xmp").write_bytes(
        packet(
            'xmlns:exif="http://ns.adobe.com/exif/1.0/" exif:GPSLatitude="47,30N" exif:PixelXDimension="5" '
            'exif:DateTimeOriginal="2020-02-03T04:05:06" '
            'xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/" photoshop:City="Bern"',
            _faces("Ann"),
        )
    )
    save(photo := load(source), copy := tmp_path / f"b{suffix}")
    command = [needs.program("exiftool"), "-j", "-n", "-XMP:all", copy]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)[0]
    said = [
        found.get(key) for key in ("GPSLatitude", "DateTimeOriginal", "City", "RegionName", "ExifImageWidth")
    ]
    assert said == [47.5, "2020:02:03 04:05:06", "Bern", "Ann", None]
    assert left_behind(photo, copy) == []


def test_a_jpeg_leaves_a_sidecar_that_says_it_is_the_raw_s(tmp_path):
    owner = 'xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/" photoshop:SidecarForExtension="NEF"'
    (tmp_path / "a.xmp").write_bytes(packet(f'{owner} xmp:Rating="4"'))
    assert not len(with_sidecars(Metadata(), tmp_path / "a.jpg", False)[0].annotations)

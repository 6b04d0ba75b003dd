"""The DNG stands in for its original: the same look, levels and colours, in no more space."""

import struct
import xml.etree.ElementTree as ET
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import rawpy
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from lcacore import Shot, UnsupportedError, load, save
from lcacore.formats.dng import lossless_jpeg
from lcacore.formats.dng.previews import camera_preview
from lcacore.formats.raw.libraw import read_raw
from lcacore.formats.raw.white_level import camera_white, pulled_white
from lcacore.metadata.camera_name import unique_camera_model
from lcacore.metadata.tags import Metadata, metadata_from_tags, read_metadata
from lcacore.metadata.tiff_directory import entries
from lcacore.simulate import BAYER, XTRANS, expose
from tests.support import needs, peers
from tests.support.samples import corrected, write_foreign_dng
from tests.support.scenes import shapes

NEF, CR2 = "photos/more/nikon_d2h_clipped.nef", "photos/raw/canon_30d_efs18-55_22mm.cr2"
NO_PREVIEW = "photos/raw/cinemadng_dark_nometa.dng"
CAMERA_LIST = Path("/usr/share/darktable/rawspeed/cameras.xml")


def copied(source, folder, **options):
    save(load(source), path := folder / "ours.dng", overwrite=True, **options)
    return path


def patched_nef(folder, *replacements):
    content = needs.shared(NEF).read_bytes()
    for old, new in replacements:
        assert old in content
        content = content.replace(old, new)
    (folder / "a.nef").write_bytes(content)
    return folder / "a.nef"


@given(
    arrays(np.uint16, st.tuples(st.integers(1, 20), st.sampled_from([6, 12, 60]))), st.sampled_from([2, 3])
)
def test_libjpeg_decodes_any_samples_that_we_encode(samples, components):
    decoded = imagecodecs.jpeg8_decode(lossless_jpeg.encode(samples, components))
    assert np.array_equal(decoded.reshape(samples.shape), samples)


@pytest.mark.parametrize("shape", [(96, 96), (97, 101), (100, 1152), (530, 1031)])
@pytest.mark.parametrize("pattern", [BAYER, XTRANS, None], ids=["Bayer", "X-Trans", "linear"])
def test_libraw_reads_the_very_samples(tmp_path, pattern, shape):
    pixels = np.random.default_rng(0).integers(0, 2**16, (*shape, 3)[: 2 + (pattern is None)], np.uint16)
    pixels[::9, :40:4], pixels[::9, 2:40:4] = 0, 2**15
    source = write_foreign_dng(tmp_path / "a.dng", pixels, pattern)
    for compress, compression in ((True, 7), (False, 1)):
        with rawpy.imread(str(ours := copied(source, tmp_path, compress=compress))) as raw:
            assert np.array_equal(raw.raw_image[..., :3] if pattern is None else raw.raw_image, pixels)
        with tifffile.TiffFile(ours) as tiff:
            assert tiff.pages.first.pages[0].compression == compression


@pytest.mark.parametrize("converter", peers.PROGRAMS)
@pytest.mark.parametrize("pattern", [BAYER, XTRANS, None], ids=["Bayer", "X-Trans", "linear"])
def test_converters_read_the_same_samples_compressed_or_not(tmp_path, converter, pattern):
    needs.program(peers.PROGRAMS[converter])
    light = shapes()[:301, :563]
    pixels = (600 + light * 9000).astype(np.uint16) if pattern is None else expose(light, pattern).pixels
    source = write_foreign_dng(tmp_path / "a.dng", pixels, pattern)
    # RawTherapee's X-Trans demosaicing differs from run to run on one file, so it shows the bare samples.
    bare = (lambda text: text + "[RAW X-Trans]\nMethod=none\n") if converter == "rawtherapee" else None
    compressed, plain = (
        peers.develop(converter, copied(source, tmp_path, compress=choice), tmp_path, None, bare)
        for choice in (True, False)
    )
    assert plain.std() > 0.02
    assert np.array_equal(compressed, plain)


@pytest.mark.parametrize("name", [CR2, NO_PREVIEW])
def test_rawtherapee_s_default_look_and_the_size_are_the_original_s(tmp_path, name):
    needs.program("rawtherapee-cli")
    paths = source, ours = needs.shared(name), corrected(needs.shared(name), tmp_path)
    assert ours.stat().st_size < 1.2 * source.stat().st_size
    before, after = (peers.percentiles(peers.by_default("rawtherapee", path, tmp_path)) for path in paths)
    assert np.abs(after - before).max() <= 3


def test_the_camera_s_preview_is_carried_as_it_is(tmp_path):
    previews = []
    for path in (needs.shared(CR2), copied(needs.shared(CR2), tmp_path)):
        with rawpy.imread(str(path)) as raw:
            previews.append(imagecodecs.jpeg8_decode(raw.extract_thumb().data))
    assert np.array_equal(*previews)


@given(st.binary(), st.integers(0, 700))
def test_any_bytes_are_a_preview_or_none(tail, cut):
    sound = bytes(imagecodecs.jpeg8_encode(np.zeros((16, 24, 3), np.uint8)))
    preview = camera_preview(sound[:cut] + tail)
    assert preview is None or preview.content.startswith(b"\xff\xd8")


@pytest.mark.parametrize("converter", peers.PROGRAMS)
def test_clipped_highlights_are_neutral(tmp_path, converter):
    needs.program(peers.PROGRAMS[converter])
    source = needs.shared(NEF)
    # The sunlit side of the post, where green clips.
    before, after = (
        peers.by_default(converter, path, tmp_path)[1330:1560, 1130:1400].mean(axis=(0, 1))
        for path in (source, corrected(source, tmp_path))
    )
    assert np.ptp(after) <= np.ptp(before)
    # darktable shows the original orange, which any tint beats. With LibRaw's white level this is 10.8.
    assert after @ (0.5, -1, 0.5) < 8


def test_darktable_shows_a_pulled_iso_speed_as_bright_as_the_original(tmp_path):
    needs.program("darktable-cli")
    source = needs.shared(CR2)
    before, after = (peers.by_default("darktable", p, tmp_path) for p in (source, copied(source, tmp_path)))
    assert (
        np.abs(peers.percentiles(after) - peers.percentiles(peers.same_area(before, after, source))).max()
        <= 3
    )


@pytest.mark.parametrize(
    ("maker", "model", "speed", "stated", "white"),
    [
        ("Canon", "Canon EOS 30D", 400, None, 16383),
        ("Canon", "Canon EOS 30D", 320, None, 3398),
        ("Canon", "Canon EOS R6", 100, [14008, 14008, 14010, 14008], 14008),
        ("Canon", "Canon EOS R6", 100, [900] * 4, 16383),
        ("SONY", "ILCE-7C", 100, [15360] * 4, 16383),
    ],
)
def test_which_stated_white_levels_are_believed(maker, model, speed, stated, white):
    tags = {"Exif.Image.Make": maker, "Exif.Image.Model": model, "Exif.Photo.ISOSpeedRatings": str(speed)}
    metadata = metadata_from_tags(tags)
    assert pulled_white(camera_white(16383, stated, metadata), metadata) == white


def test_a_frame_that_clips_early_states_how_much_darker_to_show_it(tmp_path):
    # A NEF without compression, which is easy to fill: 12 bits in each of 16.
    levels = []
    for clip in (2000, 3200):
        pixels = np.rint(np.linspace(0, 1.5, 900) * np.ones((600, 1))).astype(np.uint16) * clip
        tags = [(271, "s", 0, "NIKON CORPORATION"), (272, "s", 0, "NIKON D3"), (33421, "H", 2, (2, 2))]
        tags = [(*tag, True) for tag in (*tags, (33422, "B", 4, (0, 1, 1, 2)))]
        tifffile.imwrite(tmp_path / "a.nef", np.minimum(pixels, clip) * 16, photometric="cfa", extratags=tags)
        with tifffile.TiffFile(copied(tmp_path / "a.nef", tmp_path)) as tiff:
            first = tiff.pages.first
            levels.append((first.pages[0].tags[50717].value, np.divide(*first.tags[50730].value)))
    (usual, none), (early, stops) = levels
    assert (none, early) == (0, 3200 * 16)
    assert early / 2**stops == pytest.approx(usual, rel=1e-3)


def test_a_camera_without_colours_says_so_unless_the_file_has_a_matrix(tmp_path):
    assert load(needs.shared(NEF)).source.notes == ()
    unknown = patched_nef(tmp_path, (b"NIKON D2H", b"NIKON Q99"))
    (note,) = load(unknown).source.notes
    assert "will be wrong" in note
    assert "lca lensfun install" in note.remedy
    lent = read_raw(unknown, read_metadata(needs.shared("photos/meta/pentax_k30_da18-135.exv")))
    assert lent.source.notes == ()
    assert lent.sensor.xyz_to_camera[0] == pytest.approx(np.array([57267, -17306, -7669]) / 65536)


def test_a_maker_s_matrix_to_srgb_is_used(tmp_path):
    metadata = read_metadata(needs.shared("photos/more/olympus_em10iii_12-45_catags.exv"))
    save(read_raw(patched_nef(tmp_path, (b"NIKON D2H", b"NIKON Q99")), metadata), tmp_path / "a.dng")
    with rawpy.imread(str(tmp_path / "a.dng")) as raw:
        expected = np.array([[292, 4, -40], [-64, 372, -52], [16, -132, 372]]) / 256
        assert raw.color_matrix[:, :3] == pytest.approx(expected, abs=0.01)


def with_note_entry(content, code, new_code, body):
    """The NEF, with an entry of its maker's note given another code and value."""
    base = content.index(b"Nikon\0\2") + 10
    _, _, _, offset, place = next(entry for entry in entries(content, base + 8, ">") if entry[0] == code)
    patched = bytearray(content)
    patched[place - 8 : place] = struct.pack(">HHI", new_code, 7, len(body))
    patched[base + offset : base + offset + len(body)] = body
    return bytes(patched)


@pytest.mark.parametrize(
    ("code", "new_code", "body", "notes"),
    [(0x98, 0xB0, b"0100" + struct.pack(">3I", 1, 2, 1), 0), (0x97, 0x7777, bytes(16), 1)],
    ids=["applied in a multiple exposure", "missing"],
)
def test_the_white_balance_is_the_one_that_libraw_uses(tmp_path, code, new_code, body, notes):
    (source := tmp_path / "a.nef").write_bytes(
        with_note_entry(needs.shared(NEF).read_bytes(), code, new_code, body)
    )
    balances = []
    for path in (needs.shared(NEF), source, copied(source, tmp_path)):
        with rawpy.imread(str(path)) as raw:
            raw.postprocess(use_camera_wb=True, half_size=True)
            balances.append(np.array(raw.auto_whitebalance[:3]) / raw.auto_whitebalance[1])
    assert balances[1] != pytest.approx(balances[0], rel=0.02)
    assert balances[2] == pytest.approx(balances[1], rel=0.001)
    assert len(load(source).source.notes) == notes


def test_cameras_are_named_as_in_darktable_s_list_of_adobe_s_names():
    if not CAMERA_LIST.exists():
        needs.missing("needs darktable's list of cameras")
    cameras = ET.parse(CAMERA_LIST).getroot()
    names = {(c.get("make"), c.get("model")): c.findtext("ID") for c in cameras if c.findtext("ID")}
    wrong = [
        key
        for key, name in names.items()
        if unique_camera_model(Shot(*key), Metadata()).lower() != name.lower()
    ]
    # The rest are other markets' names and makers' code names, which follow no rule.
    assert len(wrong) < 0.08 * len(names)


def test_a_rebel_is_named_by_its_number():
    metadata = metadata_from_tags({"Exif.Canon.ModelID": str(0x80000270)})
    assert unique_camera_model(Shot("Canon", "Canon EOS REBEL T2i"), metadata) == "Canon EOS 550D"


@pytest.mark.parametrize("sign", ["its tag", "its data"])
def test_nikon_s_high_efficiency_is_unsupported_not_damaged(tmp_path, sign):
    with tifffile.TiffFile(needs.shared(NEF)) as tiff:
        start = needs.shared(NEF).read_bytes()[tiff.pages.first.pages[0].dataoffsets[0] :][:16]
    tag = struct.pack(">HHI", 0x93, 3, 1)
    change = (
        (tag + b"\0\1", tag + b"\0\x0e") if sign == "its tag" else (start, b"\xff\x10\xff\x50" + start[4:])
    )
    with pytest.raises(UnsupportedError, match=r"a.nef: uses Nikon's High Efficiency.*DNG Converter"):
        load(patched_nef(tmp_path, change))

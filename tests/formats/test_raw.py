import struct

import numpy as np
import pytest
import rawpy
import tifffile
from hypothesis import given
from hypothesis import strategies as st

import lcacore
from lcacore import ReadError, UnsupportedError, correct, load, measure, save
from lcacore.formats.dng import opcodes
from lcacore.formats.dng.source import all_pages
from lcacore.formats.raw.rendering import develop_raw
from lcacore.formats.raw.white_level import saturation
from lcacore.simulate import BAYER, BLACK, WHITE, XTRANS, expose
from tests.support import needs
from tests.support.meters import false_colour
from tests.support.samples import opcode_list, write_foreign_dng
from tests.support.scenes import PERFECT, SMALL, STRONG, errors, light_of, shapes, shift_in

WARP = struct.pack(
    ">I20d", 3, 1.001, 0.02, 0, 0, 0, 0, 1.0, 0.03, 0, 0, 0, 0, 0.999, 0.04, 0, 0, 0, 0, 0.5, 0.5
)
GAIN_MAP = struct.pack(">10I4dI4f", 0, 0, 600, 900, 0, 1, 1, 1, 2, 2, 1, 1, 0, 0, 1, 1.0, 1.1, 1.2, 1.3)


def raw_tags(path):
    with tifffile.TiffFile(path) as tiff:
        pages = all_pages(tiff)
        raw = next(page for page in pages if page.photometric in (32803, 34892))
        return {tag.code: tag.value for page in (pages[0], raw) for tag in page.tags}


@pytest.mark.parametrize(
    "pattern",
    [BAYER, BAYER[::-1], BAYER[:, ::-1], BAYER[::-1, ::-1], XTRANS, np.roll(XTRANS, (1, 2), (0, 1))],
)
def test_every_pattern_from_dng_to_dng_and_tiff(tmp_path, pattern):
    photo = load(write_foreign_dng(tmp_path / "a.dng", expose(shapes(), pattern).pixels, pattern))
    found = measure(photo)
    assert max(errors(found, STRONG)) < 0.03
    corrected = correct(photo, found)
    for suffix in (".dng", ".tif"):
        save(corrected, tmp_path / f"b{suffix}")
        assert shift_in(load(tmp_path / f"b{suffix}")) < 0.15
    assert np.array_equal(load(tmp_path / "b.dng").pixels, corrected.pixels)


def test_a_linear_dng_is_corrected_after_decoding(tmp_path):
    pixels = np.rint(BLACK + shapes() * (WHITE - BLACK) / (2, 1, 1.5)).astype(np.uint16)
    photo = load(write_foreign_dng(tmp_path / "a.dng", pixels))
    found = measure(photo)
    assert (photo.domain, max(errors(found, STRONG)) < 0.015) == ("sensor", True)
    save(correct(photo, found), tmp_path / "b.dng")
    after = load(tmp_path / "b.dng")
    assert shift_in(after) < 0.05
    assert np.array_equal(after.pixels[..., 1], pixels[..., 1])


@pytest.mark.parametrize("byteorder", "<>")
def test_a_dng_keeps_its_tags_and_loses_only_the_chromatic_warp(tmp_path, byteorder):
    lists = opcode_list((9, GAIN_MAP)), opcode_list((1, WARP))
    tags = [
        (51009, 7, len(lists[0]), lists[0]),
        (51022, 7, len(lists[1]), lists[1]),
        (274, "H", 1, 6),
        (50719, "I", 2, (8, 6)),
        (50720, "I", 2, (880, 580)),
        (50730, "2i", 1, (-1, 2)),
    ]
    source = write_foreign_dng(tmp_path / "a.dng", expose(shapes()).pixels, BAYER, tags, byteorder)
    photo = load(source)
    save(correct(photo, measure(photo)), tmp_path / "b.dng")
    before, after = raw_tags(source), raw_tags(tmp_path / "b.dng")
    for code in (271, 272, 274, 33422, 50714, 50717, 50719, 50720, 50721, 50728, 50730, 51009):
        assert after[code] == before[code]
    assert after[51022] == opcode_list((1, struct.pack(">I20d", 3, *[1.0, 0.03, 0, 0, 0, 0] * 3, 0.5, 0.5)))
    assert shift_in(load(tmp_path / "b.dng")) < 0.05
    with rawpy.imread(str(tmp_path / "b.dng")) as raw:
        assert raw.extract_thumb().data


def test_an_unchanged_dng_keeps_its_maker_s_warp(tmp_path):
    warp = opcode_list((1, WARP))
    photo = load(
        write_foreign_dng(
            tmp_path / "a.dng", expose(shapes(SMALL, PERFECT)).pixels, BAYER, [(51022, 7, len(warp), warp)]
        )
    )
    save(correct(photo, measure(photo)), tmp_path / "b.dng")
    assert raw_tags(tmp_path / "b.dng")[51022] == warp


@given(
    st.binary()
    | st.binary().map(lambda body: opcode_list((1, body)))
    | st.integers(0, 200).map(lambda cut: opcode_list((1, WARP))[:cut])
)
def test_any_bytes_are_opcodes_or_our_own_error(content):
    try:
        packed = opcodes.pack_opcodes(
            [opcodes.without_chromatic_part(step) for step in opcodes.parse_opcodes(content)]
        )
    except ReadError:
        return
    assert len(packed) <= len(content)


@given(
    st.sampled_from([4, 5]),
    st.binary() | st.binary(min_size=24, max_size=24).map(lambda rest: struct.pack(">3I", 0, 1, 1) + rest),
)
def test_any_bytes_mark_some_sites_as_broken(number, body):
    steps = opcodes.parse_opcodes(opcode_list((number, body)))
    assert opcodes.defects_in(steps, np.ones((4, 6), np.uint16)).shape == (4, 6)


def test_four_colour_and_monochrome_sensors_are_refused(tmp_path):
    pixels = expose(shapes()).pixels
    with pytest.raises(UnsupportedError, match="four-colour"):
        load(write_foreign_dng(tmp_path / "a.dng", pixels, np.array([[1, 4], [3, 5]]), colours=(1, 4, 3, 5)))
    with pytest.raises(UnsupportedError, match="monochrome"):
        load(write_foreign_dng(tmp_path / "b.dng", pixels))


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("raw/gopro_hero7_undecodable.gpr", "VC-5"),
        ("meta/apple_iphone12pro.dng", "truncated"),
        ("meta/panasonic_lx3.rw2", "truncated"),
    ],
)
def test_raws_that_cannot_be_decoded(name, reason):
    with pytest.raises(ReadError, match=f"{reason}.*; "):
        load(needs.shared(f"photos/{name}"))


@pytest.mark.parametrize(
    "name", ["canon_30d_efs18-55_22mm.cr2", "canon_s40_7mm_swatch.crw", "nikon_d5000_18-55vr_24mm_c.dng"]
)
def test_truncated_raws(tmp_path, name):
    content = needs.shared(f"photos/raw/{name}").read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) * 2 // 3])
    with pytest.raises(ReadError, match="damaged"):
        load(tmp_path / name)


def test_a_sensor_that_saturates_early_is_noticed():
    pixels = expose(shapes() * 2).pixels
    assert saturation(np.minimum(pixels, 13500), WHITE) == 13500
    assert saturation(expose(shapes()).pixels, WHITE) == WHITE


@pytest.mark.parametrize("pattern", [BAYER, XTRANS], ids=["Bayer", "X-Trans"])
def test_our_demosaicing_is_closer_to_the_scene_than_libraw_s(tmp_path, pattern):
    truth = shapes(SMALL, PERFECT, saturation=0.6)
    save(expose(truth, pattern), tmp_path / "b.dng")
    with rawpy.imread(str(tmp_path / "b.dng")) as raw:
        by_libraw = (
            raw.postprocess(
                use_camera_wb=True, no_auto_bright=True, gamma=(1, 1), output_bps=16, adjust_maximum_thr=0
            )
            / 65535
        )
    ours = light_of(develop_raw(load(tmp_path / "b.dng"), exposure=1.0))
    assert false_colour(ours, truth) < false_colour(by_libraw, truth)
    assert np.std(ours - truth) < np.std(by_libraw - truth)


@pytest.mark.parametrize("name", ["canon_30d_efs18-55_22mm.cr2", "canon_6d_24-105_65mm_linear_lossy.dng"])
def test_a_developed_raw_has_libraw_s_colour(tmp_path, name):
    path = needs.shared(f"photos/raw/{name}")
    save(load(path), tmp_path / "a.tif")
    developed = load(tmp_path / "a.tif")
    assert (developed.pixels.dtype, developed.icc_profile[16:20]) == (np.uint16, b"RGB ")
    with rawpy.imread(str(path)) as raw:
        expected = raw.postprocess(
            use_camera_wb=True, no_auto_bright=True, gamma=(1, 1), output_bps=16, half_size=True
        ).mean((0, 1))
    gains = light_of(developed).mean((0, 1), dtype=float) / expected
    assert gains == pytest.approx(gains.mean(), rel=0.01)


def test_a_developed_picture_cannot_become_a_dng(tmp_path):
    with pytest.raises(lcacore.WriteError, match="only a raw"):
        save(develop_raw(expose(shapes())), tmp_path / "a.dng")


@pytest.mark.parametrize("tags", ["Bayer", "its own"])
def test_a_quad_bayer_raw_is_declined_whatever_its_tags_say(tmp_path, tags):
    quad = BAYER.repeat(2, 0).repeat(2, 1)
    write_foreign_dng(tmp_path / "a.dng", expose(shapes(), quad).pixels, BAYER if tags == "Bayer" else quad)
    with pytest.raises(UnsupportedError, match="quad-Bayer"):
        load(tmp_path / "a.dng")

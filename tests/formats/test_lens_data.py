"""Makers' lens corrections: the colour part goes, and the rest is still applied."""

import functools
import json
import struct
import subprocess
from dataclasses import replace

import exiv2
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

from lcacore import Aberration, load, save
from lcacore.formats.dng.makers_warp import warp_for
from lcacore.formats.dng.opcodes import warp_planes
from lcacore.formats.dng.source import read_dng_source
from lcacore.formats.raw.source import RawFrame, RawSource, beside_a_raw
from lcacore.formats.writing import left_behind
from lcacore.metadata import lens_data
from lcacore.metadata.tags import Metadata, read_metadata
from lcacore.simulate import BAYER, BLACK, expose
from tests.support import needs, peers
from tests.support.samples import write_foreign_dng
from tests.support.scenes import SMALL

SAMPLES = {
    "Olympus": "photos/more/olympus_em10iii_12-45_catags.exv",
    "Fujifilm": "photos/meta/fuji_xt3_xf18-55.exv",
}
VIGNETTING, DISTORTION, EVERYTHING = 2, 4, 7
SHIFT = Aberration.from_coefficients(*SMALL, (1.002, 0, 0, 0), (1, 0, 0, 0))
# A barrel distortion of 4%, and a stop of vignetting.
SONY = {
    0x7032: [16, *(40 * knot**2 for knot in range(16))],
    0x7035: [32, *[3000] * 16, *[-3000] * 16],
    0x7036: [1],
    0x7037: [16, *(-3 * knot**2 for knot in range(16))],
}


def put(metadata, key, kind, words):
    value = exiv2.Value.create(kind)
    value.read(" ".join(map(str, words)))
    metadata.exif[key] = value
    return metadata


def sony(tags):
    metadata = Metadata()
    for code, values in tags.items():
        put(metadata, f"Exif.SubImage1.{code:#06x}", exiv2.TypeId.signedShort, values)
    return metadata


def metadata_of(maker):
    return sony(SONY) if maker == "Sony" else read_metadata(needs.shared(SAMPLES[maker]))


def raw_with(metadata, correction=SHIFT):
    """These samples have no pixels. They are lent a ramp, unmoved, so that only the tags differ."""
    photo = expose(
        np.broadcast_to(np.linspace(0.05, 0.45, SMALL[0])[:, None], (*SMALL[::-1], 3)), electrons=1e12
    )
    frame = RawFrame(photo.pixels, 0, 0, np.full((2, 2), BLACK))
    return replace(photo, correction=correction, source=RawSource(metadata=metadata, raw=frame))


def exiftool(path, *names):
    command = [needs.program("exiftool"), "-j", "-u", "-n", *(f"-{name}" for name in names), path]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)[0]
    return [[float(word) for word in found[name].split()] for name in names]


@pytest.mark.parametrize("suffix", [".dng", ".tif"])
def test_only_the_colour_part_of_olympus_s_tags_is_zeroed(tmp_path, suffix):
    names = "Olympus_ImageProcessing_0x150a", "Olympus_ImageProcessing_0x150c"
    distortion, colour = exiftool(needs.shared(SAMPLES["Olympus"]), *names)
    save(raw_with(metadata := metadata_of("Olympus")), tmp_path / f"a{suffix}")
    assert exiftool(tmp_path / f"a{suffix}", *names) == [distortion, [0] * 6]
    save(raw_with(metadata, None), tmp_path / f"unmoved{suffix}")
    assert exiftool(tmp_path / f"unmoved{suffix}", *names) == [distortion, colour]


@pytest.mark.parametrize(("count", "first", "last"), [(29, 10, 27), (31, 11, 30)])
def test_only_the_shifts_in_fujifilm_s_tag_are_zeroed(tmp_path, count, first, last):
    metadata = metadata_of("Fujifilm")
    put(metadata, lens_data.FUJIFILM_COLOUR, exiv2.TypeId.signedRational, ["1/2"] * count)
    save(raw_with(metadata), tmp_path / "a.dng")
    stored = read_metadata(tmp_path / "a.dng").datum(lens_data.FUJIFILM_COLOUR)
    assert [stored.toFloat(n) for n in range(count)] == [0.5 * (not first <= n <= last) for n in range(count)]


def test_sony_s_tables_are_kept_without_their_colour(tmp_path):
    save(raw_with(sony(SONY)), tmp_path / "a.dng")
    names = "DistortionCorrParams", "VignettingCorrParams", "ChromaticAberrationCorrParams"
    assert exiftool(tmp_path / "a.dng", *names) == [SONY[0x7037], SONY[0x7032], [32] + [0] * 32]


def seen_by_darktable(path, corrections):
    """The ramp along the middle row of the lens-corrected picture, as (columns, colours)."""
    needs.program("darktable-cli")
    settings = functools.partial(peers.with_embedded_lens_data, corrections=corrections)
    return peers.develop("darktable", path, path.parent, "lensfun", settings)[292:308, 10:890].mean(axis=0)


def pixels_apart(one, other):
    """The ramp's brightness tells which column of the raw a pixel came from."""
    return np.abs((one - other) / ((other[-1] - other[0]) / len(other))).max(axis=0)


def test_darktable_applies_sony_s_tables_but_for_their_colour(tmp_path):
    save(raw_with(sony(SONY)), ours := tmp_path / "ours.dng")
    save(raw_with(sony(SONY), None), unmoved := tmp_path / "unmoved.dng")
    # Where Sony's own files have the tables: beside the raw data, below a preview.
    pixels, tags = load(ours).pixels, [(code, "h", len(v), v, True) for code, v in SONY.items()]
    with tifffile.TiffFile(write_foreign_dng(original := tmp_path / "a.dng", pixels, BAYER)) as tiff:
        tags += [tag.astuple() for tag in tiff.pages.first.tags if tag.code in (33421, 33422, 50714, 50717)]
    below = [(pixels, {"photometric": "cfa", "extratags": tags})]
    write_foreign_dng(original, pixels[:96, :96], BAYER, below=below, subfiletype=1)
    wanted = seen_by_darktable(original, DISTORTION + VIGNETTING)
    assert pixels_apart(seen_by_darktable(ours, EVERYTHING), wanted).max() < 0.1
    assert pixels_apart(seen_by_darktable(unmoved, EVERYTHING), wanted).max() > 0.5


@pytest.mark.parametrize("maker", ["Sony", "Fujifilm", "Olympus"])
def test_the_warp_step_is_darktable_s_reading_of_the_maker_s_tags(tmp_path, maker):
    needs.program("darktable-cli")
    if peers.darktable_version() < (5, 0):
        pytest.skip("darktable 4.2 reads neither the warp step nor Olympus's tags")
    photo = raw_with(metadata_of(maker))
    save(photo, tags := tmp_path / "tags.dng")
    step = write_foreign_dng(tmp_path / "step.dng", photo.pixels, BAYER, [read_dng_source(tags).raw[51022]])
    with tifffile.TiffFile(tags, mode="r+") as tiff:
        tiff.pages.first.pages[0].tags[51022].overwrite(bytes(4))
    by_tags = seen_by_darktable(tags, DISTORTION)
    assert pixels_apart(seen_by_darktable(step, DISTORTION), by_tags)[1] < 0.5
    assert pixels_apart(seen_by_darktable(tags, 0), by_tags)[1] > 3


def test_a_tiff_is_said_to_lose_the_distortion_and_a_dng_is_not(tmp_path):
    photo = raw_with(metadata_of("Olympus"))
    for suffix, losses in ((".dng", []), (".tif", ["its distortion correction (a DNG keeps it)"])):
        save(photo, tmp_path / f"a{suffix}")
        assert left_behind(photo, tmp_path / f"a{suffix}") == losses


def test_a_distortion_that_was_off_is_no_loss_and_is_not_forced(tmp_path):
    photo = raw_with(sony(SONY | {0x7036: [0]}))
    save(photo, tmp_path / "a.dng")
    assert photo.source.lost_in("tiff") == ()
    assert not load(tmp_path / "a.dng").source.raw.dng.has_warp


@pytest.mark.parametrize(
    ("maker", "switch", "is_on"),
    [("Panasonic", 0, False), ("Panasonic", 0xF1, True), ("Nikon", 2, False), ("Nikon", 3, True)],
)
def test_distortion_is_left_behind_only_if_it_was_on(maker, switch, is_on):
    nikon = b"Nikon\0\1\0\0\0II*\0" + struct.pack("<IHHHIII", 8, 1, 5, 7, 84, 26, 0) + b"0100"
    key, start = {
        "Panasonic": ("Exif.PanasonicRaw.0x0119", bytes(14)),
        "Nikon": ("Exif.SubImage2.0xc7d5", nikon),
    }[maker]
    metadata = put(Metadata(), key, exiv2.TypeId.undefined, [*start, switch, *bytes(17)])
    assert len(beside_a_raw(metadata, raw_with(metadata).source.raw)) == is_on


@pytest.mark.filterwarnings("ignore:Python scripts should not")
@given(
    st.sampled_from(
        [
            *(lens_data.OLYMPUS_DISTORTION, lens_data.OLYMPUS_COLOUR, lens_data.PANASONIC_DISTORTION),
            *(lens_data.FUJIFILM_DISTORTION, lens_data.FUJIFILM_COLOUR, lens_data.NIKON_KEYS[0]),
            *("Exif.SubImage1.0x7037", "Exif.SubImage1.0x7035"),
        ]
    ),
    st.sampled_from([2, 7, 8, 10, 11]),
    st.binary(max_size=160),
)
def test_any_bytes_are_lens_data_or_none(key, kind, content):
    metadata, value = Metadata(), exiv2.Value.create(exiv2.TypeId(kind))
    value.read(content, exiv2.ByteOrder.littleEndian)
    metadata.exif.add(exiv2.ExifKey(key), value)
    metadata = lens_data.without_colour_corrections(metadata, True)
    assert lens_data.has_unread_distortion(metadata) in (True, False)
    distortion = lens_data.distortion_of(metadata)
    if step := distortion and warp_for(distortion, (0, 0, 900, 600), (900, 600)):
        assert np.isfinite(warp_planes(step)).all()

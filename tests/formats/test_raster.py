import struct
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageOps

import lcacore
from lcacore import (
    Aberration,
    Photo,
    ReadError,
    UnsupportedError,
    WriteError,
    load,
    measure,
    save,
)
from lcacore.image.orientation import upright
from lcacore.image.tone import tone_curves
from lcacore.metadata import coefficients
from lcacore.metadata.tags import RECORD_KEY, read_metadata
from lcacore.simulate import Lens
from tests.support import needs
from tests.support.samples import profile, write_picture
from tests.support.scenes import SMALL, STRONG, encoded, errors, shapes

PIXELS = np.random.default_rng(0).integers(0, 256, (101, 133, 3), np.uint8)
DEEP = PIXELS.astype(np.uint16) * 251
SLIGHT = Aberration.from_coefficients(133, 101, (1.004, 0, 0, 0), (1, 0, 0, 0))


@pytest.mark.parametrize(
    ("suffix", "pixels"),
    [
        (".tif", PIXELS),
        (".tif", DEEP),
        (".tif", (PIXELS / 200).astype(np.float32)),
        (".tif", (PIXELS / 255).astype(np.float16)),
        (".tif", np.dstack([DEEP, DEEP[..., 0]])),
        (".png", PIXELS),
        (".png", DEEP),
        (".png", np.dstack([PIXELS, PIXELS[..., 0]])),
    ],
)
def test_depth_alpha_profile_and_orientation_survive(tmp_path, suffix, pixels):
    icc = profile(2.2)
    save(Photo(pixels, orientation=6, icc_profile=icc), tmp_path / f"a{suffix}")
    back = load(tmp_path / f"a{suffix}")
    assert (back.pixels.dtype, back.orientation, back.icc_profile) == (pixels.dtype, 6, icc)
    assert np.array_equal(imagecodecs.imread(tmp_path / f"a{suffix}"), pixels)
    assert np.array_equal(back.pixels, pixels)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", [".tif", ".png", ".jpg"])
def test_every_orientation_shows_the_same_way_up(tmp_path, orientation, suffix):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(PIXELS).save(tmp_path / "a.jpg", exif=exif)
    photo = load(tmp_path / "a.jpg")
    save(photo, tmp_path / f"b{suffix}")
    with Image.open(tmp_path / f"b{suffix}") as written:
        assert np.array_equal(ImageOps.exif_transpose(written), upright(photo.pixels, orientation))


@pytest.mark.parametrize("suffix", [".tif", ".png", ".jpg"])
def test_a_camera_s_metadata_survives(tmp_path, suffix):
    photo = load(needs.shared("photos/jpeg/nikon_d70_18-70_70mm_paint.jpg"))
    save(photo, tmp_path / f"a{suffix}")
    assert load(tmp_path / f"a{suffix}").shot == photo.shot
    assert "18-70mm" in photo.shot.lens


@given(st.lists(st.floats(-0.01, 0.01), min_size=3, max_size=3), st.sampled_from([".tif", ".png", ".jpg"]))
@settings(max_examples=12)
def test_the_record_holds_the_coefficients(tmp_path, higher, suffix):
    aberration = Aberration.from_coefficients(133, 101, (1.003, *higher), (0.997, 0, 0, 0), domain="rendered")
    path = tmp_path / f"a{suffix}"
    save(lcacore.correct(Photo(PIXELS), aberration), path, overwrite=True)
    assert load(path).already_corrected
    assert (
        coefficients.from_json(coefficients.parse_records(read_metadata(path).text(RECORD_KEY).encode())[0])
        == aberration
    )


@pytest.mark.parametrize(
    "options",
    [
        {"planarconfig": "separate"},
        {"tile": (32, 48)},
        {"byteorder": ">"},
        {"compression": "lzw", "predictor": True},
        {"compression": "zlib"},
        {"compression": "packbits"},
        {"bigtiff": True},
    ],
    ids=str,
)
def test_tiff_layouts(tmp_path, options):
    stored = np.moveaxis(DEEP, -1, 0) if "planarconfig" in options else DEEP
    tifffile.imwrite(
        tmp_path / "a.tif",
        stored,
        photometric="rgb",
        extratags=[(272, "s", 0, "Scanner 9"), (274, "H", 1, 3)],
        **options,
    )
    photo = load(tmp_path / "a.tif")
    assert np.array_equal(photo.pixels, DEEP)
    save(lcacore.correct(photo, SLIGHT), tmp_path / "b.tif")
    back = load(tmp_path / "b.tif")
    assert (back.shot.camera, back.orientation) == ("Scanner 9", 3)
    assert np.array_equal(back.pixels[..., 1:], DEEP[..., 1:])


def test_a_picture_too_large_for_classic_tiff_keeps_its_record(tmp_path, monkeypatch):
    monkeypatch.setattr("lcacore.formats.tiff.writer.CLASSIC_TIFF_BYTES", 1000)
    save(lcacore.correct(Photo(DEEP, orientation=8), SLIGHT), tmp_path / "a.tif")
    back = load(tmp_path / "a.tif")
    assert (tmp_path / "a.tif").read_bytes()[:3] == b"II+"
    assert (back.already_corrected, back.orientation) == (True, 8)


def test_of_several_pages_the_first_full_one_is_used_and_that_is_said(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tiff.write(PIXELS[::4, ::4], subfiletype=1)
        tiff.write(PIXELS)
        tiff.write(PIXELS[::-1])
    photo = load(tmp_path / "a.tif")
    assert np.array_equal(photo.pixels, PIXELS)
    assert "2 pages" in photo.source.notes[0]


@pytest.mark.parametrize(
    "options",
    [{"subsampling": 0}, {"subsampling": 1}, {"subsampling": 2}, {"progressive": True}, {"keep_rgb": True}],
    ids=str,
)
def test_jpeg_kinds(tmp_path, options):
    Image.fromarray(encoded(shapes(), np.uint8)).save(tmp_path / "a.jpg", quality=95, **options)
    photo = load(tmp_path / "a.jpg")
    with Image.open(tmp_path / "a.jpg") as reference:
        assert np.abs(photo.pixels.astype(int) - reference).max() <= 2
    assert max(errors(measure(photo), STRONG)) < 0.15


@pytest.mark.parametrize("subsampling", ["411", "440"])
def test_rare_jpeg_subsampling(tmp_path, subsampling):
    (tmp_path / "a.jpg").write_bytes(
        imagecodecs.jpeg8_encode(encoded(shapes(), np.uint8), 95, subsampling=subsampling)
    )
    assert max(errors(measure(load(tmp_path / "a.jpg")), STRONG)) < 0.2


@pytest.mark.parametrize("options", [{}, {"transparency": 3}, {"bits": 4}], ids=str)
def test_palette_png(tmp_path, options):
    Image.fromarray(PIXELS).quantize(16).save(tmp_path / "a.png", **options)
    with Image.open(tmp_path / "a.png") as reference:
        assert np.array_equal(
            load(tmp_path / "a.png").pixels, reference.convert("RGBA" if "transparency" in options else "RGB")
        )


@pytest.mark.parametrize(
    ("gamma", "primaries"),
    [
        (563 / 256, (0.64, 0.33, 0.21, 0.71, 0.15, 0.06)),
        (1.8, (0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001)),
        (1.0, (0.64, 0.33, 0.3, 0.6, 0.15, 0.06)),
    ],
    ids=["Adobe RGB", "ProPhoto", "linear"],
)
def test_the_profile_s_curve_is_honoured(tmp_path, gamma, primaries):
    pixels = np.rint(shapes(saturation=0.9) ** (1 / gamma) * 65535).astype(np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", pixels, iccprofile=profile(gamma, primaries))
    photo = load(tmp_path / "a.tif")
    assert tone_curves(photo.icc_profile, pixels.dtype)[0].to_light(np.uint16([32768])) == pytest.approx(
        0.5**gamma, abs=1e-4
    )
    assert max(errors(measure(photo), STRONG)) < 0.015


@pytest.mark.parametrize(
    "icc",
    [None, b"nonsense" * 40, bytes(imagecodecs.cms_profile("srgb"))],
    ids=["untagged", "damaged", "sRGB"],
)
def test_srgb_is_the_default(icc):
    curve, levels = tone_curves(icc, np.dtype(np.uint16))[1], np.arange(65536).astype(np.uint16)
    assert curve.to_light(np.uint16([32768])) == pytest.approx(0.2140, abs=2e-4)
    assert np.array_equal(curve.from_light(curve.to_light(levels)), levels)


def test_non_square_pixels(tmp_path):
    lens = Lens((1.001, 0, 0.003, 0), (0.999, 0, -0.003, 0))
    light = shapes(SMALL, lens)
    tifffile.imwrite(tmp_path / "a.tif", encoded((light[:, ::2] + light[:, 1::2]) / 2), resolution=(150, 300))
    photo = load(tmp_path / "a.tif")
    found = measure(photo)
    assert found.red.radial_shift([0.5, 0.9]) == pytest.approx(
        Aberration.from_coefficients(*SMALL, lens.red, lens.blue).red.radial_shift([0.5, 0.9]), abs=0.03
    )
    for suffix in (".tif", ".png", ".jpg"):
        save(photo, tmp_path / f"b{suffix}")
        assert load(tmp_path / f"b{suffix}").pixel_aspect == pytest.approx(2, rel=0.001)


@pytest.mark.parametrize("name", ["A.JPG", "a.nef", "a.png", "a", "é 写真 & <b>.jpeg"])
def test_the_content_decides_not_the_name(tmp_path, name):
    Image.fromarray(PIXELS).save(tmp_path / name, "JPEG")
    assert load(tmp_path / name).pixels.shape == PIXELS.shape


def test_odd_metadata_does_not_stop_the_pixels(tmp_path):
    exif = Image.Exif()
    exif[272] = "CamXra"
    exif.get_ifd(34665)[37386] = 0.0
    Image.fromarray(PIXELS).save(tmp_path / "a.jpg", exif=exif)
    content = (tmp_path / "a.jpg").read_bytes()
    (tmp_path / "latin.jpg").write_bytes(content.replace(b"CamXra", b"Cam\xe9ra"))
    start = content.index(b"Exif\0\0") + 6
    (tmp_path / "damaged.jpg").write_bytes(content[:start] + b"\xff" * 20 + content[start + 20 :])
    assert load(tmp_path / "latin.jpg").shot == lcacore.Shot(camera="Caméra")
    for name in ("latin", "damaged"):
        save(lcacore.correct(load(tmp_path / f"{name}.jpg"), SLIGHT), tmp_path / f"{name}_out.jpg")
        assert load(tmp_path / f"{name}_out.jpg").already_corrected


def test_an_unchanged_jpeg_is_not_compressed_again(tmp_path):
    Image.fromarray(PIXELS).save(tmp_path / "a.jpg", quality=70)
    photo = load(tmp_path / "a.jpg")
    save(lcacore.correct(photo, replace(SLIGHT, status="negligible")), tmp_path / "b.jpg")
    assert np.array_equal(load(tmp_path / "b.jpg").pixels, photo.pixels)


@pytest.mark.parametrize(
    ("mode", "suffix", "reason"),
    [
        ("L", ".jpg", "grey"),
        ("L", ".png", "grey"),
        ("LA", ".png", "grey"),
        ("L", ".tif", "grey"),
        ("CMYK", ".jpg", "CMYK"),
        ("CMYK", ".tif", "CMYK"),
        ("RGB", ".ppm", "Netpbm"),
    ],
)
def test_what_cannot_be_treated_is_refused(tmp_path, mode, suffix, reason):
    Image.fromarray(PIXELS).convert(mode).save(tmp_path / f"a{suffix}")
    with pytest.raises(UnsupportedError, match=f"a{suffix}: .*{reason}.*; "):
        load(tmp_path / f"a{suffix}")


def test_sizes_are_refused_from_the_header(tmp_path):
    Image.fromarray(PIXELS[:20]).save(tmp_path / "small.png")
    content = (tmp_path / "small.png").read_bytes()
    (tmp_path / "huge.png").write_bytes(content[:16] + struct.pack(">II", 90000, 90000) + content[24:])
    for name in ("small", "large"):
        with pytest.raises(UnsupportedError, match=f"too {name}"):
            load(tmp_path / ("small.png" if name == "small" else "huge.png"))


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
@pytest.mark.parametrize("share", [0, 0.0001, 0.6])
def test_empty_and_truncated_files(tmp_path, suffix, share):
    path = write_picture(tmp_path / f"a{suffix}")
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ReadError, match="truncated" if share else "empty"):
        load(path)


def test_saving_never_replaces_the_source_nor_anything_unasked(tmp_path):
    photo = load(write_picture(tmp_path / "a.png"))
    (tmp_path / "link.png").symlink_to("a.png")
    (tmp_path / "hard.png").hardlink_to(tmp_path / "a.png")
    (tmp_path / "other.png").write_text("mine")
    for name in ("a.png", "link.png", "hard.png"):
        with pytest.raises(WriteError, match="original"):
            save(photo, tmp_path / name, overwrite=True)
    with pytest.raises(WriteError, match="exists"):
        save(photo, tmp_path / "other.png")


def test_jpeg_does_not_silently_drop_transparency(tmp_path):
    with pytest.raises(WriteError, match="transparency"):
        save(Photo(np.dstack([PIXELS, PIXELS[..., 0]])), tmp_path / "a.jpg")
    assert not list(tmp_path.iterdir())


def table_profile(gamma):
    """An ICC profile that has only a lut16 table from RGB to XYZ, with `gamma` in its input curves."""
    corners = np.indices((2, 2, 2)).reshape(3, -1).T @ np.array(
        [[0.436, 0.2225, 0.0139], [0.3851, 0.7169, 0.0971], [0.1431, 0.0606, 0.7139]]
    )
    curves = np.tile(np.linspace(0, 1, 1024) ** gamma, 3) * 65535
    numbers = np.concatenate([curves, corners.ravel() * 32768, [0, 65535] * 3]).round().astype(">u2")
    identity = (np.eye(3) * 65536).astype(">i4").tobytes()
    table = (
        b"mft2" + bytes((0, 0, 0, 0, 3, 3, 2, 0)) + identity + struct.pack(">HH", 1024, 2) + numbers.tobytes()
    )
    header = struct.pack(">I4xI", 144 + len(table), 0x02400000) + b"scnrRGB XYZ " + bytes(12) + b"acsp"
    return header.ljust(128, b"\0") + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table


def test_a_table_based_profile_is_honoured():
    for curve in tone_curves(table_profile(1.4), np.dtype(np.uint16)):
        assert curve.to_light(np.uint16([32768])) == pytest.approx(0.5**1.4, abs=1e-3)


def test_an_unusable_profile_gets_a_note(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", encoded(shapes()), iccprofile=b"nonsense" * 40)
    assert "treated as sRGB" in load(tmp_path / "a.tif").source.notes[0]

import json
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lcacore
from lca_gimp.session import SAMPLE_TYPES, Session
from lcacore import Photo, pipeline, save
from lcacore.image.orientation import upright
from tests.support.backlit import Defocus, as_jpeg, backlit
from tests.support.cli import lca
from tests.support.samples import SHOT, profile, write_picture
from tests.support.scenes import PERFECT, SMALL, STRONG, camera_jpeg, encoded, shapes

pytestmark = pytest.mark.xdist_group("headless GIMP")

DECENTRED = replace(STRONG, offset=(200.0, -90.0))
# Scripts give these by position too, so new ones go at the end.
RELEASED_PROCEDURES = {
    "plug-in-lca-correct": (
        [
            ["source", "photo"],
            ["strength", 100],
            *([f"{colour}-{part}", 0] for part in ("adjust", "x", "y") for colour in ("red", "blue")),
            ["centre-x", 50],
            ["centre-y", 50],
            ["force", False],
            ["defringe", False],
        ],
        "status",
    ),
    "plug-in-lca-learn": ([["folder", ""], ["install", False]], "log"),
}


@pytest.fixture(scope="module")
def outcomes(real_gimp):
    home, light = real_gimp.home, shapes()
    lca("correct", write_picture(home / "8.png"))
    write_picture(home / "clean.png", PERFECT)
    camera_jpeg(light, home)
    save(
        Photo(np.rint(light ** (1 / 2.2) * 65535).astype(np.uint16), icc_profile=profile(2.2)),
        home / "16.tif",
    )
    save(Photo(light, icc_profile=profile(1.0)), home / "float.tif")
    save(
        Photo(np.dstack([encoded(light, np.uint8), np.arange(540000).reshape(600, 900).astype(np.uint8)])),
        home / "alpha.png",
    )
    save(Photo(np.full(light.shape, 99, np.uint8)), home / "blank.png")
    save(as_jpeg(backlit(PERFECT, Defocus(), size=SMALL)), home / "violet.png")
    (home / "shoot").mkdir()
    save(Photo(encoded(shapes(SMALL, DECENTRED), np.uint8), SHOT, orientation=6), home / "shoot/portrait.png")
    real_gimp.batch(Path(__file__).parent / "inside/headless.py")
    return json.loads((home / "outcomes.json").read_text())


@pytest.fixture
def pixels(real_gimp, outcomes):
    def read(name, shape=SMALL[::-1]):
        assert outcomes[name]["ok"], outcomes[name]["text"]
        dtype = SAMPLE_TYPES[outcomes[name]["encoding"].split()[1]]
        return [
            np.fromfile(real_gimp.home / f"{name}.{when}", dtype).reshape(*shape, -1)
            for when in ("before", "after")
        ]

    return read


@pytest.mark.parametrize("name", ["8.png", "16.tif", "float.tif", "camera.jpg", "alpha.png"])
def test_the_result_is_the_command_line_s(real_gimp, outcomes, pixels, tmp_path, name):
    before, after = pixels(name)
    # GIMP decodes a JPEG a level or two differently, so both start from its pixels.
    save(replace(lcacore.load(real_gimp.home / name), pixels=before), tmp_path / "in.tif")
    lca("correct", tmp_path / "in.tif", "-o", tmp_path / "out.tif")
    expected = lcacore.load(tmp_path / "out.tif").pixels
    assert np.array_equal(after[..., 1::2], before[..., 1::2])
    assert not np.array_equal(after, before)
    assert np.abs(after.astype(float) - expected).max() <= (1e-5 if after.dtype.kind == "f" else 1)
    assert json.loads(outcomes[name]["record"])["red"]["peak_px"] == pytest.approx(1.5, abs=0.25)


@pytest.mark.parametrize(
    "name", ["U8_LINEAR", "U16_LINEAR", "U32_NON_LINEAR", "HALF_LINEAR", "FLOAT_NON_LINEAR", "DOUBLE_LINEAR"]
)
def test_every_precision(pixels, name):
    before, after = pixels(name)
    truth = encoded(shapes(SMALL, PERFECT), float) if "NON" in name else shapes(SMALL, PERFECT)
    white = 1 if after.dtype.kind == "f" else np.iinfo(after.dtype).max
    assert np.array_equal(after[..., 1], before[..., 1])
    assert np.std(after / white - truth) < 0.25 * np.std(before / white - truth)


def test_the_selection_and_the_layer_s_offset(pixels):
    (before, after), whole = pixels("selection"), pixels("8.png")[1]
    before[:200, :300] = whole[:200, :300]
    assert np.array_equal(after, before)


def test_the_rest_of_a_layer_and_other_layers_can_still_be_corrected(pixels):
    (before, after), whole = pixels("the rest"), pixels("8.png")[1]
    assert np.array_equal(after[:200, :300], before[:200, :300])
    assert np.abs(after.astype(int) - whole).mean() < 0.05 * np.abs(before.astype(int) - whole).mean()
    assert np.array_equal(pixels("other layer")[1][..., :3], whole)


def test_purple_fringes_go_only_when_asked_and_as_on_the_command_line(real_gimp, pixels, tmp_path):
    lca("correct", real_gimp.home / "violet.png", "--defringe", "-o", tmp_path / "out.png")
    before, after = pixels("defringed")
    assert np.array_equal(after, lcacore.load(tmp_path / "out.png").pixels)
    assert not np.array_equal(after[..., 1], before[..., 1])
    lca("correct", real_gimp.home / "violet.png", "--defringe-strength", 0.5, "-o", tmp_path / "half.png")
    assert np.array_equal(pixels("half defringed")[1], lcacore.load(tmp_path / "half.png").pixels)
    assert np.array_equal(pixels("not defringed")[1][..., 1], before[..., 1])


def test_shifts_by_hand(pixels):
    before, after = pixels("manual")
    assert np.array_equal(after[:, :-1, 0], before[:, 1:, 0])
    assert np.array_equal(after[2:, :, 2], before[:-2, :, 2])


def test_a_rotated_picture_of_unknown_origin_gets_the_library_s_radial_part(outcomes, pixels):
    assert "learned" in outcomes["learn"]["text"]
    (before, after), truth = (
        pixels("rotated", SMALL),
        upright(encoded(shapes(SMALL, PERFECT), np.uint8), 6).astype(int),
    )
    assert outcomes["rotated"]["text"] == "predicted"
    assert np.std(after - truth) < 0.7 * np.std(before - truth)


@pytest.mark.parametrize("orientation", [3, 6, 8])
def test_with_its_file_known_a_rotated_picture_gets_the_decentring_too(tmp_path, orientation):
    stored = encoded(shapes(SMALL, DECENTRED), np.uint8)
    save(Photo(stored, SHOT, orientation=orientation), tmp_path / "a.png")
    lca("learn", tmp_path / "a.png")
    before, truth = (
        upright(picture, orientation) for picture in (stored, encoded(shapes(SMALL, PERFECT), np.uint8))
    )
    session = Session(
        {
            "width": before.shape[1],
            "height": before.shape[0],
            "encoding": "R'G'B' u8",
            "profile": None,
            "file": str(tmp_path / "a.png"),
            "tags": {"Exif.Image.Orientation": "1"},
            "corrected": False,
        }
    )
    session.store_rows(0, before.tobytes())
    after = (
        pipeline.apply(
            session.photo,
            session.plan(
                defaultdict(float, {"source": "library", "strength": 100, "centre-x": 50, "centre-y": 50})
            ),
        )
        .corrected()
        .pixels
    )
    assert np.std(after.astype(int) - truth) < 0.15 * np.std(before.astype(int) - truth)


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("clean.png", "negligible"),
        *((name, "skipped") for name in ("again", "same selection", "corrected file")),
    ],
)
def test_nothing_to_do(outcomes, pixels, name, status):
    assert outcomes[name]["text"] == status
    assert np.array_equal(*pixels(name))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("grey", "greyscale"),
        ("indexed", "Image > Mode > RGB"),
        ("locked", "locked"),
        ("blank.png", "too little"),
        ("missing", "lca gimp install"),
    ],
)
def test_clear_errors(outcomes, name, words):
    assert not outcomes[name]["ok"]
    assert words in outcomes[name]["text"]


@pytest.mark.parametrize("name", RELEASED_PROCEDURES)
def test_the_released_arguments_keep_their_order_and_defaults(outcomes, name):
    arguments, result = RELEASED_PROCEDURES[name]
    assert outcomes[name]["arguments"][: len(arguments)] == arguments
    assert outcomes[name]["returns"][0] == result


def test_several_layers_each_get_a_new_one_with_a_mask_if_they_need_it(real_gimp, outcomes):
    have_masks = [False, True, False, True, False]
    assert outcomes["new layers"] == {
        "ok": True,
        "text": "measured",
        "are_untouched": True,
        "have_masks": have_masks,
    }
    assert (real_gimp.home / "new layer.after").read_bytes() == (real_gimp.home / "8.png.after").read_bytes()

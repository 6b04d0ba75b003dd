"""Each special case of the estimator, on a scene that goes wrong without it.

docs/method.md lists them. Those that are not here have their tests in test_fast.py and test_hard_scenes.py.
"""

import logging

import imagecodecs
import numpy as np
import pytest

import lcacore
from lcacore import Photo, measure
from lcacore.estimate.matching import Pyramid
from lcacore.estimate.placement import choose_tiles
from lcacore.simulate import Lens, expose
from tests.support import hard_scenes as kinds
from tests.support import needs
from tests.support.hard_scenes import FieldLens, Scene, scene
from tests.support.meters import residual_shift
from tests.support.scenes import (
    STRONG,
    THESIS,
    encoded,
    errors,
    light_of,
    render_as_scene,
    shapes,
    through_lens,
)


@pytest.mark.parametrize(
    ("kind", "seed", "form", "limit_px"),
    [
        pytest.param(
            kinds.planet, 106, "raw", 0.012, id="off-centre detail, green's noise and weak gains are left out"
        ),
        pytest.param(
            kinds.planet, 100, "raw", 0.015, id="an offset alone has a prior, and few zones count as few"
        ),
        pytest.param(kinds.cloth, 100, "raw", 0.005, id="clustered tiles count less"),
        pytest.param(kinds.sky, 104, "raw", 0.02, id="reweighting is allowed for in the covariance"),
        pytest.param(kinds.cloth, 101, "scan", 0.2, id="moire is left out"),
        pytest.param(kinds.wavy, 101, "raw", 0.055, id="the spline gets back its outliers"),
    ],
)
def test_a_simulated_scene(kind, seed, form, limit_px):
    truth = scene(kind, seed)
    assert max(truth.errors(measure(truth.raw(seed=seed) if form == "raw" else truth.scan()))) < limit_px


def test_clipped_tiles_count_less():
    assert max(errors(measure(expose(shapes() * 4)), STRONG)) < 0.018


@pytest.mark.parametrize("name", ["junkshop", "kitchen"])
def test_widespread_errors_and_sparse_patches_are_not_fitted(name):
    light = through_lens(render_as_scene(needs.shared(f"photos/clean/render_{name}.png")), THESIS)
    assert max(errors(measure(Scene(light, FieldLens()).jpeg()), THESIS)) < 0.22


def test_dull_zones_get_tiles_too():
    score = np.random.default_rng(0).lognormal(size=(60, 60)) * np.where(np.arange(60) < 30, 10, 1)
    assert np.mean(choose_tiles(score, 1, 200)[:, 0] >= 30) > 0.03


def test_clipped_places_get_few_tiles():
    light = shapes().copy()
    light[:, : light.shape[1] // 2] *= 8
    pyramid = Pyramid(expose(light))
    assert np.mean(pyramid.matcher(pyramid.full, 200).clipped) < 0.2


def test_an_ordinary_lens_needs_no_search(caplog):
    with caplog.at_level(logging.DEBUG, "lcacore"):
        measure(expose(shapes()))
    assert "no search" in caplog.text


@pytest.mark.parametrize("form", ["raw", "jpeg"])
@pytest.mark.parametrize("pitch", [4.5, 6, 9, 14])
def test_a_screen_s_stripes_are_not_the_lens(pitch, form):
    truth = scene(kinds.display, 20, pitch=pitch)
    found = measure(getattr(truth, form)())
    # Wide stripes are told by wide patches, which may leave too little else.
    assert max(truth.errors(found)) < 0.2 or (pitch > 10 and found.status == "unmeasurable")


def test_where_nearly_all_repeats_an_offset_is_not_believed():
    assert measure(scene(kinds.display, 101).raw(seed=101)).status == "unmeasurable"


def test_what_a_weave_may_hide_in_a_jpeg_is_stated():
    truth = scene(kinds.cloth, 107)
    found = measure(truth.jpeg(97))
    assert all(
        error < 3 * c.uncertainty_px for error, c in zip(truth.errors(found), found.curves, strict=True)
    )


def test_the_led_wall():
    found = measure(lcacore.load(needs.shared("hard/led_wall.jpg")))
    assert max(errors(found, Lens((1.0016, 0, -0.0004, 0), (0.9988, 0, 0.0005, 0)))) < 0.2


@pytest.mark.parametrize("contrast", [0.04, 0.15, 1])
def test_a_jpeg_gives_the_same_answer_at_any_bit_depth(contrast):
    stored = encoded(0.25 + (shapes() - 0.25) * contrast, np.uint8)
    pixels = imagecodecs.jpeg8_decode(imagecodecs.jpeg8_encode(stored, 85))
    first, *others = (measure(Photo(p)) for p in (pixels, pixels * np.uint16(257), pixels / np.float32(255)))
    assert first.status != "negligible"
    for other in others:
        assert other.status == first.status
        assert other.red.distance_to(first.red) < 0.02
        assert other.red.uncertainty_px == pytest.approx(first.red.uncertainty_px, rel=0.1)


@pytest.mark.parametrize("seed", range(100, 103))
def test_one_wavelength_is_known_in_a_jpeg(seed):
    assert measure(scene(kinds.one_wavelength, seed).jpeg()).monochromatic


def test_green_water_and_a_blue_sky_are_not_one_wavelength():
    assert not measure(expose(shapes(saturation=0) * np.float32([0.03, 1, 0.5]))).monochromatic
    assert not measure(lcacore.load(needs.shared("photos/ordinary/canon_a80_blue_sky.jpg"))).monochromatic
    diver = lcacore.load(needs.shared("photos/ordinary/canon_a720_underwater.jpg"))
    before, after = (
        light_of(photo)[..., [1, 1, 2]] for photo in (diver, lcacore.correct(diver, measure(diver)))
    )
    assert residual_shift(after) < 0.4 * residual_shift(before)

from dataclasses import replace

import numpy as np
import pytest

from lcacore import Aberration, correct, measure
from lcacore.correction.lateral import mosaic
from lcacore.model import colour_map
from lcacore.simulate import BAYER, BLACK, WHITE, XTRANS, Shape, expose, render
from tests.support.scenes import PERFECT, SMALL, STRONG, shapes, true_shift

PATTERNS = {
    "RGGB": BAYER,
    "GRBG": BAYER[:, ::-1],
    "GBRG": BAYER[::-1],
    "BGGR": BAYER[::-1, ::-1],
    "X-Trans": XTRANS,
}
TRUTH = Aberration.from_coefficients(*SMALL, STRONG.red, STRONG.blue)
every_pattern = pytest.mark.parametrize("pattern", PATTERNS.values(), ids=PATTERNS)
both_kinds = pytest.mark.parametrize("pattern", [BAYER, XTRANS], ids=["Bayer", "X-Trans"])


def mosaics(scene, pattern):
    """Before, after, and as a perfect lens would have given it."""
    photo, perfect = (expose(scene(lens), pattern, electrons=1e8) for lens in (STRONG, PERFECT))
    return [p.pixels.astype(float) for p in (photo, correct(photo, TRUTH), perfect)]


def rms(values):
    return np.sqrt(np.mean(values**2))


@every_pattern
def test_red_and_blue_land_in_place_and_green_is_untouched(pattern):
    before, after, perfect = mosaics(lambda lens: shapes(SMALL, lens), pattern)
    is_green = colour_map(pattern, *before.shape) == 1
    assert np.array_equal(after[is_green], before[is_green])
    assert rms(after - perfect) < 0.25 * rms(before - perfect)


@both_kinds
@pytest.mark.parametrize(
    ("light", "electrons"),
    [((0.7, 0.3, 0.1), 20000), ((0.01, 0.006, 0.004), 1000)],
    ids=["bright", "noisy shadow"],
)
def test_flat_areas_keep_their_colour(pattern, light, electrons):
    photo = expose(np.full((*SMALL[::-1], 3), light), pattern, electrons)
    after, colours = correct(photo, TRUTH).pixels, colour_map(pattern, *photo.pixels.shape)
    for colour in (0, 2):
        assert after[colours == colour].mean() - BLACK == pytest.approx(
            photo.pixels[colours == colour].mean() - BLACK, rel=0.01
        )


@both_kinds
def test_no_channel_is_softened(pattern):
    _, after, perfect = mosaics(lambda lens: shapes(SMALL, lens, saturation=0.6), pattern)
    step = len(pattern)
    for y, x in np.argwhere(pattern != 1):
        detail = [rms(np.diff(plane[y::step, x::step], 2)) for plane in (after, perfect)]
        assert detail[0] == pytest.approx(detail[1], rel=0.04)


@both_kinds
def test_the_borders_are_no_worse_than_they_were(pattern):
    before, after, perfect = mosaics(lambda lens: shapes(SMALL, lens), pattern)
    for edge in (np.s_[:2], np.s_[-2:], np.s_[:, :2], np.s_[:, -2:]):
        assert rms((after - perfect)[edge]) < rms((before - perfect)[edge])
    flat = expose(np.full((*SMALL[::-1], 3), (0.6, 0.4, 0.2)), pattern, electrons=1e12)
    assert np.abs(correct(flat, TRUTH).pixels.astype(int) - flat.pixels).max() <= 2


@both_kinds
def test_a_gradient_gets_no_line_along_the_border(pattern):
    def slope(lens):
        y, x = np.indices(SMALL[::-1], float)
        shifts = [true_shift(curve, (0, 0), *SMALL, x, y) for curve in (lens.red, PERFECT.red, lens.blue)]
        return np.dstack([0.4 + 0.2 * np.sin((x - s[..., 0] + y - s[..., 1]) / 12) for s in shifts])

    before, after, perfect = mosaics(slope, pattern)
    for edge in (np.s_[:1], np.s_[-1:], np.s_[:, :1], np.s_[:, -1:]):
        assert rms((after - perfect)[edge]) < 0.8 * rms((before - perfect)[edge])


@both_kinds
def test_clipped_highlights_stay_clipped_and_get_no_halo(pattern):
    lamps = [Shape(450, 300, 900, 600, 0, (0.02,) * 3)] + [
        Shape(x, y, 14, 14, 0, (8,) * 3, True) for x in range(45, 900, 81) for y in range(40, 600, 75)
    ]
    before, after, perfect = mosaics(lambda lens: render(lamps, *SMALL, lens), pattern)
    cores = render([replace(lamp, half_width=9) for lamp in lamps[1:]], *SMALL, PERFECT)[..., 1] > 4
    assert np.all(after[cores] == WHITE)
    night = expose(np.full((*SMALL[::-1], 3), 0.02), pattern, electrons=1e12).pixels.astype(float)
    assert np.quantile((after - BLACK) / (night - BLACK), 0.0001) > 0.75
    assert rms(np.sqrt(after) - np.sqrt(perfect)) < 0.45 * rms(np.sqrt(before) - np.sqrt(perfect))


def test_a_hot_pixel_stays_one_pixel():
    photo = expose(np.full((*SMALL[::-1], 3), 0.05), electrons=1e8)
    photo.pixels[40, 60] = 12000
    assert np.argwhere(np.abs(correct(photo, TRUTH).pixels.astype(int) - photo.pixels) > 10).tolist() == []


@both_kinds
def test_odd_sizes_and_threads_make_no_difference(pattern, monkeypatch):
    photo = expose(shapes()[:599, :897], pattern)
    threaded = correct(photo, TRUTH).pixels
    monkeypatch.setenv("LCA_THREADS", "1")
    monkeypatch.setattr(mosaic, "STRIP_ROWS", 6000)
    assert np.abs(correct(photo, TRUTH).pixels.astype(int) - threaded).max() <= 1


def test_the_brightest_sample_keeps_its_value():
    lamp = Shape(821, 60, 1.5, 1.5, 0, (0.2, 0.2, 1.4), disc=True)
    photo = expose(render([lamp], *SMALL, STRONG), electrons=1e8)
    assert correct(photo, TRUTH).pixels.max() == photo.pixels.max() < WHITE


@pytest.mark.parametrize("size", [(889, 600), (900, 589), (889, 301)])
def test_a_last_cell_of_one_line(size):
    photo = expose(shapes())
    photo = replace(photo, pixels=photo.pixels[: size[1], : size[0]])
    fixed = correct(photo, found := measure(photo))
    assert measure(fixed).red.rms_px < 0.1 * found.red.rms_px

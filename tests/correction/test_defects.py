"""What the sensor, and not the lens, put into a raw stays for the converter to mend."""

from dataclasses import replace

import numpy as np
import pytest

from lcacore import correct, save
from lcacore.model import colour_map
from lcacore.simulate import BLACK, WHITE, expose
from tests.correction.test_mosaic import TRUTH, both_kinds
from tests.support import needs
from tests.support.hard_scenes import bad_sites_left, night_with_warm_sites
from tests.support.scenes import PERFECT, SMALL, STRONG, shapes

LATTICE = np.s_[20:-20:17, 20:-20:19]


@both_kinds
@pytest.mark.parametrize(
    ("sky", "sites", "gain", "added"),
    [(0.01, LATTICE, 1, 0.03), (0.4, LATTICE, 0, 0), (0.4, np.s_[21:-20:12, 21:-20:4], 0.55, 0)],
    ids=["warm", "dead", "autofocus"],
)
def test_a_defect_stays_where_it_is_and_does_not_spread(pattern, sky, sites, gain, added):
    sound = expose(np.full((*SMALL[::-1], 3), sky), pattern)
    pixels = sound.pixels.copy()
    pixels[sites] = (pixels[sites].astype(float) - BLACK) * gain + added * (WHITE - BLACK) + BLACK
    after, expected = (
        correct(replace(sound, pixels=p), TRUTH).pixels.astype(float) for p in (pixels, sound.pixels)
    )
    expected[sites] = pixels[sites]
    size = np.abs(pixels[sites].astype(float) - sound.pixels[sites]).mean()
    assert np.count_nonzero(np.abs(after - expected) > 0.25 * size) < 0.05 * pixels[sites].size


@both_kinds
@pytest.mark.parametrize("edge", [np.s_[:, -4:], np.s_[:7], np.s_[:, :1]], ids=["right", "top", "left"])
@pytest.mark.parametrize("rubbish", ["white", "zero", "noise"])
def test_rubbish_at_an_edge_stays_there(pattern, edge, rubbish):
    sound = expose(0.3 + 0.1 * shapes(), pattern)
    pixels = sound.pixels.copy()
    pixels[edge] = {
        "white": WHITE,
        "zero": 0,
        "noise": np.random.default_rng(0).integers(0, WHITE, pixels[edge].shape),
    }[rubbish]
    after, expected = (
        correct(replace(sound, pixels=p), TRUTH).pixels.astype(int) for p in (pixels, sound.pixels)
    )
    expected[edge] = pixels[edge]
    assert np.abs(after - expected).max() < 0.06 * WHITE


@both_kinds
@pytest.mark.parametrize("sigma", [0.6, 0.9])
def test_sharp_stars_keep_their_colour_and_gain_no_dark_specks(pattern, sigma):
    places = np.mgrid[30:570:18, 30:870:18] + np.random.default_rng(0).uniform(0, 6, (2, 30, 47))

    def night(lens):
        planes = []
        for channel in range(3):
            x, y = lens.seen(channel, *SMALL)
            nearest = places[
                :, ((y - 24) // 18).astype(int).clip(0, 29), ((x - 24) // 18).astype(int).clip(0, 46)
            ]
            planes.append(
                0.004 + 0.6 * np.exp(-((y - nearest[0]) ** 2 + (x - nearest[1]) ** 2) / (2 * sigma**2))
            )
        return expose(np.dstack(planes), pattern, electrons=1e6)

    after, perfect = (p.pixels - float(BLACK) for p in (correct(night(STRONG), TRUTH), night(PERFECT)))
    for colour in (0, 2):
        own = colour_map(pattern, *after.shape) == colour
        sky = np.median(perfect[own])
        assert np.sum(after[own] - sky) == pytest.approx(np.sum(perfect[own] - sky), rel=0.03)
        assert np.count_nonzero(after[own] < 0.6 * sky) < 0.01 * places[0].size


def test_rawtherapee_still_removes_warm_sites(tmp_path):
    needs.program("rawtherapee-cli")
    photo, sites = night_with_warm_sites(SMALL, STRONG)
    left = []
    for version in (photo, correct(photo, TRUTH)):
        save(version, tmp_path / "a.dng", overwrite=True)
        left.append(bad_sites_left(tmp_path / "a.dng", sites, tmp_path))
    assert left[0] < 0.2 * len(sites[0])
    assert left[1] <= left[0] + 0.05 * len(sites[0])

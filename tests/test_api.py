"""What a program can get wrong gets an error that says so."""

import logging
from dataclasses import replace

import numpy as np
import pytest

from lcacore import Aberration, Library, Photo, UnsupportedError, correct, load, measure, save
from tests.support.samples import SHOT
from tests.support.scenes import SMALL, STRONG, encoded, shapes

LENS = Aberration.from_coefficients(*SMALL, STRONG.red, STRONG.blue)


@pytest.mark.parametrize(
    ("shape", "dtype"),
    [((100, 150), "u1"), ((3, 100, 150), "u1"), ((100, 150, 3), "i4"), ((100, 150, 3), "?")],
)
def test_an_array_that_is_no_picture(shape, dtype):
    with pytest.raises(UnsupportedError, match=r"shape|convert"):
        Photo(np.zeros(shape, dtype))


def test_a_tiny_array():
    for action in (measure, lambda photo: correct(photo, LENS)):
        with pytest.raises(UnsupportedError, match="too small"):
            action(Photo(np.zeros((20, 30, 3), np.uint8)))


@pytest.mark.parametrize("red", [[0, 0, 0, 0], [np.nan, 0, 0, 0], [1, 0]])
def test_impossible_coefficients(red):
    with pytest.raises(ValueError, match="coefficients"):
        Aberration.from_coefficients(*SMALL, red, [1, 0, 0, 0])


def test_a_centre_may_be_any_pair_of_numbers(tmp_path):
    photo = Photo(encoded(shapes()))
    save(correct(photo, measure(photo, centre=np.array([440, 310]))), tmp_path / "a.tif")
    assert load(tmp_path / "a.tif").already_corrected
    with pytest.raises(UnsupportedError, match="optical centre"):
        measure(photo, centre=(np.nan, 0))


def test_the_library_keeps_domains_apart_and_corrects_nothing_twice():
    photo = Photo(encoded(shapes()), SHOT)
    found = measure(photo)
    with Library() as library:
        with pytest.raises(ValueError, match="own measurement"):
            library.learn(photo, replace(found, domain="sensor"))
        library.learn(photo, found)
        blank = correct(Photo(np.full_like(photo.pixels, 99), SHOT), LENS)
        assert blank.correction.domain == "rendered"
        assert library.combine(blank, measure(blank)).status == "unmeasurable"


def test_tifffile_still_logs_for_the_program_that_uses_lca(tmp_path, caplog):
    save(Photo(encoded(shapes())), tmp_path / "a.tif")
    load(tmp_path / "a.tif")
    logging.getLogger("tifffile").warning("for the program")
    assert caplog.messages == ["for the program"]

import numpy as np
import pytest
from scipy import ndimage

import lcacore
from lcacore import Aberration, Photo, correct, measure
from lcacore.correction.lateral.patches import find_visibility
from lcacore.correction.lateral.planes import correct_planes
from lcacore.image.resample import Warp
from lcacore.image.tone import tones_of
from lcacore.image.visibility import Visibility
from tests.support import needs
from tests.support.meters import excess, false_colour, residual_shift
from tests.support.scenes import PERFECT, SMALL, STRONG, camera_jpeg, encoded, light_of, shapes

TRUTH = Aberration.from_coefficients(*SMALL, STRONG.red, STRONG.blue)


@pytest.mark.parametrize("saturation", [0.2, 0.9])
def test_a_camera_jpeg_loses_half_its_excess_false_colour(tmp_path, saturation):
    truth = shapes(SMALL, PERFECT, saturation=saturation)
    perfect = false_colour(light_of(lcacore.load(camera_jpeg(truth, tmp_path))), truth)
    photo = lcacore.load(camera_jpeg(shapes(SMALL, STRONG, saturation=saturation), tmp_path))
    before, after = (
        excess(false_colour(light_of(p), truth), perfect) for p in (photo, correct(photo, measure(photo)))
    )
    assert after < 0.5 * before


def test_the_treatment_follows_the_picture_not_the_file(tmp_path):
    demosaiced, scanned = (
        Photo(lcacore.load(camera_jpeg(shapes(), tmp_path)).pixels),
        Photo(encoded(shapes(), np.uint8)),
    )
    visibilities = [find_visibility(p.pixels, tones_of(p), 0, Warp(TRUTH.red)) for p in (demosaiced, scanned)]
    assert visibilities[0].aligned > 0.8
    assert visibilities[1] == Visibility()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_a_scan_is_warped_in_full_and_green_and_alpha_stay(dtype):
    pixels, truth = (encoded(shapes(SMALL, lens), dtype) for lens in (STRONG, PERFECT))
    pixels = np.dstack([pixels, pixels[::-1, :, 0]])
    after = correct(Photo(pixels), TRUTH).pixels
    assert after.dtype == dtype
    assert np.array_equal(after[..., 1::2], pixels[..., 1::2])
    errors = [
        np.std(picture[5:-5, 5:-5, :3].astype(float) - truth[5:-5, 5:-5]) for picture in (after, pixels)
    ]
    assert errors[0] < 0.1 * errors[1]


def test_flat_values_come_back_exactly():
    for value in (0, 1, 37, 255):
        flat = np.full((*SMALL[::-1], 3), value, np.uint8)
        assert np.array_equal(correct(Photo(flat), TRUTH).pixels, flat)


def test_floats_keep_their_holes_and_their_range():
    pixels = encoded(shapes(), np.float32)
    pixels[100:140, 100:140], pixels[300:340, 100:140] = 7.5, -0.25
    pixels[200, 200], pixels[50, 700, 0], pixels[500, 50, 1] = np.nan, np.inf, np.nan
    found = measure(Photo(pixels))
    after = correct(Photo(pixels), found).pixels
    assert found.red.peak_px == pytest.approx(TRUTH.red.peak_px, abs=0.03)
    assert np.array_equal(np.isfinite(after), np.isfinite(pixels))
    assert after[[120, 320], 120, 0] == pytest.approx([7.5, -0.25], abs=1e-4)


def test_the_meter_reads_a_known_shift():
    light = shapes(SMALL, PERFECT).copy()
    for channel, shift in ((0, (0, 0.4)), (2, (-0.3, 0))):
        light[..., channel] = ndimage.shift(light[..., channel], shift, mode="mirror")
    assert residual_shift(light, zones=(3, 4)) == pytest.approx(0.5, rel=0.05)
    assert residual_shift(shapes(SMALL, PERFECT), zones=(3, 4)) < 0.02


def test_the_real_jpegs():
    left = []
    for path in sorted(needs.shared("photos/jpeg").iterdir()):
        photo = lcacore.load(path)
        left.append(
            residual_shift(light_of(correct(photo, measure(photo)))) / residual_shift(light_of(photo))
        )
    assert np.median(left) <= 0.35
    assert max(left) <= 1


def test_the_demosaicer_s_errors_along_a_fringe_are_damped(tmp_path):
    truth = shapes(SMALL, PERFECT)
    perfect = false_colour(light_of(lcacore.load(camera_jpeg(truth, tmp_path))), truth)
    photo = lcacore.load(camera_jpeg(shapes(), tmp_path))
    before, after = (
        excess(false_colour(light_of(p), truth), perfect) for p in (photo, correct(photo, TRUTH))
    )
    # Moving the coarse detail alone leaves 0.41.
    assert after < 0.33 * before


def test_a_scan_gets_no_dark_ring_beside_a_highlight():
    pixels = np.full((*SMALL[::-1], 3), 80, np.uint8)
    pixels[40:90, 800:850] = 255
    tones, warp = tones_of(Photo(pixels)), Warp(TRUTH.red)
    # The plain filter dips to 37.
    assert correct_planes(pixels, tones, [0], {0: (warp, Visibility())})[0][50:80].min() >= 75

"""The cache of compiled kernels, and the filters that only speed shaped."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

import lcacore
from lcacore.correction.lateral.lost_detail import HIGHLIGHT_REACH, with_lost_detail
from lcacore.image import compiled
from lcacore.image.compiled import kernel
from lcacore.image.filters import gaussian_taps, smooth
from lcacore.image.site_filter import SiteFilter
from lcacore.simulate import BAYER, XTRANS, expose
from tests.support import fringes
from tests.support.backlit import as_jpeg, backlit

RANDOM = np.random.default_rng(0)
TABLE = np.array([1])
SCRIPT = """
import sys, numpy as np
from lcacore.image.sqrt_encoding import signed_sqrt
print(signed_sqrt(np.array([-4.0]))[0], "numba" in sys.modules)
"""


def test_a_cached_kernel_needs_no_numba_and_a_damaged_one_is_built_again(tmp_path):
    def run(cache=tmp_path):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        return subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True).split()

    assert (run(), run()) == (["-2.0", "True"], ["-2.0", "False"])
    (cached,) = tmp_path.iterdir()
    cached.write_bytes(cached.read_bytes()[:-200])
    assert run() == run(cached / "cannot be made") == ["-2.0", "True"]


@pytest.mark.parametrize(
    ("setting", "printed", "kept"),
    [({"NUMBA_OPT": "1"}, ["-2.0", "True"], 2), ({"NUMBA_DISABLE_JIT": "1"}, ["-2.0", "False"], 1)],
    ids=["other code is kept apart", "plain Python compiles nothing"],
)
def test_numba_s_settings(tmp_path, setting, printed, kept):
    for more in ({}, setting):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)} | more
        said = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True).split()
    assert (said, len(os.listdir(tmp_path))) == (printed, kept)


def test_a_changed_table_is_not_served_from_the_cache(monkeypatch):
    def first(unused: int) -> "int":
        return TABLE[0]

    assert kernel(first)(0) == 1
    monkeypatch.setitem(globals(), "TABLE", np.array([2]))
    assert compiled._cache_file(first, ((np.dtype(int), 0),)).exists() is False


@pytest.mark.parametrize("form", ["jpeg", "raw", "x-trans"])
def test_plain_python_gives_what_the_kernels_give(tmp_path, monkeypatch, form):
    light = fringes.with_halo(backlit(size=fringes.SIZE))[200:296, 300:396]
    photo = as_jpeg(light) if form == "jpeg" else expose(light, XTRANS if form == "x-trans" else BAYER)
    lens = lcacore.Aberration.from_coefficients(96, 96, (1.01, 0, 0, 0), (1, 0, 0, 0))
    for name, setting in (("compiled", "0"), ("plain", "1")):
        monkeypatch.setenv("NUMBA_DISABLE_JIT", setting)
        fixed = lcacore.correct(photo, lens, defringe=True)
        for suffix in (".tif", ".dng")[: 1 + (form != "jpeg")]:
            lcacore.save(fixed, tmp_path / f"{name}{suffix}")
    monkeypatch.delenv("NUMBA_DISABLE_JIT")
    for path in tmp_path.glob("plain.*"):
        plain, fast = (lcacore.load(each).pixels for each in (path, path.with_stem("compiled")))
        assert np.abs(plain.astype(int) - fast).mean() < 1e-4 * fast.max()


def test_a_kernel_refuses_what_would_crash_it():
    with pytest.raises(ValueError, match="contiguous"):
        kernel(len)(np.zeros(8)[::2])

    @kernel
    def allocating(count: int) -> "int":
        return np.arange(count).cumsum()[-1]

    with pytest.raises(TypeError, match="makes an array"):
        allocating(3)


@pytest.mark.parametrize("sigma", [0.3, 0.6, 1.0, 1.3, 1.6, 4.0])
def test_smoothing_at_every_radius(sigma):
    plane, taps = RANDOM.random((9, 70), np.float32), gaussian_taps(sigma)
    expected = ndimage.gaussian_filter(plane, sigma, mode="nearest", radius=len(taps) - 1)
    assert np.allclose(smooth(plane, taps), expected, atol=1e-6)


def test_a_site_filter_is_a_sum_with_a_floor():
    weights = RANDOM.normal(size=(6, 6, 7, 7)) * (RANDOM.random((6, 6, 7, 7)) < 0.3)
    floors, padded = RANDOM.random(weights.shape) < 0.3, RANDOM.random((29, 47), np.float32)
    windows = sliding_window_view(padded, (7, 7))
    sites = np.ix_(np.arange(23) % 6, np.arange(41) % 6)
    lowest = windows.min(axis=(2, 3), where=floors[sites], initial=np.inf)
    expected = np.maximum(np.sum(windows * weights[sites], axis=(2, 3)), lowest)
    assert np.allclose(SiteFilter(weights, floors).apply(padded), expected, atol=1e-5)


def test_only_near_a_highlight_is_lost_detail_limited():
    moved, moved_green, green = RANDOM.uniform(0.1, 0.5, (3, 40, 300)).astype(np.float32)
    moved_green[[0, 20, 39], [299, 127, 3]] = 1
    limited, free = (
        with_lost_detail(moved, moved_green, green, np.ones(2) / 3, 2, top, 9) for top in (0.9, 9)
    )
    floor = np.minimum(green / ndimage.minimum_filter(moved_green, 5), 1) * ndimage.minimum_filter(moved, 5)
    near = ndimage.maximum_filter(moved_green == 1, 5 + 2 * HIGHLIGHT_REACH)
    assert np.allclose(limited, np.where(near, np.maximum(free, floor), free), atol=1e-5)
    assert not np.allclose(limited, free)

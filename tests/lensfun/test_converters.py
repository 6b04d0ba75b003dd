"""Learn, install, develop: the converters must find and apply our profile by themselves."""

import numpy as np
import pytest

from tests.support import needs, peers
from tests.support.cli import lca
from tests.support.meters import residual_shift


def with_everything(settings):
    return settings.replace("Distortion=false", "Distortion=true").replace("Vignette=false", "Vignette=true")


def displacement(first, second):
    cross = np.fft.fft2(first) * np.fft.fft2(second).conj()
    peaks = np.fft.fftshift(np.fft.ifft2(cross / np.abs(cross)).real)
    return np.linalg.norm(np.unravel_index(peaks.argmax(), peaks.shape) - np.array(peaks.shape) // 2)


@pytest.mark.parametrize("converter", peers.PROGRAMS)
def test_the_converter_applies_our_profile_and_keeps_the_stock_corrections(tmp_path, converter):
    needs.program(peers.PROGRAMS[converter])
    raw, environment = (
        needs.shared("photos/raw/nikon_d5000_18-55vr_24mm_a.dng"),
        peers.home_environment(tmp_path),
    )
    plain, stock = (
        peers.develop(converter, raw, tmp_path, mode, with_everything) for mode in ("base", "lensfun")
    )
    lca("learn", raw, env=environment)
    lca("lensfun", "install", env=environment)
    ours = peers.develop(converter, raw, tmp_path, "lensfun", with_everything)
    before = residual_shift(stock)
    # Green shows the distortion and vignetting: as with the stock entry, and unlike without it.
    # Automatic scaling also makes room for the TCA, which moves the corners by two pixels.
    ours_corner, stock_corner, plain_corner = (p[2200:2712, 200:712, 1] for p in (ours, stock, plain))
    assert displacement(ours_corner, stock_corner) < displacement(plain_corner, stock_corner) / 4
    assert ours_corner.mean() == pytest.approx(stock_corner.mean(), rel=0.01)
    assert ours_corner.mean() > 1.1 * plain_corner.mean()
    assert residual_shift(ours) <= 0.2 * before


@pytest.mark.parametrize("converter", peers.PROGRAMS)
@pytest.mark.parametrize("name", ["canon_g2_7mm_chart_a.crw", "canon_30d_efs18-55_22mm.cr2"])
def test_what_install_says_of_a_converter_is_what_it_does(tmp_path, converter, name):
    needs.program(peers.PROGRAMS[converter])
    raw, environment = needs.shared(f"photos/raw/{name}"), peers.home_environment(tmp_path)
    lca("learn", raw, env=environment)
    said = lca("lensfun", "install", env=environment).stdout.lower()
    is_promised = f"{converter} will find it" in said
    if converter == "rawtherapee" and not is_promised and peers.rawtherapee_version() >= (5, 10):
        pytest.skip("what is said is about older versions")
    before, after = (residual_shift(peers.develop(converter, raw, tmp_path, m)) for m in ("base", "lensfun"))
    print(name, converter, before, after)
    assert (after < 0.6 * before) == is_promised

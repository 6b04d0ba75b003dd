"""Our DNGs in the real converters."""

import pytest
import rawpy

from lcacore import load, save
from lcacore.simulate import expose
from tests.support import needs, peers
from tests.support.meters import excess, false_colour, residual_shift
from tests.support.samples import corrected
from tests.support.scenes import FOUR_MP, PERFECT, TYPICAL, shapes

CR2, CRW, DNG = "canon_30d_efs18-55_22mm.cr2", "canon_s40_7mm_box_b.crw", "nikon_d5000_18-55vr_24mm_a.dng"
# Our DNG's brightness over the original's, where a converter is known to read the original in its own way.
KNOWN_GAINS = {
    ("rawtherapee", CR2): ([1.103, 1.102, 1.101], "RawTherapee expects 4095 where this frame clips at 3398"),
    ("rawtherapee 5.11", CR2): ([1.085, 1.102, 1.1], "so does 5.11, and it gives the original more red"),
    ("rawtherapee 5.11", CRW): ([1.92, 1.947, 1.948], "RawTherapee 5.11 shows this original darker"),
}


@pytest.fixture(params=peers.PROGRAMS)
def converter(request):
    needs.program(peers.PROGRAMS[request.param])
    return request.param


@pytest.mark.parametrize(
    "name",
    [
        CR2,
        CRW,
        DNG,
        "canon_g2_7mm_chart_a.crw",
        "canon_550d_magiclantern_nolens.dng",
        "canon_6d_24-105_65mm_linear_lossy.dng",
    ],
)
def test_libraw_renders_the_original_s_colour_and_brightness(tmp_path, name):
    means = []
    for path in (source := needs.shared(f"photos/raw/{name}"), corrected(source, tmp_path)):
        with rawpy.imread(str(path)) as raw:
            means.append(
                raw.postprocess(
                    use_camera_wb=True, no_auto_bright=True, gamma=(1, 1), output_bps=16, half_size=True
                ).mean((0, 1))
            )
    # At this frame's ISO speed the 30D clips at 3398, where LibRaw expects 4095. Black is 128.
    gain = (4095 - 128) / (3398 - 128) if name == CR2 else 1
    assert means[1] == pytest.approx(gain * means[0], rel=0.01)
    assert load(tmp_path / "ours.dng").shot == load(source).shot


@pytest.mark.parametrize("name", [CR2, CRW, DNG])
def test_converters_render_the_original_s_colour_and_brightness(tmp_path, converter, name):
    source = needs.shared(f"photos/raw/{name}")
    original, ours = (
        peers.develop(converter, path, tmp_path, None) for path in (source, corrected(source, tmp_path))
    )
    gains = ours.mean((0, 1), dtype=float) / peers.same_area(original, ours, source).mean((0, 1), dtype=float)
    is_new_rawtherapee = converter == "rawtherapee" and peers.rawtherapee_version() >= (5, 11)
    known = KNOWN_GAINS.get(("rawtherapee 5.11" if is_new_rawtherapee else converter, name))
    if known and gains != pytest.approx(1, rel=0.01):
        assert gains == pytest.approx(known[0], rel=0.01)
        pytest.xfail(known[1])
    assert gains == pytest.approx(1, rel=0.01)


def test_less_shift_is_left_than_by_the_converter_s_own_correction(tmp_path, converter):
    source = needs.shared(f"photos/raw/{CR2}")
    ours, theirs = (
        peers.develop(converter, corrected(source, tmp_path), tmp_path),
        peers.develop(converter, source, tmp_path, "auto"),
    )
    assert residual_shift(ours) < 0.7 * residual_shift(theirs)


def test_less_false_colour_is_left_than_by_the_converter_s_own_correction(tmp_path, converter):
    truth = shapes(FOUR_MP, PERFECT, saturation=0.6)
    save(expose(truth), tmp_path / "perfect.dng")
    save(expose(shapes(FOUR_MP, TYPICAL, saturation=0.6)), tmp_path / "a.dng")
    perfect, theirs, ours = (
        false_colour(peers.develop(converter, path, tmp_path, mode), truth)
        for path, mode in (
            (tmp_path / "perfect.dng", "base"),
            (tmp_path / "a.dng", "auto"),
            (corrected(tmp_path / "a.dng", tmp_path), "base"),
        )
    )
    assert excess(ours, perfect) < 0.45 * excess(theirs, perfect)

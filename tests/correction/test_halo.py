"""Purple fringes go, and real colours stay."""

import json
from dataclasses import replace

import numpy as np
import pytest

import lcacore
from lcacore import Photo, correct, measure, pipeline, simulate
from lcacore.correction import Removal, find_fringes, without_fringes
from lcacore.correction.halo import finding, network
from lcacore.formats.coded_colour import PQ, CodedColour, profile_for
from lcacore.image.tone import tone_curves
from lcacore.metadata.tags import RECORD_KEY, read_metadata
from lcacore.model import Region, Stroke, bounds_of
from lcacore.pipeline.analysis import exposure_of
from lcacore.simulate import BAYER, XTRANS, expose, render
from tests.support import fringes, needs
from tests.support.backlit import SHIFT, Defocus, as_jpeg, backlit, finished, spread
from tests.support.cli import lca, records
from tests.support.meters import beside_highlights, cielab, colour_distances, colour_error, purple
from tests.support.scenes import camera_jpeg, demosaiced, encoded, light_of

# ITU-R BT.2087.
TO_BT2020 = np.float32([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.088, 0.8956]])


def defringed(photo, **options):
    return correct(photo, measure(photo), defringe=True, **options)


def without_halo(photo, strength=1.0, spared=()):
    """With its shift left as it is."""
    found = find_fringes(photo, exposure_of(photo))
    return replace(photo, pixels=without_fringes(photo, found, Removal(strength, spared), bounds_of(photo)))


@pytest.fixture(scope="module")
def leaves():
    """A small picture with a halo and no shift."""
    return as_jpeg(fringes.with_halo(backlit(size=fringes.SIZE)))


@pytest.fixture(scope="module")
def truth():
    return light_of(as_jpeg(backlit()))


@pytest.fixture(scope="module")
def violet():
    return as_jpeg(backlit(SHIFT, Defocus()))


@pytest.mark.parametrize("defocus", [Defocus(6, 0.12), Defocus(10, 0.07), Defocus(10, 0.25, 0.5)], ids=str)
def test_a_backlit_jpeg_loses_most_of_its_colour_error(truth, defocus):
    photo = as_jpeg(backlit(SHIFT, defocus))
    halo = measure(photo).halo
    # A disc's standard deviation along one axis is half its radius.
    assert (halo.status, halo.width_px) == ("measured", pytest.approx(defocus.radius / 2, rel=0.3))
    assert halo.red < halo.blue
    assert colour_error(light_of(defringed(photo)), truth) < 0.45 * colour_error(light_of(photo), truth)


@pytest.mark.parametrize("pattern", [BAYER, XTRANS], ids=["Bayer", "X-Trans"])
def test_a_raw_is_defringed_before_demosaicing(pattern):
    perfect, photo = (expose(light, pattern) for light in (backlit(), backlit(SHIFT, Defocus())))
    truth, before, after = (finished(demosaiced(raw)) for raw in (perfect, photo, defringed(photo)))
    assert colour_error(after, truth) < 0.45 * colour_error(before, truth)


def test_a_picture_that_was_never_a_mosaic_is_defringed():
    """Wine runs this one, so it must do without LibRaw."""
    light = backlit(size=fringes.SIZE)
    perfect, photo = (Photo(encoded(finished(each), np.uint8)) for each in (light, fringes.with_halo(light)))
    truth, before, after = map(light_of, (perfect, photo, without_halo(photo)))
    assert colour_error(after, truth) < 0.5 * colour_error(before, truth)


def test_magenta_before_the_focus_and_green_behind_it_both_go():
    page = lcacore.load(needs.shared("hard/bokeh_text.jpg"))
    before, after = (cielab(light_of(photo))[..., 1] for photo in (page, without_halo(page)))
    for side in (before > 3, before < -3):
        assert np.linalg.norm(after[side]) < 0.5 * np.linalg.norm(before[side])


def share_left(seen, perfect):
    photo = as_jpeg(seen)
    return fringes.false_colour_left(
        light_of(without_halo(photo)), light_of(photo), light_of(as_jpeg(perfect))
    )


def test_green_rims_on_highlights_out_of_focus_go():
    lamps = fringes.lamps_for_discs(14, seed=3)
    assert share_left(*(fringes.out_of_focus(lamps, radii) for radii in ((12, 14, 11.5), (14, 14, 14)))) < 0.5


def test_a_red_halo_goes():
    assert share_left(*fringes.one_colour_apart(fringes.white_letters(), "red")) < 0.5


def test_lipstick_beside_teeth_keeps_its_colour():
    faces = lcacore.load(needs.shared("hard/lips.jpg"))
    assert np.sum(colour_distances(light_of(without_halo(faces)), light_of(faces)) > 5) < 20


@pytest.mark.parametrize("scene", [fringes.stars, fringes.glints_on_water])
def test_halos_round_points_of_light_go(scene):
    photo, truth = as_jpeg(fringes.with_halo(scene())), light_of(as_jpeg(scene()))
    assert fringes.false_colour_left(light_of(without_halo(photo)), light_of(photo), truth) < 0.5


@pytest.mark.parametrize("seed", range(3))
def test_a_perfect_lens_s_picture_is_unharmed(seed):
    light = backlit(seed=seed, size=fringes.SIZE)
    photo, raw = as_jpeg(light), expose(light)
    assert np.mean(colour_distances(light_of(without_halo(photo)), light_of(photo)) > 5) <= 0.001
    before, after = (finished(demosaiced(each)) for each in (raw, without_halo(raw)))
    assert np.mean(colour_distances(after, before) > 5) <= 0.001


@pytest.mark.parametrize("name", fringes.LAMP_COLOURS)
def test_coloured_lamps_keep_their_glow(name):
    photo = as_jpeg(fringes.fairy_lights(fringes.LAMP_COLOURS[name]))
    assert fringes.drained(light_of(without_halo(photo)), light_of(photo), np.True_) < 0.1


@pytest.mark.parametrize("name", fringes.PETAL_COLOURS)
def test_flowers_against_the_sky_keep_their_colour(name):
    light, flowers = fringes.blossoms(fringes.PETAL_COLOURS[name])
    after = light_of(without_halo(as_jpeg(fringes.with_halo(light))))
    assert fringes.drained(after, light_of(as_jpeg(light)), flowers) < 0.1


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_alpha_and_places_without_a_fringe_keep_every_bit(leaves, dtype):
    random, white = np.random.default_rng(0), 1 if dtype == np.float32 else np.iinfo(dtype).max
    beside = random.normal((0.45, 0.4, 0.3), 0.04, leaves.pixels.shape)
    colours = np.hstack([leaves.pixels / 255, beside])
    pixels = (np.dstack([colours, random.random(colours.shape[:2])]) * white).astype(dtype)
    after = without_halo(Photo(pixels)).pixels
    changed = (after != pixels).any(axis=2)
    assert after.dtype == dtype
    assert np.array_equal(after[..., 3], pixels[..., 3])
    assert not changed[:, leaves.width + 32 :].any()
    expected = without_halo(leaves).pixels[:, :-160] / 255
    assert np.quantile(np.abs(after[:, : leaves.width - 160, :3] / white - expected), 0.999) < 0.02


@pytest.mark.parametrize("transfer", [13, PQ], ids=["wide gamut", "HDR"])
def test_another_colour_space_gets_what_srgb_gets(leaves, transfer):
    profile = profile_for(CodedColour(9, transfer))
    tone = tone_curves(profile, np.dtype(np.uint16))[0]
    wide = Photo(tone.from_light(light_of(leaves) @ TO_BT2020.T), icc_profile=profile)
    after = tone.to_light(without_halo(wide).pixels) @ np.linalg.inv(TO_BT2020).T
    expected = light_of(without_halo(leaves))
    assert colour_error(after, expected) < 0.15 * colour_error(light_of(leaves), expected)


def test_light_above_white_stays_above_it(leaves):
    light = light_of(leaves) * np.where(leaves.pixels.min(axis=2, keepdims=True) > 250, 4, 1)
    photo = Photo(np.float32(light), icc_profile=profile_for(CodedColour(1, 8)))
    after, sky = without_halo(photo).pixels, light[..., 1] > 2
    assert after[sky].min() > 3
    expected = light_of(without_halo(leaves))
    assert colour_error(after[~sky], expected[~sky]) < 0.15 * colour_error(light[~sky], expected[~sky])


def test_a_fringe_never_turns_green_or_yellow():
    grey = backlit(size=fringes.SIZE).mean(axis=2, keepdims=True).repeat(3, axis=2)
    photo = Photo(encoded(fringes.with_halo(grey, 8, 0.3), np.uint8))
    for strength in (1, 2):
        before, after = (cielab(light_of(each)) for each in (photo, without_halo(photo, strength)))
        was_violet = (before[..., 1] > 2) & (before[..., 2] < -4)
        assert np.quantile(after[was_violet, 1], 0.001) > -3
        assert np.quantile(after[was_violet, 2], 0.999) < 3


def test_noise_is_no_fringe():
    fog = expose(np.full((400, 600, 3), 0.3), electrons=2000)
    assert np.array_equal(without_halo(fog).pixels, fog.pixels)


def test_tiles_leave_no_seams(leaves, monkeypatch):
    whole = without_halo(leaves).pixels
    monkeypatch.setattr(finding, "TILE_BLOCKS", 7)
    assert np.abs(without_halo(leaves).pixels.astype(int) - whole).max() <= 1


def test_a_blank_tile_is_not_shown_to_the_network(monkeypatch):
    picture = np.full((64, 4000, 3), 90, np.uint8)
    picture[:, :20] = 255
    session, widths = network._session(), []

    class Watched:
        def run(self, names, inputs):
            widths.append(inputs["picture"].shape[-1])
            return session.run(names, inputs)

    monkeypatch.setattr(network, "_session", Watched)
    find_fringes(Photo(picture), 1.0)
    assert sum(widths) < 300


@pytest.mark.parametrize("change", ["flipped", "trimmed", "dimmed"])
def test_the_correction_is_steady(change):
    def correction(pixels):
        return without_halo(Photo(np.ascontiguousarray(pixels))).pixels.astype(np.float32) - pixels

    pixels = lcacore.load(needs.shared("photos/purple/tree.jpg")).pixels
    usual = correction(pixels)
    difference = {
        "flipped": lambda: correction(pixels[:, ::-1])[:, ::-1] - usual,
        "trimmed": lambda: correction(pixels[3:, 3:]) - usual[3:, 3:],
        "dimmed": lambda: correction(np.rint(pixels * 0.9).astype(np.uint8)) / 0.9 - usual,
    }[change]()
    assert np.linalg.norm(difference) < 0.35 * np.linalg.norm(usual)


@pytest.mark.parametrize("name", ["tree", "butterfly"])
def test_real_purple_fringes(name):
    photo = lcacore.load(needs.shared(f"photos/purple/{name}.jpg"))
    beside = beside_highlights(light_of(photo))
    assert purple(light_of(defringed(photo)), beside) < 0.35 * purple(light_of(photo), beside)


@pytest.mark.parametrize(
    ("name", "part"),
    [("watch_and_cords", np.s_[60:, 520:950]), ("fur_and_blue_bokeh", np.s_[:450, :330])],
    ids=["violet and pink cords", "blue bokeh"],
)
def test_real_colours_in_a_photo_with_real_fringes(name, part):
    photo = lcacore.load(needs.shared(f"photos/purple/{name}.jpg"))
    assert fringes.drained(light_of(without_halo(photo))[part], light_of(photo)[part], np.True_) < 0.1


def test_the_strength_scales_the_removal(violet):
    none, half, whole = (light_of(defringed(violet, defringe_strength=share)) for share in (0, 0.5, 1))
    assert np.array_equal(none, light_of(correct(violet, measure(violet))))
    assert np.sum((none - half)[..., 2]) == pytest.approx(np.sum((none - whole)[..., 2]) / 2, rel=0.1)


def test_a_strength_above_1_removes_more(leaves):
    removed = [np.abs(without_halo(leaves, s).pixels.astype(int) - leaves.pixels).sum() for s in (1, 1.5, 2)]
    assert removed[2] > 1.05 * removed[1] > 1.05**2 * removed[0]


def test_a_strength_of_0_leaves_no_mark(tmp_path, violet):
    lcacore.save(violet, source := tmp_path / "a.png")
    (line,) = records("correct", source, "--defringe-strength", 0)
    assert not line["defringed"]
    assert records("correct", line["output"], "--defringe")[0]["defringed"]


def test_following_the_advice_removes_them_but_spares_an_edited_copy(tmp_path, violet):
    for name in "ab":
        lcacore.save(violet, tmp_path / f"{name}.png")
    assert "--defringe" in lca("correct", tmp_path).stdout
    with open(tmp_path / "b_lca.png", "ab") as copy:
        copy.write(b"an edit")
    first, second = records("correct", tmp_path, "--defringe")
    assert (first["defringed"], second["status"]) == (True, "skipped")
    assert lcacore.load(tmp_path / "a_lca.png").earlier.halo is not None
    assert records("correct", tmp_path / "a.png", "--defringe")[0]["status"] == "skipped"


def test_the_flag_is_named_and_nothing_is_defringed_twice(tmp_path, violet, truth):
    lcacore.save(violet, source := tmp_path / "a.png")
    assert "--defringe" in lca("measure", source).stdout
    assert "--defringe" in lca("correct", source).stdout
    shifted = lcacore.load(tmp_path / "a_lca.png")
    assert np.array_equal(shifted.pixels[..., 1], violet.pixels[..., 1])
    (line,) = records("correct", shifted.path, "--defringe")
    assert (line["status"], line["defringed"], line["halo"]["status"]) == ("measured", True, "measured")
    both = lcacore.load(line["output"])
    assert colour_error(light_of(both), truth) < 0.45 * colour_error(light_of(violet), truth)
    first, second = (json.loads(read_metadata(photo.path).text(RECORD_KEY)) for photo in (shifted, both))
    assert (first["halo"], second["red"]["coefficients"]) == (None, first["red"]["coefficients"])
    assert records("correct", both.path, "--defringe")[0]["status"] == "skipped"


def test_a_small_crop_whose_shift_cannot_be_measured_is_still_defringed(tmp_path):
    y, x = np.indices((128, 160))
    lamps = sum(np.hypot(x - a, y - b) < 9 for a, b in ((40, 40), (120, 50), (70, 95))).astype(np.float32)
    light = np.dstack([0.03 + 6 * (lamps + share * (spread(lamps, 6) - lamps)) for share in (0.04, 0, 0.12)])
    lcacore.save(Photo(encoded(light, np.uint8)), tmp_path / "a.png")
    (line,) = records("correct", tmp_path / "a.png", "--defringe", "--source", "library")
    assert (line["status"], line["red"], line["defringed"]) == ("measured", None, True)
    assert purple(light_of(lcacore.load(line["output"])), lamps == 0) < 0.2 * purple(light, lamps == 0)


def test_a_preview_is_what_the_whole_picture_gets(violet):
    plan = pipeline.Planner(violet).plan(pipeline.Settings(defringe=True))
    region = Region.around(*plan.found.halo.worst, 120, 100, bounds_of(violet))
    result = pipeline.apply(violet, plan)
    whole = result.corrected().pixels[region.window]
    assert np.array_equal(result.pixels_in(region), whole)
    assert np.abs(pipeline.apply_to_region(violet, plan, region).astype(int) - whole).max() <= 1


def test_a_large_photo_gets_what_a_small_one_gets(leaves):
    large = np.full((4000, 6000, 3), 90, np.uint8)
    large[: leaves.height, : leaves.width] = leaves.pixels
    inner = np.s_[: leaves.height - 160, : leaves.width - 160]
    assert (
        np.abs(
            without_halo(Photo(large)).pixels[inner].astype(int) - without_halo(leaves).pixels[inner]
        ).max()
        <= 1
    )


def test_a_stroke_spares_what_it_covers_and_nothing_else(leaves):
    x, y = measure(leaves).halo.worst
    usual, spared = without_halo(leaves).pixels, without_halo(leaves, 1, (Stroke(((x, y),), 40),)).pixels
    distance = np.hypot(*(np.indices(usual.shape[:2]) - np.reshape((y, x), (2, 1, 1))))
    assert not np.array_equal(usual[distance < 20], leaves.pixels[distance < 20])
    assert np.array_equal(spared[distance < 20], leaves.pixels[distance < 20])
    assert np.array_equal(spared[distance > 40], usual[distance > 40])


def test_a_new_strength_runs_neither_the_shift_nor_the_network(violet, monkeypatch):
    planner = pipeline.Planner(violet)
    first = planner.result(pipeline.Settings(defringe=True))
    monkeypatch.setattr(network, "_session", None)
    second = planner.result(pipeline.Settings(defringe=True, defringe_strength=0.5))
    assert second.shifted is first.shifted
    assert second.plan.visibility < first.plan.visibility


@pytest.mark.parametrize("shape", [(1, 1), (5, 70), (33, 31)])
def test_a_picture_of_any_size_can_be_shown_to_the_network(leaves, shape):
    crop = Photo(leaves.pixels[: shape[0], : shape[1]].copy())
    assert without_halo(crop).pixels.shape == crop.pixels.shape


def test_brown_branches_against_a_blue_sky_are_no_halo(tmp_path):
    size, lens = (2100, 1400), simulate.Lens((1.0011, 0, 0.0005, 0), (0.9993, 0, -0.0006, 0))
    light = render(simulate.winter_street(*size), *size, lens, 0.9)
    lcacore.save(Photo(encoded(light, np.uint8)), tmp_path / "street.jpg")
    for path in (tmp_path / "street.jpg", camera_jpeg(light, tmp_path)):
        assert measure(lcacore.load(path)).halo.status == "negligible"

from dataclasses import replace

import imagecodecs
import numpy as np
import pytest

import lcacore
from lcacore import Library, Photo, measure
from lcacore.library.coverage import missing_focal_lengths
from lcacore.library.fusion import combine, if_sure_enough
from lcacore.library.prediction import predict
from lcacore.library.profile import own_profile
from lcacore.library.store import Store
from lcacore.model import Aberration, Frame, as_notice
from lcacore.simulate import Lens, expose
from tests.support import needs
from tests.support.samples import SHOT, add, record, zoom, zoom_lens
from tests.support.scenes import FOUR_MP, SMALL, STRONG, errors, shapes

FRAME = Frame(4288, 2848)


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "library.sqlite")
    yield store
    store.close()


def at(focal_length, aperture=8, **others):
    return replace(SHOT, focal_length=focal_length, aperture=aperture, **others)


def test_a_zoom_learned_from_four_photos_predicts_a_blank_frame(tmp_path):
    with Library(tmp_path / "l.sqlite") as library:
        for f in (18, 24, 35, 55):
            photo = expose(shapes(FOUR_MP, zoom_lens(f), seed=f), shot=at(f))
            assert library.learn(photo)
        assert not library.learn(photo)
        blank = expose(np.full((*FOUR_MP[::-1], 3), 0.3), electrons=300, shot=at(29))
        predicted = library.combine(blank, measure(blank))
    assert predicted.status == "predicted"
    assert max(errors(predicted, zoom_lens(29))) < 0.03


@pytest.mark.parametrize("seed", range(5))
def test_forty_photos_three_of_them_wrong(store, seed):
    random = np.random.default_rng(seed)
    settings = [
        (round(f, 1), round(n, 1))
        for f, n in np.exp(random.uniform(np.log((18, 3.5)), np.log((55, 16)), (60, 2))).tolist()
    ]
    wrong = [Lens((1.002, 0, 0, 0), (0.998, 0, 0, 0)), Lens(), zoom_lens(90)]
    add(
        store,
        [
            record(at(*s), wrong[i] if i < 3 else zoom_lens(*s), error_px=0.01, seed=100 * seed + i)
            for i, s in enumerate(settings[:40])
        ],
    )
    surface, nearest = (
        np.sqrt(
            np.mean(
                [
                    np.square(errors(predict(store, at(*s), FRAME, "sensor", method), zoom_lens(*s)))
                    for s in settings[40:]
                ]
            )
        )
        for method in ("surface", "nearest")
    )
    assert surface < 0.02
    assert surface < nearest / 3


@pytest.mark.parametrize("where", [18, 29, 55])
def test_one_bad_photo_does_not_move_the_surface(store, where):
    add(store, zoom(SHOT, (18, 18, 21, 24, 28, 35, 45, 55, 55)))
    before = predict(store, at(where), FRAME, "sensor")
    add(store, [record(at(where), Lens((1.001, 0, 0, 0), (1.001, 0, 0, 0)), error_px=0.002)])
    assert FRAME.rms(predict(store, at(where), FRAME, "sensor").red.terms - before.red.terms) < 0.01


@pytest.mark.parametrize(
    ("good", "where"), [((18, 24, 55), 35), ((18, 24, 29, 55), 35), ((18, 21, 24, 29, 35, 45), 55)]
)
def test_a_bad_photo_that_has_its_focal_length_to_itself_is_left_out(store, good, where):
    add(store, zoom(SHOT, good))
    before = predict(store, at(where), FRAME, "sensor")
    add(store, [record(at(where), Lens((0.998, 0, 0, 0), (1.002, 0, 0, 0)), error_px=0.002)])
    after = predict(store, at(where), FRAME, "sensor")
    assert FRAME.rms(after.red.terms - before.red.terms) < 0.01
    assert ("extrapolated" in after.message) == (where == 55)


@pytest.mark.parametrize("power", [-3, -1, 1, 2])
@pytest.mark.parametrize("lengths", [(18, 24, 35, 55), (18, 35, 70, 200)])
def test_no_photo_of_a_zoom_that_changes_quickly_is_left_out(lengths, power):
    sizes = np.array(lengths, float) ** power
    lenses = [Lens((0.9999 + 0.001 * s, 0, 0, 0), (1 - 0.0006 * s, 0, 0, 0)) for s in sizes / sizes.max()]
    assert not any(
        own_profile([record(at(f), lens) for f, lens in zip(lengths, lenses, strict=True)]).outvoted
    )


def test_a_prediction_is_applied_only_near_a_learned_focal_length(store):
    add(store, zoom(SHOT, (18,)))
    statuses = [if_sure_enough(predict(store, at(f), FRAME, "sensor")).status for f in (18, 22, 32)]
    assert statuses == ["predicted", "predicted", "unmeasurable"]


def test_a_wide_gap_is_said(store):
    add(store, zoom(SHOT, (18, 19, 55)))
    messages = [predict(store, at(f), FRAME, "sensor").message for f in (21, 35)]
    assert ["the nearest is at 55 mm" in message for message in messages] == [False, True]


def test_an_unknown_distance_is_doubted_if_it_matters(store):
    distances = (0.3, 0.5, 1, 3, 100)
    add(store, [record(at(50, focus_distance=d), Lens((1.0008 - 0.0002 / d, 0, 0, 0))) for d in distances])
    known, unknown = (predict(store, at(50, focus_distance=d), FRAME, "sensor").red for d in (100, None))
    assert known.uncertainty_px < 0.05
    assert FRAME.rms(known.terms - unknown.terms) < 2 * unknown.uncertainty_px


def test_a_camera_s_own_jpegs_count_before_another_s(store):
    add(store, zoom(SHOT, (24,) * 300, domain="rendered"))
    new = at(24, camera="Corrects its JPEGs")
    assert "none was taken with this camera" in predict(store, new, FRAME, "rendered").message
    add(store, [record(new, Lens(), error_px=0.02, domain="rendered")])
    assert predict(store, new, FRAME, "rendered").red.peak_px == pytest.approx(0)
    assert max(errors(predict(store, SHOT, FRAME, "rendered"), zoom_lens(24))) < 0.005


def test_another_camera_s_jpegs_go_on_helping_if_they_agree(store):
    add(store, zoom(SHOT, domain="rendered") + zoom(at(18, camera="Newer"), (18,), domain="rendered"))
    predicted = predict(store, at(50, camera="Newer"), FRAME, "rendered")
    assert max(errors(predicted, zoom_lens(50))) < 0.03


def test_a_prime_s_only_close_up_is_believed(store):
    def lens(distance):
        return Lens((1.0003 + 0.0002 / distance, 0, 0, 0), (0.9998 - 0.0002 / distance, 0, 0, 0))

    distances = (1000, 20, 10, 5, 3, 0.5)
    add(store, [record(at(35, focus_distance=d), lens(d), error_px=0.05, seed=int(d)) for d in distances])
    assert max(errors(predict(store, at(35, focus_distance=0.5), FRAME, "sensor"), lens(0.5))) < 0.1


def test_a_square_picture_is_the_middle_of_the_sensor(store):
    add(store, zoom(SHOT, (24,), size=(4272, 2848), decentring=(5e-5, 0, 0, 4e-5, 0, 0)))
    whole, square = (predict(store, SHOT, Frame(width, 2848), "sensor").red for width in (4272, 2848))
    assert square.shift(0, 0) == pytest.approx(whole.shift((4272 - 2848) / 2, 0), abs=0.001)


def test_a_larger_sensor_vouches_only_for_its_own_focal_lengths(store):
    full = {"crop_factor": 1.0, "camera": "Full"}
    add(store, [*zoom(SHOT, (45, 50, 55)), *zoom(at(18, **full), (18,))])
    messages = [predict(store, at(f, **full), FRAME, "sensor").message for f in (18, 55)]
    assert ["so large a sensor" in message for message in messages] == [False, True]


def test_few_photos_give_the_nearest(store):
    add(store, zoom(SHOT, (18, 55)))
    predicted = predict(store, at(20), FRAME, "sensor")
    assert predicted.red.coefficients == pytest.approx(zoom_lens(18).red)
    assert "nearest" in predicted.message


def test_extrapolation_is_said_and_doubted(store):
    add(store, zoom(SHOT, (18, 24, 35)))
    inside, outside = (predict(store, at(f), FRAME, "sensor") for f in (28, 55))
    assert ("extrapolated" in inside.message, "extrapolated" in outside.message) == (False, True)
    assert outside.red.uncertainty_px > 4 * inside.red.uncertainty_px


def test_decentring_is_carried(store):
    decentring = (5e-5, -3e-5, 0, 2e-5, 4e-5, 0)
    add(store, zoom(decentring=decentring))
    assert predict(store, at(29), FRAME, "sensor").blue.decentring == pytest.approx(decentring, abs=2e-6)
    assert predict(store, at(29, framing="rotated"), FRAME, "sensor").blue.decentring_px == 0


def test_another_body(store):
    add(
        store,
        [record(at(f, crop_factor=1.0, camera="Full"), zoom_lens(f), (6000, 4000)) for f in (18, 24, 35, 55)],
    )
    full = predict(store, at(24, crop_factor=1.0, camera="Full"), Frame(6000, 4000), "sensor")
    small = predict(store, at(24, crop_factor=2.0, camera="Half"), Frame(6000, 4000), "sensor")
    assert small.red.radial_shift(0.8) == pytest.approx(2 * full.red.radial_shift(0.4), abs=0.005)
    unknown = predict(store, at(24, crop_factor=None, camera="Other"), FRAME, "sensor")
    assert "--crop-factor" in unknown.message.remedy


@pytest.mark.parametrize(
    ("change", "domain", "reason"),
    [
        ({"lens_serial": "42"}, "sensor", "another copy"),
        ({"teleconverter": 1.4}, "sensor", "no photos from"),
        ({}, "rendered", "no JPEGs"),
        ({"lens": None}, "sensor", "--lens"),
        ({"lens": None, "lens_candidates": ("A", "B")}, "sensor", "A or B"),
        ({"focal_length": None}, "sensor", "--focal-length"),
        ({"framing": "cropped"}, "sensor", "cropped"),
    ],
)
def test_nothing_is_pooled_on_a_guess(store, change, domain, reason):
    add(store, zoom())
    predicted = predict(store, replace(SHOT, **change), FRAME, domain)
    assert (predicted.status, reason in as_notice(predicted.message).with_remedy) == ("unmeasurable", True)


def test_one_lens_spelt_two_ways(store):
    add(store, [record(at(24, lens="Canon EF 24mm f/2.8"), zoom_lens(24))])
    assert predict(store, at(24, lens="EF24mm f/2.8"), FRAME, "sensor").status == "predicted"


def test_evidence_is_combined_by_its_uncertainty():
    def one(a, error_px):
        return record(SHOT, Lens((a, 0, 0, 0), (a, 0, 0, 0)), error_px=error_px).aberration

    both = combine(one(1.00025, 0.2), replace(one(1.00015, 0.1), status="predicted")).aberration
    assert both.red.coefficients[0] == pytest.approx(1.00017)
    assert both.red.uncertainty_px == pytest.approx(0.2 * 0.1 / np.hypot(0.2, 0.1))
    own = one(1.0005, 0.01)
    assert combine(own, replace(one(0.9995, 0.01), status="predicted")) == (own, "measure")
    # Too soft to be measured, but not too soft to rule out large fringes.
    soft = replace(one(1, 0.13), status="unmeasurable")
    assert combine(soft, replace(one(1.001, 0.01), status="predicted")) == (soft, "measure")


def test_a_foggy_photo_is_helped(tmp_path):
    foggy = expose(0.4 + 0.12 * shapes(SMALL, STRONG, seed=5, softness=2.0), electrons=2000, shot=SHOT)
    with Library(tmp_path / "l.sqlite") as library:
        library.learn(expose(shapes(), shot=SHOT))
        alone = measure(foggy)
        assert max(errors(library.combine(foggy, alone), STRONG)) < min(0.03, max(errors(alone, STRONG)) / 2)


@pytest.mark.parametrize(
    "change",
    [{"already_corrected": True}, {"shot": replace(SHOT, framing="rotated")}, {"shot": lcacore.Shot()}],
)
def test_what_is_not_learned(tmp_path, change):
    with Library(tmp_path / "l.sqlite") as library, pytest.raises(lcacore.UnmeasurableError):
        library.learn(
            replace(Photo(np.zeros((100, 150, 3), np.uint8), SHOT), **change),
            record(SHOT, STRONG, (150, 100)).aberration,
        )
    assert not (tmp_path / "l.sqlite").exists()


def test_missing_focal_lengths():
    assert missing_focal_lengths([18, 24, 35, 55], (18, 55)) == []
    assert missing_focal_lengths([24], (18, 55)) == [18, 36, 55]
    assert missing_focal_lengths([50], (50, 50)) == []


def test_errors_that_grow_with_the_shift_do_not_pull_the_prediction_below_every_photo(store):
    frame, records = Frame(4288, 2848), []
    for seed, size in enumerate((0.9, 1.0, 1.1, 1.05)):
        one = record(
            SHOT, Lens((1 + 0.001 * size, 0, 0, 0), (1 - 0.0015 * size, 0, 0, 0)), error_px=0.3, seed=seed
        )
        # As a JPEG's is: sure of its shape, and unsure of its size.
        curves = [
            replace(c, term_covariance=frame.even_covariance(0.02) + 0.2**2 * np.outer(c.terms, c.terms))
            for c in one.aberration.curves
        ]
        records.append(replace(one, aberration=Aberration(*curves)))
    add(store, records)
    sizes = [r.aberration.blue.rms_px for r in records]
    assert predict(store, SHOT, frame, "sensor").blue.rms_px == pytest.approx(np.mean(sizes), rel=0.05)


def test_a_real_series_is_predicted_among_its_photos_and_rescues_a_spoiled_one():
    photos = [lcacore.load(path) for path in sorted(needs.shared("photos/series").glob("kodak_z612*"))]
    found = [measure(photo) for photo in photos]
    with Library() as library:
        for photo, own in zip(photos, found, strict=True):
            library.learn(photo, own)
        sizes = [own.blue.rms_px for own in found]
        assert min(sizes) < library.predict(photos[0]).blue.rms_px < max(sizes)
        assert [library.combine(*pair) for pair in zip(photos, found, strict=True)] == found
        fog = imagecodecs.jpeg8_decode(imagecodecs.jpeg8_encode(150 + photos[0].pixels // 10, 85))
        spoiled = replace(photos[0], pixels=fog)
        assert library.combine(spoiled, measure(spoiled)).blue.distance_to(found[0].blue) < 0.25 * sizes[0]

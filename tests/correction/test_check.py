"""The picture has the last word."""

import imagecodecs
import numpy as np
import pytest

import lcacore
from lcacore import Photo, correct, measure
from lcacore.simulate import Lens
from tests.support import hard_scenes
from tests.support.cli import lca, records
from tests.support.hard_scenes import colour_gained, scene, with_watermark
from tests.support.samples import SHOT, fill_library, record, write_picture, write_raw
from tests.support.scenes import PERFECT, SMALL, STRONG, encoded, shapes, shift_in


@pytest.mark.parametrize(("on_plate", "seed"), [(True, 0), (False, 0), (False, 1)])
@pytest.mark.parametrize("form", ["jpeg", "scan"])
def test_a_watermark_is_left_alone_and_the_rest_corrected(form, on_plate, seed):
    pixels, grey = with_watermark(
        getattr(scene(hard_scenes.plain, 3), form)().pixels, np.random.default_rng(seed), on_plate
    )
    if form == "jpeg":
        pixels = imagecodecs.jpeg8_decode(imagecodecs.jpeg8_encode(pixels, 92, subsampling="420"))
    fixed = correct(photo := Photo(pixels), measure(photo))
    assert colour_gained(photo, fixed, grey) < (0.25 if form == "jpeg" else 1)
    assert shift_in(fixed) < 0.4 * shift_in(photo)


def test_a_pasted_part_and_a_border_stay_and_the_transition_does_not_show():
    fringed, perfect = (encoded(shapes(SMALL, lens), np.uint8) for lens in (STRONG, PERFECT))
    pixels = fringed.copy()
    pixels[60:220, 640:860] = perfect[60:220, 640:860]
    pixels[:10], pixels[:, :10] = 255, 255
    after = correct(Photo(pixels), measure(Photo(pixels))).pixels.astype(int)
    for part in (np.s_[70:210, 650:850], np.s_[:10], np.s_[:, :10]):
        assert np.sqrt(np.mean((after - pixels)[part] ** 2)) < 0.5
    # Around the part, each pixel lies between what it was and what it should be.
    around = np.s_[220:250, 640:860]
    beyond = np.maximum(np.minimum(fringed, perfect) - after, after - np.maximum(fringed, perfect))
    assert np.quantile(beyond[around], 0.99) <= 2


@pytest.mark.parametrize("write", [write_raw, write_picture])
def test_a_library_that_the_picture_refutes_writes_nothing(tmp_path, write):
    domain, name = ("sensor", "a.dng") if write is write_raw else ("rendered", "a.png")
    fill_library([record(SHOT, STRONG, SMALL, domain=domain)])
    (line,) = records("correct", write(tmp_path / name, PERFECT), "--source", "library", code=1)
    assert (line["status"], line["output"], "add more fringes" in line["message"]) == (
        "unmeasurable",
        None,
        True,
    )
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_coefficients_that_the_picture_refutes_are_applied_as_asked_with_a_warning(tmp_path):
    opposite = Lens(STRONG.blue, STRONG.red)
    (tmp_path / "c.json").write_text(
        lca("measure", write_picture(tmp_path / "a.png", opposite), "--json").stdout
    )
    (line,) = records("correct", write_picture(tmp_path / "b.png"), "--coefficients", tmp_path / "c.json")
    assert "add fringes" in line["message"]
    assert shift_in(lcacore.load(line["output"])) > 1.5 * shift_in(lcacore.load(tmp_path / "b.png"))


def test_a_program_is_told_when_the_picture_refutes_the_library():
    photo = Photo(encoded(shapes(SMALL, PERFECT)), SHOT)
    fill_library([record(SHOT, STRONG, SMALL, domain="rendered")])
    with lcacore.Library() as library, pytest.warns(RuntimeWarning, match="add more fringes"):
        fixed = correct(photo, library.predict(photo))
    assert "not applied" in fixed.correction.message
    assert np.array_equal(fixed.pixels, photo.pixels)

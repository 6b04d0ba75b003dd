"""The crops of what changed most."""

import numpy as np
import pytest

from lcacore import Photo, pipeline
from lcacore.pipeline.change import change_between
from tests.support.samples import write_raw


@pytest.mark.parametrize("size", [(451, 300), (480, 640), (300, 47), (44, 200), (3, 3)], ids=str)
def test_the_change_is_found_in_a_picture_of_any_size(size):
    before = np.full((*size, 3), 100, np.uint8)
    after = before.copy()
    after[:20, :20, 0] = 160
    change = change_between(Photo(before), Photo(after), with_whole=False)
    first, second = change.crops
    assert (first[0, 0, 0], second[0, 0, 0]) == (100, 160)


def test_a_first_look_comes_ahead_of_the_whole_pictures_and_is_part_of_them(tmp_path):
    write_raw(raw := tmp_path / "a.dng")
    (job,) = pipeline.jobs_for("try", pipeline.find_pictures([raw]).pictures, pipeline.Settings())
    looks = []
    with pipeline.Pool(1) as pool:
        (outcome,) = pool.run([job._replace(view="whole")], on_first_look=looks.append)
    (look,) = looks
    for crop, whole in zip(look.crops, outcome.change.whole, strict=True):
        side = len(crop)
        left, top = np.clip(np.subtract(look.place, side // 2), 0, np.subtract(whole.shape[1::-1], side))
        assert np.array_equal(crop, whole[top : top + side, left : left + side])

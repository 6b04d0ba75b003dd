"""The crops of what changed most."""

import numpy as np
import pytest

from lcacore import Photo
from lcacore.pipeline.change import change_between


@pytest.mark.parametrize("size", [(451, 300), (480, 640), (300, 47), (44, 200), (3, 3)], ids=str)
def test_the_change_is_found_in_a_picture_of_any_size(size):
    before = np.full((*size, 3), 100, np.uint8)
    after = before.copy()
    after[:20, :20, 0] = 160
    first, second = change_between(Photo(before), Photo(after))
    assert (first[0, 0, 0], second[0, 0, 0]) == (100, 160)

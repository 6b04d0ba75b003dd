"""A camera's colour matrix spreads each channel's shift into the other two."""

from dataclasses import replace

from scipy import ndimage

from lcacore import Photo, pipeline
from tests.support.backlit import SHIFT, as_jpeg, backlit
from tests.support.meters import colour_error
from tests.support.scenes import SMALL, encoded, light_of, shapes


def test_a_camera_s_picture_is_corrected_in_its_own_colours_and_a_scan_as_it_is():
    truth = light_of(as_jpeg(backlit()))
    photo, scan = as_jpeg(backlit(SHIFT)), Photo(encoded(shapes(SMALL, SHIFT, saturation=0.95)))
    stage, scan_s = (pipeline.Planner(p).plan(pipeline.Settings()).shift for p in (photo, scan))
    assert (stage.is_mixed, scan_s.is_mixed) == (True, False)
    ours, as_stored = (
        light_of(Photo(s.apply(photo).pixels)) for s in (stage, replace(stage, is_mixed=False))
    )
    is_vivid = ndimage.binary_dilation(truth.max(axis=2) - truth.min(axis=2) > 0.3, iterations=3)
    error, error_as_stored = (colour_error(light[is_vivid], truth[is_vivid]) for light in (ours, as_stored))
    assert error < 3.4 < 3.6 < error_as_stored

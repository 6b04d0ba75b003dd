"""Coefficients that were measured elsewhere, made to fit a photo."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from lcacore.metadata import coefficients
from lcacore.model import Aberration, Photo, ReadError, UnsupportedError, frame_of, label_of

# A raw's visible area and its JPEG differ in shape by up to about this much.
SAME_SHAPE = 0.03


def fitted_to(aberration: Aberration, photo: Photo) -> Aberration:
    """Carry an aberration over to the same view at another size."""
    old, new = aberration.frame, frame_of(photo)
    if (old.width, old.height, old.pixel_aspect) == (new.width, new.height, new.pixel_aspect):
        return aberration
    shapes = [frame.width * frame.pixel_aspect / frame.height for frame in (old, new)]
    if abs(shapes[0] / shapes[1] - 1) > SAME_SHAPE and (
        old.centre or not all(c.is_radial for c in aberration.curves)
    ):
        raise UnsupportedError(
            f"{label_of(photo)}: is {new.width} x {new.height}, but the coefficients are for a "
            f"{old.width} x {old.height} picture of another shape; measure this one instead"
        )
    frame = replace(old.resized(new.width, new.height), pixel_aspect=new.pixel_aspect)
    red, blue = (replace(curve, frame=frame) for curve in aberration.curves)
    return replace(aberration, red=red, blue=blue)


def from_file(path: Path, photo: Photo) -> Aberration:
    """Of several lines in a coefficient file, the one that names the photo counts."""
    records, own = coefficients.read_records(path), Path(label_of(photo))
    tests: tuple[Callable[[str], bool], ...] = (
        lambda name: os.path.abspath(name) == os.path.abspath(own),
        lambda name: Path(name).name == own.name,
        lambda name: True,
    )
    for is_ours in tests:
        matching = [record for record in records if is_ours(str(record.get("file", "")))]
        if len(matching) == 1:
            aberration = coefficients.from_json(matching[0], frame_of(photo))
            if matching[0].get("domain") not in (None, photo.domain):
                aberration = replace(
                    aberration,
                    message="the coefficients were measured on another kind of file "
                    "(raw or developed), where the same lens gives other numbers",
                )
            return fitted_to(aberration, photo)
    raise ReadError(f"{own}: {path} has coefficients for several photos, but not one line for this one")

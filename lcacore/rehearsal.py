"""Building every kernel ahead of its use, by correcting a tiny picture of each kind."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from lcacore import simulate
from lcacore.correction import Overview, Removal, find_fringes, without_fringes
from lcacore.correction.lateral.stage import LateralStage
from lcacore.estimate.measurement import measurement_of
from lcacore.formats.writing import save
from lcacore.image.visibility import Visibility
from lcacore.model import RED, Array, Curve, Photo, bounds_of, frame_of

SIDE = 144


def _light() -> Array:
    """Dark bars against a burnt-out sky, with a violet fringe."""
    y, x = np.indices((SIDE, SIDE))
    distance = np.abs((x + y / 5) % 36 - 18)[..., None]
    halo = np.exp(-np.abs(distance - 7) / 2) * (0.1, 0, 0.5)
    return np.where(distance < 7, 4, 0.03 + halo).astype(np.float32)


def _finished(dtype: type[np.uint8 | np.uint16]) -> Photo:
    return Photo((np.sqrt(_light().clip(0, 1)) * np.iinfo(dtype).max).astype(dtype))


def _rehearse(make: Callable[[], Photo]) -> None:
    photo = make()
    measurement_of(photo)
    curves = {RED: Curve(frame_of(photo), (1.01, 0, 0, 0))}
    for visibility in (Visibility(), Visibility(aligned=1.0)):
        LateralStage(curves, {RED: visibility}, is_mixed=photo.sensor is None).apply(photo)
    Overview(fringes := find_fringes(photo, 1.0), 1)
    result = replace(photo, pixels=without_fringes(photo, fringes, Removal(), bounds_of(photo)))
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".tif", ".dng") if photo.sensor else (".tif",):
            save(result, Path(folder, "rehearsal").with_suffix(suffix))


def steps() -> list[Callable[[], None]]:
    """Each takes seconds the first time on a computer, and next to nothing after that."""
    finished = (partial(_finished, dtype) for dtype in (np.uint8, np.uint16))
    raws = (partial(simulate.expose, _light(), pattern) for pattern in (simulate.BAYER, simulate.XTRANS))
    return [partial(_rehearse, make) for make in (*finished, *raws)]

"""An HDR gain map that has three colours was made from the shifted picture, so it has the same shift."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from lcacore.image.resample import Warp
from lcacore.model import BLUE, RED, Array, Curve, Photo

Realignment = Callable[[Array], Array | None]


def _realigned(curves: tuple[Curve, Curve], gains: Array) -> Array | None:
    """None for a grey map, which has no shift."""
    if gains.ndim < 3 or gains.shape[2] < 3 or not np.diff(gains[..., :3].astype(np.int32)).any():
        return None
    moved = gains.copy()
    for colour, curve in zip((RED, BLUE), curves, strict=True):
        warp = Warp(replace(curve, frame=curve.frame.resized(*gains.shape[1::-1])))
        plane = warp.apply(gains[..., colour].astype(np.float32))
        moved[..., colour] = np.rint(plane).clip(0, np.iinfo(gains.dtype).max)
    return moved


def realignment_for(photo: Photo) -> Realignment | None:
    """What removes the photo's shift from a map of any size. None if the picture has not been moved."""
    applied, earlier = photo.correction, photo.earlier
    if applied is None or not any(curve.peak_px for curve in applied.curves):
        return None
    # A picture that was only defringed this time keeps the record of its earlier shift.
    if earlier and applied.curves == earlier.curves:
        return None
    return partial(_realigned, applied.curves)

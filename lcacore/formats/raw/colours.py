"""A raw's white balance and colour matrix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import rawpy

from lcacore.develop.colour import XYZ_TO_SRGB
from lcacore.metadata.entries import numbers_of
from lcacore.metadata.tags import Metadata
from lcacore.model import Array, Notice

# No light needs gains further apart than this.
WIDEST_GAINS = 20
NEUTRAL = (1.0, 1.0, 1.0)
LEAST_DETERMINANT = 1e-6
# In a multiple exposure the balance may have been applied already. Key, and the place of the mode in it.
MULTIPLE_EXPOSURE = {
    "Exif.NikonMe.MultiExposureMode": 0,
    "Exif.CanonMe.MultiExposure": 0,
    "Exif.Pentax.DriveMode": 3,
}
# By DNG's custom the second matrix is for daylight.
FROM_XYZ_KEYS = ("Exif.Image.ColorMatrix2", "Exif.Image.ColorMatrix1")
TO_SRGB_KEYS = ("Exif.OlympusIp.ColorMatrix", "Exif.Olympus.ColorMatrix")
NO_COLOURS = Notice(
    "no colour matrix is known for this camera, so the colours of a corrected file will be wrong; "
    "keep the raw",
    "no_colour_matrix",
    "your converter can correct it after `lca learn` and `lca lensfun install`",
)
NO_BALANCE = "the file gives no white balance, so one is estimated from the picture"


class Colours(NamedTuple):
    gains: tuple[float, ...]
    xyz_to_camera: Array | None
    notes: tuple[str, ...]


def _as_gains(balance: Sequence[float]) -> tuple[float, ...] | None:
    is_sound = min(balance[:3]) > 0 and max(balance[:3]) < WIDEST_GAINS * min(balance[:3])
    return tuple(gain / balance[1] for gain in balance[:3]) if is_sound else None


def _matrix(values: Array) -> Array | None:
    if values.size != 9 or not np.isfinite(values).all():
        return None
    matrix = values.reshape(3, 3).astype(float)
    is_blank = abs(np.linalg.det(matrix)) < LEAST_DETERMINANT or np.allclose(matrix, np.eye(3))
    return None if is_blank else matrix


def _xyz_to_camera(raw: Any, metadata: Metadata, gains: tuple[float, ...]) -> Array | None:
    """LibRaw's matrix for the camera, or else the file's own."""
    if (known := _matrix(raw.rgb_xyz_matrix[:3])) is not None:
        return known
    # Olympus stores signed numbers as unsigned.
    makers = [numbers_of(metadata, key).astype(int).astype(np.int16) for key in TO_SRGB_KEYS]
    daylight = _as_gains(raw.daylight_whitebalance)
    # Gains that are all alike are LibRaw's way of having none.
    balance = np.array(daylight if daylight and daylight != NEUTRAL else gains)
    for values in (raw.color_matrix[:, :3], *makers):
        if (to_srgb := _matrix(values)) is not None and (sums := to_srgb.sum(axis=1)).min() > 0:
            return np.asarray(np.linalg.inv(to_srgb / sums[:, None]) @ XYZ_TO_SRGB / balance[:, None])
    stated = (_matrix(numbers_of(metadata, key)) for key in FROM_XYZ_KEYS)
    return next((matrix for matrix in stated if matrix is not None), None)


def _balance_in_use(raw: Any) -> tuple[float, ...] | None:
    """What LibRaw itself would apply, which rawpy tells only after developing."""
    raw.postprocess(use_camera_wb=True, half_size=True, no_auto_bright=True, user_flip=0)
    return _as_gains(raw.auto_whitebalance)


def stated_colours(raw: Any, metadata: Metadata) -> Colours:
    """To be read before `raw` is developed, which changes its daylight balance."""
    gains = _as_gains(raw.camera_whitebalance) or _as_gains(raw.daylight_whitebalance) or NEUTRAL
    matrix = _xyz_to_camera(raw, metadata, gains)
    return Colours(gains, matrix, (NO_COLOURS,) * (matrix is None))


def colours_in_use(stated: Colours, raw: Any, metadata: Metadata) -> Colours:
    """For a maker's raw. This may develop `raw`, after which its levels no longer hold."""
    gains, matrix, notes = stated
    if _as_gains(raw.camera_whitebalance) is None:
        return Colours(_balance_in_use(raw) or gains, matrix, (*notes, NO_BALANCE))
    is_merged = any(numbers_of(metadata, key)[place:][:1].any() for key, place in MULTIPLE_EXPOSURE.items())
    if (is_merged or raw.raw_type == rawpy.RawType.Stack) and _balance_in_use(raw) == NEUTRAL:
        # The camera has balanced the samples, as in Nikon's and Sony's small raws.
        return Colours(NEUTRAL, None if matrix is None else matrix * np.array(gains)[:, None], notes)
    return stated

"""Whether a mosaic repeats as its file says. If it does not, no converter's reading of it is right."""

from __future__ import annotations

import numpy as np

from lcacore.model import Array

# Sites that should be alike differ by far less than this, as a ratio, and unlike ones by far more.
UNLIKE = 1.15
# The picture is judged in this many zones each way, so that no striped thing in it can decide.
ZONES = 6
DUAL_ISO = "has rows of two different ISOs (Magic Lantern's Dual ISO); merge them with cr2hdr first"
QUAD_BAYER = (
    "is from a quad-Bayer sensor, with two by two sites of each colour, which lca does not support; "
    "develop it to TIFF and correct that"
)


def is_quad_bayer(site_colours: list[int]) -> bool:
    if len(site_colours) != 4 * 4:
        return False
    pattern = np.reshape(site_colours, (4, 4))
    shifted = (np.roll(pattern, (down, across), (0, 1)) for down in (0, 1) for across in (0, 1))
    return any((each == each[::2, ::2].repeat(2, 0).repeat(2, 1)).all() for each in shifted)


def why_not_bayer(mosaic: Array, black: float, white: float) -> str | None:
    """In a Bayer mosaic, the sites two rows or two columns apart have the same mean."""
    rows, columns = (side // (4 * ZONES) for side in mosaic.shape)
    cells = mosaic[: 4 * ZONES * rows, : 4 * ZONES * columns].reshape(ZONES, rows, 4, ZONES, columns, 4)
    step = max(rows // 16, 1)
    means = cells[:, ::step, :, :, ::step].mean(axis=(1, 4), dtype=np.float32).transpose(0, 2, 1, 3)
    # A little light is added, so that noise in the dark counts for nothing.
    levels = np.log(np.maximum(means - black, 0) + 0.002 * (white - black)).reshape(-1, 4, 4)
    down, across = (
        np.abs(np.median(levels - np.roll(levels, 2, axis), axis=0)).max() > np.log(UNLIKE) for axis in (1, 2)
    )
    return QUAD_BAYER if down and across else DUAL_ISO if down else None

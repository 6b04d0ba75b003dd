"""EXIF's eight orientations."""

from __future__ import annotations

from lcacore.model import Array


def upright(pixels: Array, orientation: int) -> Array:
    """Turn stored pixels the way that an EXIF orientation says."""
    turned = pixels.swapaxes(0, 1) if orientation > 4 else pixels
    return turned[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def as_stored(pixels: Array, orientation: int) -> Array:
    """Undo `upright`."""
    return upright(pixels, {6: 8, 8: 6}.get(orientation, orientation))

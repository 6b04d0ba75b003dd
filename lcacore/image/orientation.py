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


def upright_place(x: int, y: int, width: int, height: int, orientation: int) -> tuple[int, int]:
    """Where a pixel of the stored picture lies in the upright one."""
    if orientation > 4:
        x, y, width, height = y, x, height, width
    return width - 1 - x if orientation in (2, 3, 6, 7) else x, height - 1 - y if orientation in (
        3,
        4,
        7,
        8,
    ) else y

"""Evening out a raw's dark and tinted corners as its DNG asks. Phones and drones rely on this."""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass, replace

import numpy as np

from lcacore.files import dng_tags
from lcacore.files.baggage import RawFrame
from lcacore.files.dng_source import DngSource
from lcacore.files.opcodes import FIX_VIGNETTE, GAIN_MAP, Opcode
from lcacore.model import Array
from lcacore.photo import Photo, colour_map
from lcacore.workers import in_parallel, strips

# The area, its planes and its pitch; the grid's size, spacing and origin; the grid's planes.
MAP_HEADER = struct.Struct(">4i6I4dI")
VIGNETTE = struct.Struct(">7d")
# A vignette's polynomial is sampled on a grid this fine, which is within 0.1% of it.
VIGNETTE_POINTS = 129
# Ten stops is more than any lens loses.
MOST_GAIN = 1024
STRIP_ROWS = 128


@dataclass(frozen=True, eq=False)
class GainMap:
    """`gains` is a grid of (rows, columns, planes). `origin` and `spacing` are shares of the picture."""

    gains: Array
    origin: tuple[float, float]
    spacing: tuple[float, float]
    rows: range
    columns: range
    planes: range


def _as_stored(parameters: bytes, height: int, width: int) -> GainMap | None:
    if len(parameters) < MAP_HEADER.size:
        return None
    top, left, bottom, right, plane, planes, down, across, *grid = MAP_HEADER.unpack_from(parameters)
    shape, spacing, origin = (*grid[:2], grid[6]), (grid[2], grid[3]), (grid[4], grid[5])
    if 0 in (*shape, down, across) or len(parameters) != MAP_HEADER.size + 4 * math.prod(shape):
        return None
    if bottom <= top or right <= left:
        top, left, bottom, right = 0, 0, height, width
    return GainMap(
        np.frombuffer(parameters, ">f4", offset=MAP_HEADER.size).reshape(shape),
        origin,
        spacing,
        range(max(top, top % down), min(bottom, height), down),
        range(max(left, left % across), min(right, width), across),
        range(plane, min(plane + planes, 3)),
    )


def _from_vignette(parameters: bytes, height: int, width: int) -> GainMap | None:
    if len(parameters) != VIGNETTE.size:
        return None
    *terms, centre_x, centre_y = VIGNETTE.unpack(parameters)
    shares, spacing = np.linspace(0, 1, VIGNETTE_POINTS, retstep=True)
    with np.errstate(all="ignore"):
        squares = np.add.outer(((shares - centre_y) * height) ** 2, ((shares - centre_x) * width) ** 2)
        gains = np.polynomial.polynomial.polyval(squares / squares.max(), [1, *terms])
    return GainMap(gains[..., None], (0, 0), (float(spacing),) * 2, range(height), range(width), range(3))


def _gain_map(step: Opcode, height: int, width: int) -> GainMap | None:
    """A GainMap or FixVignetteRadial step, for a picture of this size; None if it is damaged."""
    found = (_as_stored if step.number == GAIN_MAP else _from_vignette)(step.parameters, height, width)
    if found is None or not np.isfinite([*found.origin, *found.spacing]).all():
        return None
    return found if np.all((found.gains > 0) & (found.gains < MOST_GAIN)) else None


def _active_size(dng: DngSource) -> tuple[int, int]:
    top, left, bottom, right = dng.active_area
    return bottom - top, right - left


def _gain_maps(dng: DngSource) -> list[tuple[int, GainMap | None]]:
    """Each with its list: the second works on the samples as stored, and the third on colours."""
    return [
        (code, _gain_map(step, *_active_size(dng)))
        for code in (dng_tags.OPCODES_2, dng_tags.OPCODES_3)
        for step in dng.opcodes(code)
        if step.number in (GAIN_MAP, FIX_VIGNETTE)
    ]


def has_damaged_steps(dng: DngSource) -> bool:
    return any(found is None for _, found in _gain_maps(dng))


def _interpolated(grid: Array, places: range, size: int, origin: float, spacing: float) -> Array:
    """Linearly along the first axis, at the middle of each pixel; level beyond the grid."""
    points = np.arange(len(grid))
    at = np.interp((np.array(places) + 0.5) / size, origin + spacing * points, points)
    below = at.astype(int)
    share = (at - below).astype(np.float32)[:, None]
    return np.asarray(grid[below] * (1 - share) + grid[np.minimum(below + 1, len(grid) - 1)] * share)


def _gains(found: GainMap, plane: int, rows: range, columns: range, size: tuple[int, int]) -> Array:
    grid = found.gains[..., min(plane - found.planes.start, found.gains.shape[2] - 1)]
    by_row = _interpolated(grid, rows, size[0], found.origin[0], found.spacing[0])
    return _interpolated(by_row.T, columns, size[1], found.origin[1], found.spacing[1]).T


def _within(places: range, start: int, stop: int) -> range:
    """The places from `start` up to `stop`."""
    later = places[len(range(places.start, start, places.step)) :]
    return range(later.start, min(later.stop, stop), later.step)


def _as_slice(places: range, start: int) -> slice:
    return slice(places.start - start, places.stop - start, places.step)


def evenly_lit(photo: Photo, frame: RawFrame) -> Photo:
    """The raw with its DNG's shading steps applied, as far as they can be read."""
    sensor, dng = photo._sensor, frame.dng
    if sensor is None or dng is None:
        return photo
    maps = [(code, found) for code, found in _gain_maps(dng) if found is not None]
    if not maps:
        return photo
    # Steps count rows and columns from the active area's corner.
    first_row, first_column = frame.top - dng.active_area[0], frame.left - dng.active_area[1]
    size = _active_size(dng)
    pixels = np.empty_like(photo.pixels)
    pattern = None if sensor.pattern is None else sensor.pattern.astype(np.uint8)

    def light_strip(strip: tuple[int, int]) -> None:
        top, bottom = strip
        stored = photo.pixels[top:bottom]
        if pattern is None:
            colours = np.broadcast_to(np.arange(3), stored.shape)
        else:
            colours = colour_map(np.roll(pattern, -top, axis=0), *stored.shape)
        black = np.array(sensor.black, np.float32)[colours]
        light = stored - black
        for code, found in maps:
            rows = _within(found.rows, first_row + top, first_row + bottom)
            columns = _within(found.columns, first_column, first_column + photo.width)
            area = _as_slice(rows, first_row + top), _as_slice(columns, first_column)
            for plane in found.planes if rows and columns else ():
                gains = _gains(found, plane, rows, columns, size)
                if pattern is None:
                    light[(*area, plane)] *= gains
                elif code == dng_tags.OPCODES_3:
                    light[area] *= np.where(colours[area] == plane, gains, 1)
                elif plane == 0:
                    light[area] *= gains
        light += black
        if stored.dtype.kind != "f":
            # What was clipped stays so, or a gain below 1 would tint the highlights.
            light = np.where(stored < sensor.white, np.rint(light.clip(0, sensor.white)), stored)
        pixels[top:bottom] = light

    in_parallel(light_strip, strips(photo.height, STRIP_ROWS))
    return replace(photo, pixels=pixels)

"""Running the trained network on one picture. docs/model-card.md describes it."""

from __future__ import annotations

import functools
import importlib
import os
import threading
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lcacore.image.compiled import helper, kernel
from lcacore.image.filters import extreme, gaussian_taps, smooth
from lcacore.image.pooling import pooled
from lcacore.model import BLUE, GREEN, RED, Array, Region

float32: Any = np.float32

WEIGHTS = Path(__file__).with_name("defringe.onnx")
# The network's coarsest level has one value for each block of this many pixels a side.
BLOCK = 32
# A change is kept in this many steps from black to white.
STEPS = 8192
# Changes under the first size, in encoded values, are dropped; from the second they are made in full.
DEAD_ZONE, FULL_SIZE = 0.008, 0.02
# A block whose RMS change is under this many 8-bit levels has only specks of noise, which are dropped.
# From twice as many, its changes are made in full.
SPECK_LEVELS = 0.35
# A place's surroundings are the cells of this many pixels a side, up to this many cells away.
CELL, SURROUNDING_CELLS = 4, 5

_starting = threading.Lock()


class Patch(NamedTuple):
    """What the network would change in one region of a photo. Only the pixels that change are listed.

    `places` are their (y, x) within the region, and `seen` their 8-bit sRGB colours. `changes` are in
    `STEPS`, by pixel, by estimate (cautious, then bold) and by colour. `levels` are each estimate's RMS
    change of colour in each block, in 8-bit levels.
    """

    region: Region
    places: Array
    seen: Array
    changes: Array
    levels: Array


@functools.cache
def _session() -> Any:
    # Its official builds report their use to Microsoft unless they are told not to.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    onnxruntime = importlib.import_module("onnxruntime")
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # lca's own threads each take a tile.
    options.intra_op_num_threads, options.enable_mem_pattern, options.log_severity_level = 1, False, 3
    return onnxruntime.InferenceSession(WEIGHTS.read_bytes(), options, ["CPUExecutionProvider"])


def session() -> Any:
    with _starting:
        return _session()


@helper
def _change(values: Array, first: int, row: int, column: int, redness: float, blueness: float) -> Any:
    """The last step of training/network.py: the changes to green, to red - green and to blue - green."""
    share = float32(0.5) * values[first, row, column]
    green = float32(0.1) * values[first + 4, row, column]
    red = float32(0.1) * values[first + 8, row, column] - share * redness
    blue = float32(0.1) * values[first + 12, row, column] - share * blueness
    size = np.sqrt(green * green + red * red + blue * blue)
    kept = min(max((size - float32(DEAD_ZONE)) / float32(FULL_SIZE - DEAD_ZONE), float32(0)), float32(1))
    return kept * green, kept * red, kept * blue


@helper
def _limited(colour: float, change: float, limits: Array, row: int, column: int) -> Any:
    """A colour difference may move as far as grey or its surroundings. Any further would be a new fringe."""
    least, most = limits[0, row // CELL, column // CELL], limits[1, row // CELL, column // CELL]
    return min(max(colour + change, min(colour, least)), max(colour, most)) - colour


@helper
def _in_steps(change: float) -> Any:
    return np.int16(min(max(change, float32(-1)), float32(1)) * float32(STEPS))


@kernel
def _collect(
    picture: Array,
    values: Array,
    red_limits: Array,
    blue_limits: Array,
    top: int,
    left: int,
    height: int,
    width: int,
    places: Array,
    seen: Array,
    changes: Array,
    squares: Array,
) -> int:
    """`values` are at half size: by estimate, by share and three offsets, and by place in a two by two."""
    count = 0
    for y in range(height):
        row = top + y
        for x in range(width):
            column, size = left + x, float32(0)
            own_green = float32(picture[row, column, 1])
            redness = (float32(picture[row, column, 0]) - own_green) * float32(1 / 255)
            blueness = (float32(picture[row, column, 2]) - own_green) * float32(1 / 255)
            for estimate in range(2):
                first = 16 * estimate + 2 * (row & 1) + (column & 1)
                green, red, blue = _change(values, first, row >> 1, column >> 1, redness, blueness)
                if green != 0:
                    red = _limited(redness, red, red_limits, row, column)
                    blue = _limited(blueness, blue, blue_limits, row, column)
                changes[count, estimate, 0] = _in_steps(green + red)
                changes[count, estimate, 1] = _in_steps(green)
                changes[count, estimate, 2] = _in_steps(green + blue)
                squares[estimate, y // BLOCK, x // BLOCK] += red * red + blue * blue
                size += abs(green) + abs(red) + abs(blue)
            places[count, 0], places[count, 1] = y, x
            for colour in range(3):
                seen[count, colour] = picture[row, column, colour]
            count += size > 0
    return count


@kernel
def _drop_specks(kept: Array, count: int, places: Array, changes: Array) -> None:
    for index in range(count):
        for estimate in range(2):
            share = kept[estimate, places[index, 0] // BLOCK, places[index, 1] // BLOCK]
            for colour in range(3):
                changes[index, estimate, colour] = np.int16(share * changes[index, estimate, colour])


def _surroundings(picture: Array) -> list[Array]:
    """For red - green and for blue - green: the least and the most around each cell, with grey included."""
    cells = [pooled(picture[..., colour].astype(np.int16), CELL, np.add) for colour in (RED, GREEN, BLUE)]
    cells = [plane * np.float32(1 / (255 * CELL**2)) for plane in cells]
    # A bright thing's rim lacks the colour that it spilled, so its tint is no part of the surroundings.
    darkness = np.sqrt((1 - np.minimum.reduce(cells)).clip(0))
    return [
        np.array(
            [
                smooth(choose(extreme(colour, SURROUNDING_CELLS, choose), 0), gaussian_taps(1))
                for choose in (np.minimum, np.maximum)
            ]
        )
        for colour in (smooth((cells[c] - cells[GREEN]) * darkness, gaussian_taps(0.7)) for c in (RED, BLUE))
    ]


def patch_for(picture: Array, wanted: Region, origin: tuple[int, int] = (0, 0)) -> Patch:
    """What the network would change in the `wanted` region of a uint8 sRGB picture, (height, width, 3).

    The picture is the part of a photo whose first pixel is at `origin` (x, y).
    """
    # Two blocks at least, so that each has a neighbour.
    missing = [(0, max(-side % BLOCK, 2 * BLOCK - side)) for side in picture.shape[:2]]
    picture = np.ascontiguousarray(np.pad(picture, [*missing, (0, 0)], "symmetric"))
    planes = np.multiply(picture.transpose(2, 0, 1), np.float32(1 / 255), order="C")
    (values,) = session().run(None, {"picture": planes[None]})
    most, blocks = wanted.width * wanted.height, (-(-wanted.height // BLOCK), -(-wanted.width // BLOCK))
    lists = np.empty((most, 2), np.uint16), np.empty((most, 3), np.uint8), np.empty((most, 2, 3), np.int16)
    squares = np.zeros((2, *blocks), np.float32)
    place = wanted.top, wanted.left, wanted.height, wanted.width
    red_limits, blue_limits = _surroundings(picture)
    count = _collect(picture, values[0], red_limits, blue_limits, *place, *lists, squares)
    levels = 255 * np.sqrt(squares) / BLOCK
    _drop_specks(np.float32(levels / SPECK_LEVELS - 1).clip(0, 1), count, lists[0], lists[2])
    places, seen, changes = (each[:count].copy() for each in lists)
    return Patch(wanted.moved(*origin), places, seen, changes, levels)

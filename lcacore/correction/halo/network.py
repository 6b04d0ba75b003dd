"""Running the trained network over a picture, in tiles. docs/model-card.md describes it."""

from __future__ import annotations

import functools
import importlib
import os
from pathlib import Path
from typing import Any

import numpy as np

from lcacore.image.compiled import kernel
from lcacore.image.filters import extreme
from lcacore.image.pooling import pooled
from lcacore.image.threads import in_parallel, strips
from lcacore.model import GREEN, Array

float32: Any = np.float32

WEIGHTS = Path(__file__).with_name("defringe.onnx")
# The network's coarsest level has one value for each block of this many pixels a side.
BLOCK = 32
# Its result in a block depends on no pixel further off than this, so tiles with this margin have no seams.
REACH = 128
# The largest tile, in blocks a side. It bounds the memory, at about 200 MB for each thread.
TILE_BLOCKS = 32
# With less contrast than this, in 8-bit levels, within this many blocks, there is no edge to be fringed.
LEAST_CONTRAST, EDGE_BLOCKS = 32, 2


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


@kernel
def _changes(picture: Array, values: Array, top: int, left: int, boldness: float, out: Array) -> None:
    """The last step of training/network.py, for the part of a tile from (`top`, `left`) that fills `out`.

    `values` are at half size: by estimate, by share and three offsets, and by place in a two by two.
    """
    for y in range(out.shape[1]):
        row, half_row = top + y, (top + y) // 2
        for phase in range(2):
            place = 2 * (row % 2) + phase
            for part in range(4):
                cautious, bold = values[4 * part + place, half_row], values[16 + 4 * part + place, half_row]
                for x in range(len(cautious) if boldness else 0):
                    cautious[x] += boldness * (bold[x] - cautious[x])
            for x in range(phase, out.shape[2], 2):
                at, half_at = left + x, (left + x) // 2
                share, green = float32(0.5) * values[place, half_row, half_at], picture[1, row, at]
                to_green = float32(0.1) * values[4 + place, half_row, half_at]
                to_red = float32(0.1) * values[8 + place, half_row, half_at]
                to_blue = float32(0.1) * values[12 + place, half_row, half_at]
                out[0, y, x] = to_green + to_red - share * (picture[0, row, at] - green)
                out[1, y, x] = to_green
                out[2, y, x] = to_green + to_blue - share * (picture[2, row, at] - green)


def _near_edges(picture: Array) -> Array:
    """For each block, whether it could hold a fringe."""
    # Green alone, so that a flat colour is no edge, and in squares of four, so that noise is none.
    green = pooled(picture[GREEN].astype(np.uint16), 2, np.add) // 4
    brightest, darkest = (pooled(green, BLOCK // 2, choose) for choose in (np.maximum, np.minimum))
    contrast = extreme(brightest, EDGE_BLOCKS, np.maximum) - extreme(darkest, EDGE_BLOCKS, np.minimum)
    return np.asarray(contrast >= LEAST_CONTRAST)


def _tiles(wanted: Array) -> list[tuple[slice, ...]]:
    """Rectangles of about equal size, in pixels, that hold all the wanted blocks."""
    rows, columns = (strips(side, -(-side // -(-side // TILE_BLOCKS))) for side in wanted.shape)
    tiles = []
    for (top, bottom), (left, right) in ((row, column) for row in rows for column in columns):
        blocks = np.argwhere(wanted[top:bottom, left:right]) + np.array([top, left])
        if len(blocks):
            tiles.append(tuple(map(slice, BLOCK * blocks.min(axis=0), BLOCK * (blocks.max(axis=0) + 1))))
    return tiles


def changes_for(picture: Array, boldness: float = 0.0) -> Array:
    """What the network would add to a picture to remove its fringes.

    Parameters
    ----------
    picture : (3, height, width) uint8 sRGB
    boldness
        From 0, for the network's cautious estimate, to 1, for its bold one.

    Returns
    -------
    (3, height, width) float32, in encoded values from 0 to 1.
    """
    height, width = picture.shape[1:]
    # Two blocks at least, so that each has a neighbour.
    missing = [(0, max(-side % BLOCK, 2 * BLOCK - side)) for side in (height, width)]
    picture = np.pad(picture, [(0, 0), *missing], "symmetric")
    wanted, changes, session = _near_edges(picture), np.zeros(picture.shape, np.float32), _session()

    def run(tile: tuple[slice, ...]) -> None:
        rows, columns = (slice(max(side.start - REACH, 0), side.stop + REACH) for side in tile)
        seen = picture[:, rows, columns] * np.float32(1 / 255)
        (values,) = session.run(None, {"picture": seen[None]})
        out = np.empty((3, *(side.stop - side.start for side in tile)), np.float32)
        _changes(
            seen, values[0], tile[0].start - rows.start, tile[1].start - columns.start, float32(boldness), out
        )
        changes[(slice(None), *tile)] = out

    in_parallel(run, _tiles(wanted))
    changes.reshape(3, len(wanted), BLOCK, -1, BLOCK).transpose(1, 3, 0, 2, 4)[~wanted] = 0
    return np.ascontiguousarray(changes[:, :height, :width])

"""Developing a mosaic into a finished picture, a strip at a time.

The work is done on the square root of light, which keeps a bright edge's errors off its dark side.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from lcacore.develop.bayer import BayerDemosaicer
from lcacore.develop.xtrans import XTransDemosaicer
from lcacore.image.compiled import kernel
from lcacore.image.sqrt_encoding import MosaicEncoding
from lcacore.image.threads import in_parallel, strips
from lcacore.image.tone import SQRT_STEPS, ToneCurve
from lcacore.model import Array, Sensor

float32: Any = np.float32

STRIP_ROWS = 192
DEMOSAICERS: dict[int, type[BayerDemosaicer | XTransDemosaicer]] = {2: BayerDemosaicer, 6: XTransDemosaicer}
# Keeps noise below the black level from being cut off under the root.
PEDESTAL = 0.004


@kernel
def _encode(
    green: Array, to_red: Array, to_blue: Array, matrix: Array, table: Array, steps: Array, out: Array
) -> None:
    """From green and its distances to red and blue, through the matrix and the tone curve."""
    margin, inner = (len(green) - len(out)) // 2, (len(to_red) - len(out)) // 2
    for y in range(len(out)):
        greens, row = green[y + margin, margin:], out[y]
        reds, blues = to_red[y + inner, inner:], to_blue[y + inner, inner:]
        for channel in range(3):
            from_red, from_green, from_blue = matrix[channel, 0], matrix[channel, 1], matrix[channel, 2]
            black = float32(PEDESTAL) * (from_red + from_green + from_blue)
            for x in range(len(steps)):
                g = greens[x]
                r, b = max(g - reds[x], float32(0)), max(g - blues[x], float32(0))
                light = from_red * r * r + from_green * g * g + from_blue * b * b - black
                steps[x] = np.int32(
                    np.sqrt(min(max(light, float32(0)), float32(1))) * float32(SQRT_STEPS) + float32(0.5)
                )
            for x in range(len(steps)):
                row[x, channel] = table[np.uint32(steps[x])]


def can_develop(pattern: Array | None) -> bool:
    return pattern is not None and len(pattern) in DEMOSAICERS


@functools.lru_cache(maxsize=2)
def _demosaicer(rows: tuple[tuple[int, ...], ...]) -> BayerDemosaicer | XTransDemosaicer:
    return DEMOSAICERS[len(rows)](np.array(rows))


def _continued(first: int, last: int, length: int, period: int) -> Array:
    """The numbers of these lines; beyond the picture, of the nearest with the same colours."""
    lines = np.arange(first, last)
    return np.where(lines < 0, lines % period, np.minimum(lines, length - 1 - (length - 1 - lines) % period))


def develop_mosaic(
    mosaic: Array, sensor: Sensor, matrix: Array, tone: ToneCurve, first: int, last: int
) -> Array:
    """Demosaic some rows of a Bayer or X-Trans raw.

    Parameters
    ----------
    mosaic : (height, width) uint16
    matrix : (3, 3)
        From white-balanced camera RGB to the output's linear light.
    tone
        The output's encoding and type.
    first, last
        The rows; `first` starts a period of the pattern.

    Returns
    -------
    (last - first, width, 3) stored values.
    """
    pattern = sensor.pattern
    assert pattern is not None
    (height, width), period = mosaic.shape, len(pattern)
    demosaicer = _demosaicer(tuple(map(tuple, pattern.tolist())))
    margin = demosaicer.margin
    left, right = (_continued(start, start + margin, width, period) for start in (-margin, width))
    encoding = MosaicEncoding(sensor, np.divide(sensor.gains, min(sensor.gains)).tolist(), PEDESTAL)
    out, table = np.empty((last - first, width, 3), tone.dtype), tone.stored_by_sqrt

    def develop_strip(rows: tuple[int, int]) -> None:
        counts = mosaic[_continued(rows[0] - margin, rows[1] + margin, height, period)]
        counts = np.hstack([counts[:, left], counts, counts[:, right]])
        # All channels are clipped at one level, so that highlights come out white.
        green, to_red, to_blue = demosaicer.planes(encoding.encode(counts, 1 + PEDESTAL))
        _encode(
            green,
            to_red,
            to_blue,
            matrix.astype(np.float32),
            table,
            np.empty(width, np.int32),
            out[rows[0] - first : rows[1] - first],
        )

    in_parallel(develop_strip, [(first + a, first + b) for a, b in strips(last - first, STRIP_ROWS)])
    return out

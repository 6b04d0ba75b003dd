"""What lca has done to one layer. GIMP keeps it with the layer, as a parasite, in XCF files too."""

from __future__ import annotations

import json
import math
import zlib
from typing import NamedTuple

import numpy as np

from lcacore import metadata
from lcacore.model import Aberration, Array

FORMAT_VERSION = 1
WHOLLY = 255
SHIFT, HALO = 0, 1
# Each stage's plane in `done`.
PLANES = {"shift": SHIFT, "halo": HALO}


class History(NamedTuple):
    """`done` is (2, height, width): how fully each pixel lost its `SHIFT` and its `HALO`, up to `WHOLLY`."""

    done: Array
    found: Aberration | None = None
    applied: Aberration | None = None

    def packed(self) -> bytes:
        curves = {"found": self.found, "applied": self.applied}
        head = {"format_version": FORMAT_VERSION, "size": self.done.shape[:0:-1]} | {
            name: value and metadata.coefficients.to_json(value) for name, value in curves.items()
        }
        return json.dumps(head).encode() + b"\n" + zlib.compress(self.done.tobytes(), 1)


def unpacked_mask(content: bytes, shape: tuple[int, ...]) -> Array:
    return np.frombuffer(zlib.decompressobj().decompress(content, math.prod(shape)), np.uint8).reshape(shape)


def read_history(content: bytes, shape: tuple[int, ...]) -> History:
    """A layer whose history cannot be used, as after cropping, counts as corrected all over."""
    line, _, mask = content.partition(b"\n")
    try:
        head = json.loads(line)
        if (head["format_version"], head["size"]) == (FORMAT_VERSION, list(shape[::-1])):
            found = head["found"] and metadata.coefficients.from_json(head["found"])
            return History(
                unpacked_mask(mask, (2, *shape)), found, metadata.read_record(json.dumps(head["applied"]))
            )
    except (ValueError, LookupError, TypeError, zlib.error):
        pass
    return History(np.full((2, *shape), WHOLLY, np.uint8))

"""The terms of the lens model. This table is the only place that states them, and their order.

A channel's shift is a weighted sum of vector fields. Positions are about the optical centre, and
both they and the weights are in units of half the frame's diagonal.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lcacore.model.arrays import Array

# The powers of x, y and r in a product of them.
Powers = tuple[int, int, int]
# What a term describes. Stored formats keep each part under its own key.
Part = Literal["radial", "decentring", "stretch"]
# Terms of one group are of about one size in any lens.
Group = Literal["linear", "cubic", "even", "offset", "tilt", "stretch"]


class Term(NamedTuple):
    """The vector field (dx, dy); None stands for zero."""

    name: str
    part: Part
    group: Group
    dx: Powers | None
    dy: Powers | None
    dy_sign: int = 1

    @property
    def degree(self) -> int:
        return sum(self.dx or self.dy or ())


TABLE = (
    Term("a", "radial", "linear", (1, 0, 0), (0, 1, 0)),
    Term("b", "radial", "even", (1, 0, 1), (0, 1, 1)),
    Term("c", "radial", "cubic", (1, 0, 2), (0, 1, 2)),
    Term("d", "radial", "even", (1, 0, 3), (0, 1, 3)),
    Term("offset x", "decentring", "offset", (0, 0, 0), None),
    Term("offset y", "decentring", "offset", None, (0, 0, 0)),
    Term("bowl x", "decentring", "tilt", (0, 0, 2), None),
    Term("bowl y", "decentring", "tilt", None, (0, 0, 2)),
    Term("tilt x", "decentring", "tilt", (2, 0, 0), (1, 1, 0)),
    Term("tilt y", "decentring", "tilt", (1, 1, 0), (0, 2, 0)),
    # Anamorphic lenses and scanners magnify one direction more than the other.
    Term("stretch", "stretch", "stretch", (1, 0, 0), (0, 1, 0), dy_sign=-1),
    Term("shear", "stretch", "stretch", (0, 1, 0), (1, 0, 0)),
)
TERMS = len(TABLE)


def mask_of(kind: Part | Group) -> Array:
    """Which terms belong to a part or a group."""
    return np.array([kind in (term.part, term.group) for term in TABLE])


RADIAL_TERMS = int(mask_of("radial").sum())
# The first release had these, and its interface still shows only them.
FIRST_TERMS = RADIAL_TERMS + int(mask_of("decentring").sum())


def terms_from(weights: Mapping[str, float]) -> Array:
    """All the terms, from those that are not zero, by name."""
    return np.array([weights.get(term.name, 0.0) for term in TABLE])


def _components(x: Array, y: Array, wanted: Array) -> Iterator[tuple[int, int, Array | int]]:
    """The axis, term and values of each component of the wanted terms' fields."""
    r2 = x * x + y * y
    r = np.sqrt(r2)
    for index in np.flatnonzero(wanted).tolist():
        term = TABLE[index]
        for axis, (powers, sign) in enumerate(((term.dx, 1), (term.dy, term.dy_sign))):
            if powers is not None:
                of_x, of_y, of_r = powers
                factors = [x] * of_x + [y] * of_y + [r2] * (of_r // 2) + [r] * (of_r % 2)
                yield axis, index, math.prod(factors, start=sign)


def unit_fields(x: ArrayLike, y: ArrayLike) -> Array:
    """Return every term's field at normalised positions, shaped (..., 2, terms)."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    fields = np.zeros((2, TERMS, *x.shape))
    for axis, index, values in _components(x, y, np.ones(TERMS)):
        fields[axis, index] = values
    return np.moveaxis(fields, (0, 1), (-2, -1))


def field_of(terms: Array, x: ArrayLike, y: ArrayLike) -> Array:
    """Return the terms' weighted sum at normalised positions, shaped (..., 2)."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    total = np.zeros((2, *x.shape))
    for axis, index, values in _components(x, y, terms):
        total[axis] += terms[index] * values
    return np.moveaxis(total, 0, -1)


def zoom_matrix(ratio: float) -> Array:
    """The map of terms onto a frame that covers `ratio` times as much of the image circle."""
    return np.diag([ratio ** (term.degree - 1.0) for term in TABLE])


def turn_matrix(turn: Array) -> Array:
    """The map of terms when the picture is turned or mirrored by a 2 by 2 matrix of 0, 1 and -1."""
    points = np.mgrid[-1:1:6j, -1:1:6j].reshape(2, -1)
    turned, there = turn @ unit_fields(*points), unit_fields(*turn @ points)
    return np.asarray(np.linalg.lstsq(there.reshape(-1, TERMS), turned.reshape(-1, TERMS))[0].round(9))

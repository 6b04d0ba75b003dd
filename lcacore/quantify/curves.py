"""How far apart two correction curves are."""

from collections.abc import Sequence

import numpy as np


def curve_area(first: Sequence[float], second: Sequence[float]) -> float:
    """The area between two curves (a, b, c, d) over r from 0 to 1, in half-diagonals.

    Times half the diagonal in pixels, it is their mean distance along a radius.

    >>> round(curve_area([1.002, 0, 0, 0], [1, 0, 0, 0]), 6)
    0.001
    """
    gap = np.polynomial.Polynomial([0, *np.subtract(first, second)]).trim()
    roots = gap.roots().astype(complex).tolist()
    crossings = sorted(root.real for root in roots if abs(root.imag) < 1e-9 and 0 < root.real < 1)
    return float(np.abs(np.diff(gap.integ()(np.array([0, *crossings, 1])))).sum())

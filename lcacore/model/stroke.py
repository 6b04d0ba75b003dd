"""A stroke of a soft round brush."""

from __future__ import annotations

from typing import NamedTuple


class Stroke(NamedTuple):
    """`points` are (x, y) in stored pixels. It covers fully out to half its radius, and fades from there."""

    points: tuple[tuple[float, float], ...]
    radius: float

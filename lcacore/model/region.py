"""A rectangle of pixels."""

from __future__ import annotations

from typing import NamedTuple


class Region(NamedTuple):
    """`right` and `bottom` lie just outside it."""

    left: int
    top: int
    right: int
    bottom: int

    @classmethod
    def around(cls, x: float, y: float, width: int, height: int, bounds: Region) -> Region:
        """As near to that middle and size as fits within `bounds`."""
        width, height = min(width, bounds.width), min(height, bounds.height)
        left = min(max(int(x) - width // 2, bounds.left), bounds.right - width)
        top = min(max(int(y) - height // 2, bounds.top), bounds.bottom - height)
        return cls(left, top, left + width, top + height)

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top

    @property
    def is_empty(self) -> bool:
        return self.width <= 0 or self.height <= 0

    @property
    def middle(self) -> tuple[int, int]:
        return (self.left + self.right) // 2, (self.top + self.bottom) // 2

    @property
    def window(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def moved(self, across: int, down: int) -> Region:
        return Region(self.left + across, self.top + down, self.right + across, self.bottom + down)

    def within(self, outer: Region) -> Region:
        """The same pixels, counted from the corner of `outer`."""
        return self.moved(-outer.left, -outer.top)

    def overlap(self, other: Region) -> Region:
        return Region(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def grown(self, margin: int, bounds: Region, alignment: int = 1) -> Region:
        """With at least this margin where `bounds` allow, and starting at a multiple of `alignment`."""
        left, top = ((start - margin) // alignment * alignment for start in (self.left, self.top))
        return Region(left, top, self.right + margin, self.bottom + margin).overlap(bounds)

"""JPEG XL's fields, which fill bytes from the low end (ISO/IEC 18181-1, annex B)."""

from __future__ import annotations

from dataclasses import dataclass

# A least value, and the number of bits of what is added to it.
Range = tuple[int, int]
ENUMERATION: tuple[Range, ...] = ((0, 0), (1, 0), (2, 4), (18, 6))


@dataclass(frozen=True)
class Bits:
    value: int = 0
    count: int = 0

    def __add__(self, following: Bits) -> Bits:
        return Bits(self.value | following.value << self.count, self.count + following.count)

    def padded(self) -> bytes:
        return self.value.to_bytes(-(-self.count // 8), "little")


def flag(is_set: bool) -> Bits:
    return Bits(int(is_set), 1)


def chosen(number: int, ranges: tuple[Range, ...]) -> Bits:
    """Two bits pick one of four ranges, and the rest a number in it."""
    for choice, (least, count) in enumerate(ranges):
        if 0 <= number - least < 2**count:
            return Bits(choice, 2) + Bits(number - least, count)
    raise ValueError(f"{number} is out of range")


def long_number(number: int) -> Bits:
    if not number:
        return Bits(0, 2)
    coded, number = Bits(3, 2) + Bits(number % 2**12, 12), number >> 12
    while number:
        coded, number = coded + flag(True) + Bits(number % 2**8, 8), number >> 8
    return coded + flag(False)


class Reader:
    def __init__(self, content: bytes) -> None:
        self._content, self.place, self._mark = content, 0, 0

    def _between(self, start: int, end: int) -> Bits:
        if end > 8 * len(self._content):
            raise ValueError("it ends too early")
        value = int.from_bytes(self._content[start // 8 : end // 8 + 1], "little")
        return Bits(value >> start % 8 & (1 << end - start) - 1, end - start)

    def read(self, count: int = 1) -> int:
        self.place += count
        return self._between(self.place - count, self.place).value

    def choose(self, ranges: tuple[Range, ...]) -> int:
        least, count = ranges[self.read(2)]
        return least + self.read(count)

    def passed(self) -> Bits:
        """All that has been read since the last call."""
        start, self._mark = self._mark, self.place
        return self._between(start, self.place)

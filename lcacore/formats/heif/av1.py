"""The colour space in an AV1 sequence header (AV1 specification, section 5.5)."""

from __future__ import annotations

from lcacore.formats.coded_colour import CodedColour

SEQUENCE_HEADER = 1
# No header is longer.
HEADER_BYTES = 1024


class _Bits:
    """Highest first. Past the end, they read as ones, which end every loop."""

    def __init__(self, content: bytes) -> None:
        self._text, self._place = "".join(f"{byte:08b}" for byte in content[:HEADER_BYTES]), 0

    def read(self, count: int = 1) -> int:
        self._place += count
        return int(self._text[self._place - count : self._place].ljust(count, "1") or "0", 2)


def _sequence_header(data: bytes) -> bytes:
    place = 0
    while place < min(len(data), HEADER_BYTES):
        kind, has_extension, has_size = data[place] >> 3 & 15, data[place] >> 2 & 1, data[place] >> 1 & 1
        place, size = place + 1 + has_extension, 0
        for shift, byte in enumerate(data[place : place + 8 * has_size]):
            place, size = place + 1, size | (byte & 127) << 7 * shift
            if byte < 128:
                break
        if kind == SEQUENCE_HEADER:
            return data[place:]
        place += size
    return b""


def _skip_operating_points(bits: _Bits) -> None:
    delay_bits = 0
    if bits.read():
        bits.read(64)
        if bits.read():
            bits.read(next(zeros for zeros in range(8 * HEADER_BYTES) if bits.read()))
        if bits.read():
            delay_bits = bits.read(5) + 1
            bits.read(42)
    has_display_delays = bits.read()
    for _ in range(bits.read(5) + 1):
        bits.read(12)
        bits.read(bits.read(5) > 7)
        if delay_bits and bits.read():
            bits.read(2 * delay_bits + 1)
        if has_display_delays and bits.read():
            bits.read(4)


def _skip_tools_of_video(bits: _Bits) -> None:
    bits.read(4)
    has_order_hints = bits.read()
    bits.read(2 * has_order_hints)
    if (bits.read() or bits.read()) and not bits.read():
        bits.read()
    bits.read(3 * has_order_hints)


def colour_in_av1(data: bytes) -> CodedColour | None:
    if not (header := _sequence_header(data)):
        return None
    bits = _Bits(header)
    profile, _, is_still = bits.read(3), bits.read(), bits.read()
    if is_still:
        bits.read(5)
    else:
        _skip_operating_points(bits)
    # The largest size, any numbers of frames, and the coding tools.
    bits.read(bits.read(4) + bits.read(4) + 2)
    bits.read(7 if not is_still and bits.read() else 0)
    bits.read(3)
    if not is_still:
        _skip_tools_of_video(bits)
    bits.read(3)
    # The depth, and whether it is grey.
    bits.read((bits.read() and profile == 2) + (profile != 1))
    return CodedColour(bits.read(8), bits.read(8)) if bits.read() else None

"""An ICC profile as JPEG XL stores it (ISO/IEC 18181-1, annex E.4), with none of its compression."""

from __future__ import annotations

from lcacore.formats.jxl.bits import Bits, flag, long_number
from lcacore.image.colour_profiles import ICC_HEADER_BYTES

# The rest of a platform's name is foreseen from its start, which is at this place.
PLATFORM, PLATFORM_NAMES = 40, {b"A": b"APPL", b"M": b"MSFT", b"SG": b"SGI ", b"SU": b"SUNW"}
INSERT = b"\1"
# No repeats; one code for every context; prefix codes; numbers as they are; and 256 symbols.
ENTROPY_CODE = (
    flag(False) + flag(True) + Bits(0, 2) + flag(True) + Bits(15, 4) + flag(True) + Bits(7, 4) + Bits(127, 7)
)
# As in Brotli (RFC 7932, section 3.5): of the 18 kinds of code length, only the eleventh, 8, is used.
EIGHT_BITS_EACH = Bits(0, 2) + Bits(0, 2 * 10) + Bits(7, 4) + Bits(0, 2 * 7)
REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + _varint(number // 128)


def _foreseen_header(profile: bytes) -> bytearray:
    header = bytearray(ICC_HEADER_BYTES)
    header[:4], header[8], header[12:24], header[36:40] = (
        len(profile).to_bytes(4),
        4,
        b"mntrRGB XYZ ",
        b"acsp",
    )
    header[68:84] = bytes.fromhex("0000f6d6 00010000 0000d32d") + profile[4:8]
    for start, name in PLATFORM_NAMES.items():
        if profile.startswith(start, PLATFORM):
            header[PLATFORM + len(start) : PLATFORM + 4] = name[len(start) :]
    return header


def coded_profile(profile: bytes) -> Bits:
    misses = bytes(
        (byte - foreseen) % 256 for byte, foreseen in zip(profile, _foreseen_header(profile), strict=False)
    )
    rest = profile[ICC_HEADER_BYTES:]
    # No list of tags, and then all the bytes as they are.
    commands = b"\0" + INSERT + _varint(len(rest)) if rest else b""
    stream = _varint(len(profile)) + _varint(len(commands)) + commands + misses + rest
    symbols = Bits(int.from_bytes(stream.translate(REVERSED_BITS), "little"), 8 * len(stream))
    return long_number(len(stream)) + ENTROPY_CODE + EIGHT_BITS_EACH + symbols

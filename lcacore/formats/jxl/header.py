"""The start of a JPEG XL codestream (ISO/IEC 18181-1, annex D), which the codec's bindings hide.

They cannot set a colour space or an orientation either, so the encoder's header is replaced.
"""

from __future__ import annotations

import struct
from typing import NamedTuple

from lcacore.formats.coded_colour import SRGB, CodedColour
from lcacore.formats.jxl.bits import ENUMERATION, Bits, Range, Reader, chosen, flag, long_number

SIGNATURE = b"\xff\x0a"
# Width over height, by their number from 1.
RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
# H.273's numbers by JPEG XL's, which are the same but for P3.
PRIMARIES, TRANSFERS = {1: 1, 9: 9, 11: 12}, (8, 13, 16, 18)
RGB, GREY, XYB, D65, CUSTOM, RELATIVE_INTENT = 0, 1, 2, 1, 2, 1
ALPHA, SPOT_COLOUR, BLACK, MOSAIC = 0, 2, 4, 5
INTEGER_DEPTHS: tuple[Range, ...] = ((8, 0), (10, 0), (12, 0), (1, 6))
CHROMATICITIES: tuple[Range, ...] = ((0, 19), (524288, 19), (1048576, 20), (2097152, 21))
DEFAULT, USUAL_NITS = flag(True), 255.0
# A profile follows the header, and it is for RGB.
BY_PROFILE = flag(False) + flag(True) + chosen(RGB, ENUMERATION)


class Header(NamedTuple):
    """The fields that are `Bits` are as they were coded. `end` counts bits from the signature."""

    size: tuple[int, int]
    coded_size: Bits
    end: int
    orientation: int = 1
    is_animated: bool = False
    bits: int = 8
    depth: Bits = flag(False) + chosen(8, INTEGER_DEPTHS)
    # The bit at which an integer sample's depth is chosen.
    depth_at: int | None = None
    # The size of the decoder's buffers, and then the extra channels, which are of these `kinds`.
    channels: Bits = flag(True) + Bits(0, 2)
    kinds: tuple[int, ...] = ()
    is_premultiplied: bool = False
    is_xyb: bool = True
    coded_colour: Bits = DEFAULT
    # None unless it is one of the usual ones.
    colour: CodedColour | None = SRGB
    transfer: int | None = SRGB.transfer
    has_profile: bool = False
    tone_mapping: Bits = DEFAULT
    # The brightness of the largest value.
    nits: float = USUAL_NITS


def _size(bits: Reader, ranges: tuple[Range, ...] = ((1, 9), (1, 13), (1, 18), (1, 30))) -> tuple[int, int]:
    is_small = bits.read()

    def side() -> int:
        return 8 + 8 * bits.read(5) if is_small else bits.choose(ranges)

    height, ratio = side(), bits.read(3)
    return height * RATIOS[ratio - 1][0] // RATIOS[ratio - 1][1] if ratio else side(), height


def _with_display(bits: Reader, header: Header) -> Header:
    orientation = 1 + bits.read(3)
    if bits.read():
        _size(bits)
    if bits.read():
        sides = (
            ((16, 0), (32, 0), (1, 5), (33, 9)) if bits.read() else ((1, 6), (65, 8), (321, 10), (1345, 12))
        )
        bits.choose(sides)
        if not bits.read(3):
            bits.choose(sides)
    if is_animated := bool(bits.read()):
        bits.choose(((100, 0), (1000, 0), (1, 10), (1, 30)))
        bits.choose(((1, 0), (1001, 0), (1, 8), (1, 10)))
        bits.choose(((0, 0), (0, 3), (0, 16), (0, 32)))
        bits.read()
    return header._replace(orientation=orientation, is_animated=is_animated)


def _depth(bits: Reader) -> int:
    if not bits.read():
        return bits.choose(INTEGER_DEPTHS)
    depth = bits.choose(((32, 0), (16, 0), (24, 0), (1, 6)))
    bits.read(4)
    return depth


def _extra_channel(bits: Reader) -> tuple[int, bool]:
    """Its kind, and whether it is an alpha that the colours are multiplied by."""
    if bits.read():
        return ALPHA, False
    kind = bits.choose(ENUMERATION)
    _depth(bits)
    bits.choose(((0, 0), (3, 0), (4, 0), (1, 3)))
    bits.read(8 * bits.choose(((0, 0), (0, 4), (16, 5), (48, 10))))
    bits.read(64 if kind == SPOT_COLOUR else 0)
    if kind == MOSAIC:
        bits.choose(((1, 0), (0, 2), (3, 4), (19, 8)))
    return kind, kind == ALPHA and bool(bits.read())


def _with_colour(bits: Reader, header: Header) -> Header:
    if bits.read():
        return header
    has_profile, space = bits.read(), bits.choose(ENUMERATION)
    if has_profile:
        return header._replace(colour=None, transfer=None, has_profile=True)

    def named(is_there: bool, custom_numbers: int) -> int | None:
        code = bits.choose(ENUMERATION) if is_there else None
        for _ in range(custom_numbers if code == CUSTOM else 0):
            bits.choose(CHROMATICITIES)
        return code

    white, primaries = named(space != XYB, 2), named(space not in (XYB, GREY), 6)
    has_gamma = space != XYB and bits.read()
    bits.read(24 * has_gamma)
    transfer = named(space != XYB and not has_gamma, 0)
    bits.choose(ENUMERATION)
    colour = None
    if (space, white) == (RGB, D65) and primaries in PRIMARIES and transfer in TRANSFERS:
        colour = CodedColour(PRIMARIES[primaries], transfer)
    return header._replace(colour=colour, transfer=transfer)


def read_header(codestream: bytes) -> Header:
    """Raises ValueError if it is cut short."""
    bits = Reader(codestream)
    bits.read(8 * len(SIGNATURE))
    bits.passed()
    header = Header(_size(bits), bits.passed(), 0)
    if not bits.read():
        if has_more := bits.read():
            header = _with_display(bits, header)
        bits.passed()
        start, depth, coded_depth = bits.place, _depth(bits), bits.passed()
        bits.read()
        extras = [_extra_channel(bits) for _ in range(bits.choose(((0, 0), (1, 0), (2, 4), (1, 12))))]
        header = header._replace(
            bits=depth,
            depth=coded_depth,
            depth_at=None if coded_depth.value % 2 else start + 1,
            channels=bits.passed(),
            kinds=tuple(kind for kind, _ in extras),
            is_premultiplied=any(is_premultiplied for _, is_premultiplied in extras),
            is_xyb=bool(bits.read()),
        )
        bits.passed()
        header = _with_colour(bits, header)._replace(coded_colour=bits.passed())
        if has_more and not bits.read():
            (nits,) = struct.unpack("<e", bits.read(16).to_bytes(2, "little"))
            bits.read(33)
            header = header._replace(nits=nits if 0 < nits < 1e5 else USUAL_NITS, tone_mapping=bits.passed())
        # The extensions, of which no encoder writes any.
        bits.read(2)
    # Whether the transform to XYB is the usual one.
    bits.read()
    return header._replace(end=bits.place)


def with_twelve_bits(codestream: bytes, depth_at: int) -> bytes:
    """A lossy picture's depth is only advice to the decoder, and 12 takes no more room to state than 8."""
    size = depth_at // 8 + 2
    return (int.from_bytes(codestream[:size], "little") | 2 << depth_at).to_bytes(
        size, "little"
    ) + codestream[size:]


def integer_depth(bits: int) -> Bits:
    return flag(False) + chosen(bits, INTEGER_DEPTHS)


def tone_mapping_for(nits: float) -> Bits:
    return flag(False) + Bits(int.from_bytes(struct.pack("<e", nits), "little"), 16) + Bits(0, 33)


def coded_colour_for(primaries: int | list[float], transfer: int | float) -> Bits:
    """H.273's codes; or x and y of red, green and blue, and a gamma. White is D65."""
    coded = Bits(0, 2) + chosen(RGB, ENUMERATION) + chosen(D65, ENUMERATION)
    if isinstance(primaries, int):
        coded += chosen(next(own for own, code in PRIMARIES.items() if code == primaries), ENUMERATION)
    else:
        coded += chosen(CUSTOM, ENUMERATION)
        for millionths in (round(place * 1e6) for place in primaries):
            coded += chosen(2 * abs(millionths) - (millionths < 0), CHROMATICITIES)
    curve = chosen(transfer, ENUMERATION) if isinstance(transfer, int) else Bits(round(1e7 / transfer), 24)
    return coded + flag(isinstance(transfer, float)) + curve + chosen(RELATIVE_INTENT, ENUMERATION)


def with_header(codestream: bytes, header: Header, profile: Bits) -> bytes:
    """For a still picture that has no profile as yet. `profile` is the new one, if it gets one."""
    fields = (
        *(header.coded_size, flag(False), flag(True), Bits(header.orientation - 1, 3), Bits(0, 3)),
        *(header.depth, header.channels, flag(header.is_xyb), header.coded_colour, header.tone_mapping),
        *(long_number(0), DEFAULT, profile),
    )
    return SIGNATURE + sum(fields, Bits()).padded() + codestream[-(-read_header(codestream).end // 8) :]

"""DNG opcode lists (DNG specification, chapter 7). They are big-endian in every file."""

from __future__ import annotations

import struct
from dataclasses import dataclass, replace

import numpy as np

from lcacore.errors import ReadError
from lcacore.model import Array

WARP_RECTILINEAR, WARP_FISHEYE, FIX_VIGNETTE, MAP_POLYNOMIAL, GAIN_MAP, WARP_RECTILINEAR_2 = 1, 2, 3, 8, 9, 14
# Doubles in one plane's set of coefficients.
WARP_SET_LENGTHS = {WARP_RECTILINEAR: 6, WARP_FISHEYE: 4, WARP_RECTILINEAR_2: 19}
LENS_CORRECTIONS = (*WARP_SET_LENGTHS, FIX_VIGNETTE, GAIN_MAP)
HEADER = struct.Struct(">4I")


@dataclass(frozen=True)
class Opcode:
    number: int
    version: int
    flags: int
    parameters: bytes


def _damaged() -> ReadError:
    return ReadError("its list of DNG corrections is damaged")


def parse_opcodes(content: bytes) -> list[Opcode]:
    if len(content) < 4:
        raise _damaged()
    opcodes, place = [], 4
    for _ in range(int.from_bytes(content[:4], "big")):
        if place + HEADER.size > len(content):
            raise _damaged()
        number, version, flags, size = HEADER.unpack_from(content, place)
        place += HEADER.size + size
        if place > len(content):
            raise _damaged()
        opcodes.append(Opcode(number, version, flags, content[place - size : place]))
    return opcodes


def pack_opcodes(opcodes: list[Opcode]) -> bytes:
    packed = (
        HEADER.pack(op.number, op.version, op.flags, len(op.parameters)) + op.parameters for op in opcodes
    )
    return struct.pack(">I", len(opcodes)) + b"".join(packed)


def warp_planes(opcode: Opcode) -> Array:
    """A warp's coefficients, one row per plane."""
    planes, length = int.from_bytes(opcode.parameters[:4], "big"), WARP_SET_LENGTHS[opcode.number]
    if not planes or len(opcode.parameters) < 4 + 8 * (planes * length + 2):
        raise _damaged()
    return np.frombuffer(opcode.parameters, ">f8", planes * length, 4).reshape(planes, length)


def without_chromatic_part(opcode: Opcode) -> Opcode:
    """Give all three planes green's warp: the distortion stays and the colour shift goes."""
    if opcode.number not in WARP_SET_LENGTHS or len(planes := warp_planes(opcode)) != 3:
        return opcode
    stored = opcode.parameters
    return replace(opcode, parameters=stored[:4] + planes[[1, 1, 1]].tobytes() + stored[4 + planes.nbytes :])

"""ICC profiles, read and made by Little CMS."""

from __future__ import annotations

import struct
from collections.abc import Callable
from functools import lru_cache

import imagecodecs
import numpy as np

from lcacore.model import Array

Transfer = Callable[[Array], Array]

D65 = (0.3127, 0.329)
SRGB_PRIMARIES = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
RELATIVE_COLORIMETRIC = 1
PROBE = np.linspace(0, 1, 17)
# A profile of three curves and a matrix is additive to within its rounding.
ADDITIVE = 2e-3
# Primaries are too alike to be real if their matrix is worse conditioned than this.
MOST_CONDITION = 20
ICC_HEADER_BYTES = 128


def rgb_profile(
    curve: float | Array, primaries: tuple[float, ...] = SRGB_PRIMARIES, white: tuple[float, ...] = D65
) -> bytes:
    """`curve` is a gamma, or the light at evenly spaced stored values. The colours are CIE x and y."""
    shape = {"gamma": curve} if isinstance(curve, float) else {"transferfunction": np.float32(curve)}
    return bytes(imagecodecs.cms_profile("rgb", whitepoint=list(white), primaries=list(primaries), **shape))


def with_cicp(profile: bytes, primaries: int, transfer: int) -> bytes:
    """Add ICC 4.4's tag for ITU-T H.273's codes, by which an HDR viewer knows PQ and HLG."""
    (count,) = struct.unpack_from(">I", profile, ICC_HEADER_BYTES)
    table_end = ICC_HEADER_BYTES + 4 + 12 * count
    body = profile[table_end:] + bytes(-len(profile) % 4)
    tags = [
        (name, start + 12, size)
        for name, start, size in struct.iter_unpack(">4sII", profile[ICC_HEADER_BYTES + 4 : table_end])
    ]
    tags.append((b"cicp", table_end + 12 + len(body), 12))
    table = struct.pack(">I", len(tags)) + b"".join(struct.pack(">4sII", *tag) for tag in tags)
    cicp = b"cicp" + bytes((0, 0, 0, 0, primaries, transfer, 0, 1))
    rest = profile[4:ICC_HEADER_BYTES] + table + body + cicp
    return struct.pack(">I", 4 + len(rest)) + rest


def cicp_of(profile: bytes) -> tuple[int, int] | None:
    """The primaries and the transfer that `with_cicp` states."""
    table = profile[ICC_HEADER_BYTES + 4 :][: 12 * int.from_bytes(profile[ICC_HEADER_BYTES:][:4])]
    for name, start, _ in struct.iter_unpack(">4sII", table[: len(table) // 12 * 12]):
        if name == b"cicp" and start + 10 <= len(profile):
            return profile[start + 8], profile[start + 9]
    return None


def _xyz(profile: bytes, colours: Array) -> Array:
    """CIE XYZ above black, for stored colours shaped (count, 3)."""
    xyz = imagecodecs.cms_transform(
        np.vstack([np.zeros(3), colours])[None].astype(np.float32),
        profile,
        imagecodecs.cms_profile("xyz"),
        colorspace="rgb",
        outcolorspace="xyz",
        outdtype=np.float32,
        intent=RELATIVE_COLORIMETRIC,
    )[0].astype(float)
    return np.asarray(xyz[1:] - xyz[0])


def _light(profile: bytes, stored: Array, channels: Array) -> Array:
    """X + Y + Z above black, with each of `stored` in the `channels` and nothing in the others."""
    return np.asarray(_xyz(profile, stored[:, None] * channels).sum(axis=1))


@lru_cache(maxsize=4)
def transfers_of(profile: bytes) -> tuple[Transfer, ...] | None:
    """From stored red, green and blue to linear light, all 0 to 1. None if the profile cannot be used.

    A table-based profile has no curve for each channel, so all three get its curve for greys.
    """

    def along(channels: Array) -> Transfer:
        return lambda stored: _light(profile, stored, channels) / _light(profile, np.ones(1), channels)

    try:
        grey, apart = _light(profile, PROBE, np.ones(3)), [_light(profile, PROBE, c) for c in np.eye(3)]
    except (RuntimeError, ValueError):
        return None
    if not (np.all(np.diff(grey) >= 0) and grey[-1] > 0):
        return None
    is_additive = np.allclose(sum(apart), grey, atol=ADDITIVE) and all(light[-1] > 0 for light in apart)
    return tuple(map(along, np.eye(3) if is_additive else np.ones((3, 3))))


@lru_cache(maxsize=4)
def primaries_to_srgb(profile: bytes | None) -> Array:
    """The float32 matrix from a profile's linear light to sRGB's. One that cannot be used counts as sRGB."""
    matrix = np.eye(3)
    if profile and transfers_of(profile):
        own, srgb = (_xyz(each, np.eye(3)).T for each in (profile, imagecodecs.cms_profile("srgb")))
        mixing = np.linalg.solve(srgb, own)
        if np.linalg.cond(mixing) < MOST_CONDITION and not np.allclose(mixing, matrix, atol=ADDITIVE):
            matrix = mixing / mixing.sum(axis=1, keepdims=True)
    return matrix.astype(np.float32)

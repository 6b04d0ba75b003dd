"""Colour spaces that a file names, by ITU-T H.273's numbers or by their primaries, as ICC profiles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lcacore.image.colour_profiles import D65, SRGB_PRIMARIES, cicp_of, rgb_profile, with_cicp
from lcacore.image.tone import srgb_to_light
from lcacore.metadata.entries import numbers_of
from lcacore.metadata.tags import Metadata
from lcacore.model import Array

P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06)
ILLUMINANT_C = (0.31, 0.316)
SMPTE_170M = (0.63, 0.34, 0.31, 0.595, 0.155, 0.07)
# Red, green and blue, then white, where they are not sRGB's.
PRIMARIES = {
    4: ((0.67, 0.33, 0.21, 0.71, 0.14, 0.08), ILLUMINANT_C),
    5: ((0.64, 0.33, 0.29, 0.6, 0.15, 0.06), D65),
    6: (SMPTE_170M, D65),
    7: (SMPTE_170M, D65),
    8: ((0.681, 0.319, 0.243, 0.692, 0.145, 0.049), ILLUMINANT_C),
    9: ((0.708, 0.292, 0.17, 0.797, 0.131, 0.046), D65),
    11: (P3, (0.314, 0.351)),
    12: (P3, D65),
    22: ((0.63, 0.34, 0.295, 0.605, 0.155, 0.077), D65),
}
# Viewers show the curves of video with sRGB's, so only these differ.
GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0, 17: 2.6}
PQ, HLG = 16, 18
# Where white paper lies in each (ITU-R BT.2408), as a share of the brightest light.
PAPER_WHITE = {PQ: 203 / 10000, HLG: 0.265}
ADOBE_RGB, ADOBE_GAMMA = [*D65, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06], 563 / 256
STORED = np.linspace(0, 1, 4096)


class CodedColour(NamedTuple):
    primaries: int
    transfer: int

    @property
    def is_hdr(self) -> bool:
        return self.transfer in PAPER_WHITE


SRGB = CodedColour(1, 13)


def hdr_light(stored: Array, transfer: int) -> Array:
    """Light from 0 to 1, by ITU-R BT.2100."""
    if transfer == PQ:
        root = stored ** (1 / 78.84375)
        return np.asarray(
            (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578125)
        )
    return np.where(
        stored <= 0.5, stored**2 / 3, (np.exp((stored - 0.55991073) / 0.17883277) + 0.28466892) / 12
    )


def _with_shoulder(transfer: int) -> Array:
    """ICC has nothing above white, and this clips nothing."""
    light = hdr_light(STORED, transfer)
    squeezed = light / (light + PAPER_WHITE[transfer] / 2)
    return np.asarray(squeezed / squeezed[-1])


def hdr_colour_of(profile: bytes | None) -> CodedColour | None:
    """A photo's profile is all that it keeps of its colour space, so writers find HDR's codes there."""
    codes = cicp_of(profile) if profile else None
    return CodedColour(*codes) if codes and CodedColour(*codes).is_hdr else None


def profile_for(colour: CodedColour) -> bytes | None:
    """None for sRGB."""
    primaries = PRIMARIES.get(colour.primaries, (SRGB_PRIMARIES, D65))
    if colour.is_hdr:
        return with_cicp(rgb_profile(_with_shoulder(colour.transfer), *primaries), *colour)
    if colour.primaries not in PRIMARIES and colour.transfer not in GAMMAS:
        return None
    return rgb_profile(GAMMAS.get(colour.transfer) or srgb_to_light(STORED), *primaries)


def profile_for_chromaticities(curve: float | None, places: list[float]) -> bytes | None:
    """`places` are x and y of white, red, green and blue; `curve` is a gamma, or None for sRGB's.

    None if that is about sRGB. Places that cannot be are taken for sRGB's.
    """
    usual = [*D65, *SRGB_PRIMARIES]
    is_sound = len(places) == len(usual) and 0 < min(places) <= max(places) < 1
    places = places if is_sound and not np.allclose(places, usual, atol=0.005) else usual
    if places is usual and (curve is None or abs(curve - 2.2) < 0.1):
        return None
    try:
        return rgb_profile(curve or srgb_to_light(STORED), tuple(places[2:]), tuple(places[:2]))
    except RuntimeError:
        return None


def profile_in_exif(metadata: Metadata) -> bytes | None:
    """Cameras mark Adobe RGB so, with no profile (DCF 2.0)."""
    if metadata.number("Exif.Photo.ColorSpace") == 1:
        return None
    places = [
        x
        for name in ("WhitePoint", "PrimaryChromaticities")
        for x in numbers_of(metadata, f"Exif.Image.{name}")
    ]
    if metadata.text("Exif.Iop.InteroperabilityIndex") == "R03":
        places = ADOBE_RGB
    return profile_for_chromaticities(ADOBE_GAMMA, places)

"""Which lens took a picture: one name if that is certain, else the candidates."""

from __future__ import annotations

import math
import re

from lcacore.metadata.tags import Metadata
from lcacore.storage import tidy

# Follows the camera's name, to name a fixed lens that has none.
BUILT_IN = " built-in lens"
# Stands between the focal range and the camera, in the name of a lens that is known by no more.
UNNAMED = " (unnamed, on "
# The order is darktable's, whose names Lensfun's database follows: the makers' lens numbers
# where Exiv2 decodes them well, then the written names.
NUMBERED = (
    "Exif.CanonCs.LensType",
    "Exif.PentaxDng.LensType",
    "Exif.Pentax.LensType",
    "Exif.Panasonic.LensType",
    "Exif.OlympusEq.LensType",
    "Exif.NikonLd1.LensIDNumber",
    "Exif.NikonLd2.LensIDNumber",
    "Exif.NikonLd3.LensIDNumber",
    "Exif.NikonLd4.LensIDNumber",
)
WRITTEN = (
    "Exif.Photo.LensModel",
    "Exif.Canon.LensModel",
    "Exif.OlympusEq.LensModel",
    "Xmp.exifEX.LensModel",
    "Xmp.aux.Lens",
    "Xmp.MicrosoftPhoto.LensModel",
)
LAST_RESORT = ("Exif.NikonLd4.LensID", "Exif.Samsung2.LensType")
# Many lenses share each of these numbers, and Exiv2 would pick one by rule of thumb.
SHARED_NUMBERS = ("Exif.Minolta.LensID", "Exif.SonyMinolta.LensID", "Exif.Sony1.LensID", "Exif.Sony2.LensID")

NO_NAME = re.compile(
    r"n/a|none|unknown.*|.*\bmanual lens.*|no.?lens|.*[-, ]mount\b.*lens.*|.*other lens.*"
    r"|[KMA].*series lens|K or M lens|M-42 or no lens|[\W\d_]*|(.*[^\d.])?0+(\.0+)? ?mm.*",
    re.I,
)
# "18-55mm" or "50.0 mm f/1.8" fits lenses of many makers.
ONLY_NUMBERS = re.compile(r"[\d.\s-]+mm[\s/]*(f/?[\d.\s/f-]+)?", re.I)
FOCAL_LENGTHS = re.compile(r"(\d+(?:\.\d+)?)(?:\s*-\s*(\d+(?:\.\d+)?))?\s*mm", re.I)
WIDEST_APERTURE = re.compile(r"mm\s*F/?(\d+(?:\.\d+)?)", re.I)
# Each has the shortest and longest focal length, then the widest aperture at each.
RANGE_KEYS = ("Exif.Photo.LensSpecification", "Exif.Image.LensInfo", "Exif.Nikon3.Lens")
# Canon writes 65535 for a lens that it cannot ask.
LONGEST_LENS_MM = 3000
# f/32: no lens is slower, so a larger figure is a wrong tag.
SLOWEST_APEX = 10
# "+ 2x" or "+ EXTENDER RF1.4x"; else a product code such as "+ MC-14", "+DMW-STC20" or "TC-2.0x".
# A built-in converter ("TC1.25x") is in the name even when it is not engaged.
TELECONVERTER = re.compile(
    r"(?:\+|\bwith)[A-Z -]*(\d)(?:\.(\d+))? ?x"
    r"|(?:(?:\+|\bwith)[A-Z -]*[TME]C-?|\bTC-)(1(?=\.?[47])|2(?=\.?0))\.?(\d)",
    re.I,
)


def focal_range(name: str) -> tuple[float, float] | None:
    """The shortest and longest focal length that a lens's name gives."""
    found = FOCAL_LENGTHS.search(name)
    return None if found is None else (float(found[1]), float(found[2] or found[1]))


def teleconverter_in(name: str) -> float | None:
    found = TELECONVERTER.search(name)
    return float(f"{found[1] or found[3]}.{found[2] or found[4] or 0}") if found else None


def focal_range_with_converter(name: str, teleconverter: float | None) -> tuple[float, float] | None:
    """The focal lengths that photos from this lens state, which include a teleconverter's effect."""
    span, longer = focal_range(name), teleconverter or teleconverter_in(name) or 1
    return span and (round(span[0] * longer, 2), round(span[1] * longer, 2))


def _alternatives(text: str | None) -> list[str]:
    if text is None or NO_NAME.fullmatch(text):
        return []
    # Sigma's "| A" is part of a name, so a bar only divides if a whole lens follows it.
    return [name.strip() for name in re.split(r" \*OR\* | or | \| (?=[^|]*\d\s*mm)", text)]


def _could_take(name: str, focal_length: float | None, aperture: float | None) -> bool:
    span, widest = focal_range_with_converter(name, None), WIDEST_APERTURE.search(name)
    if span and focal_length and not 0.95 * span[0] <= focal_length <= 1.05 * span[1]:
        return False
    return not (widest and aperture and aperture < 0.93 * float(widest[1]))


def _as_darktable_spells(name: str, metadata: Metadata) -> str:
    if found := re.match(r"RF(-S)? ?", name):
        return f"Canon {found[0].strip()} {name[found.end() :]}"
    if metadata.text("Exif.Photo.LensMake") == "SIGMA" and not name.lower().startswith("sigma"):
        return f"Sigma {name}"
    return name


def identify_lens(metadata: Metadata, focal_length: float | None, aperture: float | None) -> list[str]:
    """Return the lens's one name, or several candidates, or nothing."""
    readings = [metadata.text(key, decoded=True) for key in NUMBERED]
    readings += [metadata.text(key) for key in WRITTEN]
    readings += [metadata.text(key, decoded=True) for key in LAST_RESORT]
    readings += [tidy(datum.print()) for key in SHARED_NUMBERS if (datum := metadata.datum(key)) is not None]
    # In APEX units. The lens may open further than it did for this shot, which rules out more names.
    if 0 < (widest := metadata.number("Exif.Photo.MaxApertureValue") or 0) < SLOWEST_APEX:
        aperture = min(aperture or math.inf, 2 ** (widest / 2))
    candidates: list[str] = []
    for reading in readings:
        names = [name for name in _alternatives(reading) if not ONLY_NUMBERS.fullmatch(name)]
        if len(names) > 1:
            names = [name for name in names if _could_take(name, focal_length, aperture)]
        # "Sigma Lens" names a maker, not a lens.
        if len(names) == 1 and not re.fullmatch(r"[A-Za-z ]+ Lens", names[0]):
            return [_as_darktable_spells(names[0], metadata)]
        candidates = candidates or (names if len(names) > 1 else [])
    return candidates


def name_by_range(
    metadata: Metadata, camera: str, span: tuple[float, float] | None, focal_length: float
) -> str | None:
    """Name a lens by its numbers. They fit lenses of many makers, so the name holds for this camera only."""
    written = next((text for key in WRITTEN if ONLY_NUMBERS.fullmatch(text := metadata.text(key) or "")), "")
    span = focal_range(written) or span
    if span is None or not 0 < 0.95 * span[0] <= focal_length <= 1.05 * span[1] < LONGEST_LENS_MM:
        return None
    lengths = "-".join(f"{length:g}" for length in dict.fromkeys(span))
    stops = [float(stop) for stop in re.findall(r"\d+(?:\.\d+)?", written.lower().partition("mm")[2])] or [
        metadata.number(*RANGE_KEYS, index=index) or 0 for index in (2, 3)
    ]
    widest = "-".join(dict.fromkeys(f"{stop:.2g}" for stop in stops if stop))
    return f"{lengths}mm{widest and f' f/{widest}'}{UNNAMED}{camera})"

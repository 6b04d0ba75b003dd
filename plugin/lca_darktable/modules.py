"""The parameters of darktable's modules that correct chromatic aberration, as its histories store them."""

from __future__ import annotations

import base64
import re
import struct
import zlib
from typing import NamedTuple

from lensfun_export import database, xml_files

# Its parameters are "avoid colour shift" and the number of iterations.
RAW_CA_VERSION, RAW_CA_DEFAULTS = 2, struct.pack("<ii", 0, 2)
TCA = 1
NAME_BYTES = 128
# Lensfun then finds the scale that leaves no black corners.
AUTOMATIC_SCALE = 0.0
FAR_AWAY = 1000.0
RECTILINEAR = 1
# Lens correction as it starts, in the oldest layout, which every darktable can still read.
LENS_VERSION, LENS_DEFAULTS = (
    5,
    struct.pack("<ii5fi256siffi", 0, 0, 1, 1, 0, 0, 0, RECTILINEAR, b"", 0, 1, 1, 0),
)


class LensLayout(NamedTuple):
    """Offsets of the corrections' flags, and of the switch without which darktable uses its defaults.

    `everything` is the flags with every correction on.
    """

    flags: int
    has_been_set: int
    everything: int


LENS_LAYOUTS = {5: LensLayout(0, -4, 0x3B)}
LENS_LAYOUTS |= dict.fromkeys((6, 7, 8), LensLayout(4, -4, 7)) | dict.fromkeys((9, 10), LensLayout(4, -24, 7))


class Exposure(NamedTuple):
    """A photo's settings, under darktable's own names for its camera and lens."""

    camera: str
    lens: str
    focal_length: float
    aperture: float
    distance: float


def decode(text: str) -> bytes:
    """Parameters are hexadecimal, or "gz", two digits and a deflated block in base 64."""
    return zlib.decompress(base64.b64decode(text[4:])) if text.startswith("gz") else bytes.fromhex(text)


def default_lens(exposure: Exposure) -> tuple[str, int]:
    """The lens's name and its geometry, as darktable's `reload_defaults` chooses them."""
    name = re.split(r"(?<=.)(?: or | \()", exposure.lens, maxsplit=1)[0]
    lensfun = database.Database(with_ours=True)
    if (camera := lensfun.camera(None, exposure.camera)) is None:
        return name, RECTILINEAR
    found = [lens for lens, _ in lensfun.search(camera, name or None)]
    # A mount in lower case marks a fixed lens, whose other entries are for add-on converters.
    if xml_files.name_of(camera, "mount")[:1].islower() and not (name and found):
        found = sorted((lens for lens, _ in lensfun.search(camera, None)), key=lambda lens: len(lens.model))
        name = found[0].model if found else ""
    return name, found[0].type.value if found else RECTILINEAR


def lens_without_tca(parameters: bytes, version: int, exposure: Exposure) -> bytes:
    """Raises KeyError for a version whose layout is not known."""
    layout, changed = LENS_LAYOUTS[version], bytearray(parameters)
    flags, mode, scale, crop, focal_length, _, _, geometry, camera, _ = struct.unpack_from(
        fields := f"<ii5fi{NAME_BYTES}s{NAME_BYTES}s", parameters, layout.flags
    )
    (has_been_set,) = struct.unpack_from("<i", parameters, layout.has_been_set)
    # A preset or a pasted history holds another photo's values, which darktable ignores until they are set.
    if not has_been_set:
        is_own = camera.strip(b"\0") and abs(focal_length - exposure.focal_length) < 0.01
        lens, geometry = default_lens(exposure)
        names = (name.encode(errors="replace")[: NAME_BYTES - 1] for name in (exposure.camera, lens))
        settings = (exposure.focal_length, exposure.aperture, exposure.distance or FAR_AWAY)
        scale = scale if is_own else AUTOMATIC_SCALE
        struct.pack_into(fields, changed, layout.flags, flags, mode, scale, crop, *settings, geometry, *names)
        flags = layout.everything
    struct.pack_into("<i", changed, layout.flags, flags & ~TCA)
    struct.pack_into("<i", changed, layout.has_been_set, 1)
    return bytes(changed)

"""A picture in memory, with what is known of how it was taken."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from lcacore.model.aberration import Aberration, Domain
from lcacore.model.arrays import PIXEL_TYPES, Array
from lcacore.model.errors import UnsupportedError
from lcacore.model.frame import Frame
from lcacore.model.region import Region
from lcacore.model.shot import Shot


@dataclass(frozen=True, eq=False)
class Sensor:
    """How to read a raw's numbers.

    `pattern` is one period of the colour filter (0 red, 1 green, 2 blue) from the top left of
    the visible area, or None where every pixel has all three colours. The other tuples are in
    the order red, green, blue; `gains` is the as-shot white balance with green at 1. `defects`
    masks the sites of a mosaic that the file marks as broken.
    """

    pattern: Array | None
    black: tuple[float, ...]
    white: float
    gains: tuple[float, ...] = (1.0, 1.0, 1.0)
    xyz_to_camera: Array | None = None
    defects: Array | None = None


@dataclass(frozen=True, eq=False)
class Source:
    """What is known of the file that a photo came from. Each format adds what it needs to write it back."""

    # Of the pixels as they were loaded.
    content_hash: str | None = None
    may_be_damaged: bool = False
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Photo:
    """A picture as stored, before any EXIF rotation.

    Attributes
    ----------
    pixels : (height, width) for a mosaic, else (height, width, 3), or 4 with alpha
        uint8, uint16 or float. Taken as sRGB unless there is an `icc_profile`.
    orientation
        As in EXIF, 1 to 8.
    pixel_aspect
        A pixel's width over its height.
    correction
        What `correct` applied.
    already_corrected
        Whether the file that it was loaded from had lca's record.

    `sensor`, `source` and `earlier` are private.

    Examples
    --------
    >>> photo = lcacore.Photo(np.zeros((400, 600, 3), np.uint8))
    >>> photo.width, photo.domain
    (600, 'rendered')
    """

    pixels: Array = field(repr=False)
    shot: Shot = field(default_factory=Shot)
    orientation: int = 1
    icc_profile: bytes | None = field(default=None, repr=False)
    pixel_aspect: float = 1.0
    path: Path | None = None
    correction: Aberration | None = field(default=None, repr=False)
    already_corrected: bool = False
    sensor: Sensor | None = field(default=None, repr=False)
    source: Source | None = field(default=None, repr=False)
    # What the file's record says was applied to it before.
    earlier: Aberration | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        pixels, name = self.pixels, label_of(self)
        if pattern_of(self) is None and not (pixels.ndim == 3 and pixels.shape[2] in (3, 4)):
            raise UnsupportedError(f"{name}: has the shape {pixels.shape}, not (height, width, 3 or 4)")
        if pixels.dtype not in PIXEL_TYPES:
            raise UnsupportedError(f"{name}: is {pixels.dtype}; convert it to uint8, uint16 or float")

    @property
    def width(self) -> int:
        return int(self.pixels.shape[1])

    @property
    def height(self) -> int:
        return int(self.pixels.shape[0])

    @property
    def domain(self) -> Domain:
        return "rendered" if self.sensor is None else "sensor"


def label_of(photo: Photo) -> str:
    """What a message calls the photo."""
    return str(photo.path or "the picture")


def is_corrected(photo: Photo) -> bool:
    return photo.already_corrected or photo.correction is not None


def frame_of(photo: Photo, centre: tuple[float, float] | None = None) -> Frame:
    return Frame(photo.width, photo.height, centre, photo.pixel_aspect)


def bounds_of(photo: Photo) -> Region:
    return Region(0, 0, photo.width, photo.height)


def part_of(photo: Photo, region: Region) -> Photo:
    """On a mosaic, the region must start a period."""
    sensor = photo.sensor
    if sensor is not None and sensor.defects is not None:
        sensor = replace(sensor, defects=sensor.defects[region.window])
    return replace(
        photo, pixels=np.ascontiguousarray(photo.pixels[region.window]), sensor=sensor, source=None
    )


def pattern_of(photo: Photo) -> Array | None:
    """The colour filter's period, or None for a picture with three colours per pixel."""
    return None if photo.sensor is None else photo.sensor.pattern


def content_hash(photo: Photo) -> str:
    """Stays the same when a file is renamed, rated or tagged. Every seventh row is plenty."""
    digest = hashlib.sha256()
    for row in photo.pixels[::7]:
        digest.update(np.ascontiguousarray(row).data)
    return digest.hexdigest()

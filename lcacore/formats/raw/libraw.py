"""Raw files, through LibRaw."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rawpy

from lcacore.formats.codec import Codec, Geometry
from lcacore.formats.dng.source import MOST_BITS, DngSource, read_dng_source
from lcacore.formats.dng.unpacking import largest_preview, unpacked, unpacked_sooner
from lcacore.formats.raw.amendments import as_its_dng_says, with_defects
from lcacore.formats.raw.colours import colours_in_use, stated_colours
from lcacore.formats.raw.period import QUAD_BAYER, is_quad_bayer, why_not_bayer
from lcacore.formats.raw.source import RawFrame, RawSource, beside_a_raw
from lcacore.formats.raw.white_level import camera_white, pulled_white, saturation
from lcacore.formats.registry import FORMATS, not_a_picture
from lcacore.metadata.entries import numbers_of
from lcacore.metadata.tags import Metadata
from lcacore.model import Array, Photo, ReadError, Sensor, UnsupportedError, check_size

ORIENTATION_OF_FLIP = (1, 2, 4, 3, 5, 8, 6, 7)
# Patterns with a longer period than X-Trans's are too sparse to treat as a mosaic.
LONGEST_PERIOD = 6
# No raw compression does better than this, and some decoders make up what is missing.
MOST_PIXELS_PER_BYTE = 100
VC_5 = 9
# Nikon's High Efficiency raws are JPEG XS, which starts so.
JPEG_XS = b"\xff\x10\xff\x50"
NIKON_COMPRESSION, HIGH_EFFICIENCY = "Exif.Nikon3.NEFCompression", (13, 14)


@contextlib.contextmanager
def _opened(path: Path, dng: DngSource | None = None) -> Iterator[Any]:
    with rawpy.RawPy() as raw:
        if dng is not None and dng.needs_unpacking:
            raw.open_buffer(unpacked(path, dng))
        elif dng is not None and (plain := unpacked_sooner(path, dng)):
            raw.open_buffer(plain)
        elif str(path).isprintable():
            raw.open_file(os.path.abspath(path))
        else:
            with open(path, "rb") as file:
                raw.open_buffer(file)
        yield raw


def raw_geometry(path: Path) -> Geometry | None:
    """The visible width, height and pixel aspect; None if LibRaw does not know the file."""
    with contextlib.suppress(rawpy.LibRawError, OSError), _opened(path) as raw:
        return Geometry(raw.sizes.width, raw.sizes.height, raw.sizes.pixel_aspect)
    if (dng := read_dng_source(path)) is not None and dng.needs_unpacking:
        top, left, bottom, right = dng.active_area
        return Geometry(right - left, bottom - top, 1.0)
    return None


def _preview(path: Path) -> bytes | Array | None:
    # In a reader of its own: a damaged preview makes LibRaw drop all that it has read.
    with contextlib.suppress(rawpy.LibRawError, OSError, NotImplementedError), _opened(path) as raw:
        stored: bytes | Array = raw.extract_thumb().data
        if isinstance(stored, np.ndarray) or FORMATS["jpeg"].has_signature(stored):
            return stored
    return largest_preview(path)


def _truncated(path: Path) -> ReadError:
    return ReadError(f"{path}: is truncated or damaged; copy it again from the card or a backup")


def _site_numbers(raw: Any) -> Array | None:
    """LibRaw's colour numbers over one period of the visible area; None if not a usable mosaic."""
    sizes = raw.sizes
    # Fujifilm's Super CCD is stored turned by 45 degrees, and is larger than its data once upright.
    upright = (
        sizes.top_margin + sizes.height <= sizes.raw_height
        and sizes.left_margin + sizes.width <= sizes.raw_width
    )
    if raw.raw_type != rawpy.RawType.Flat or not upright:
        return None
    try:
        period = len(raw.raw_pattern)
    except NotImplementedError:
        return None
    if period > LONGEST_PERIOD:
        return None
    numbers = np.array(
        [
            [raw.raw_color(sizes.top_margin + y, sizes.left_margin + x) for x in range(period)]
            for y in range(period)
        ]
    )
    greens = np.nonzero(numbers % 2)
    side_by_side = period == 2 and (len(set(greens[0])) != 2 or len(set(greens[1])) != 2)
    return None if side_by_side else numbers


def _crop(sizes: Any) -> tuple[int, int, int, int] | None:
    left, top = sizes.crop_left_margin - sizes.left_margin, sizes.crop_top_margin - sizes.top_margin
    if not (sizes.crop_width and sizes.crop_height):
        return None
    left, top = min(max(left, 0), sizes.width - 1), min(max(top, 0), sizes.height - 1)
    return left, top, min(sizes.crop_width, sizes.width - left), min(sizes.crop_height, sizes.height - top)


def _decode(raw: Any, path: Path, metadata: Metadata, is_dng: bool) -> tuple[Photo, RawFrame]:
    if raw.num_colors != 3 or raw.color_desc[:3] != b"RGB":
        if raw.num_colors == 1:
            raise UnsupportedError(f"{path}: is from a monochrome sensor, which has no colour fringes")
        raise UnsupportedError(
            f"{path}: is from a four-colour sensor, which lca cannot treat; "
            "develop it to TIFF and correct that"
        )
    sizes, numbers = raw.sizes, _site_numbers(raw)
    blacks = np.array(raw.black_level_per_channel, float)
    sensor = Sensor(None, tuple(blacks[:3]), float(raw.white_level))
    aspect = sizes.pixel_aspect
    if numbers is not None:
        frame = RawFrame(
            raw.raw_image.copy(), sizes.top_margin, sizes.left_margin, blacks[numbers], _crop(sizes)
        )
        pixels = frame.visible(frame.data, sizes.height, sizes.width)
        stated = raw.camera_white_level_per_channel
        usual = sensor.white if is_dng else camera_white(sensor.white, stated, metadata)
        white = saturation(pixels, usual if is_dng else pulled_white(usual, metadata))
        frame = replace(frame, usual_white=usual)
        sensor = replace(sensor, pattern=np.where(numbers == 3, 1, numbers), white=white)
    elif raw.raw_type == rawpy.RawType.Stack and not _is_foveon(path):
        frame = RawFrame(
            raw.raw_image[..., :3].copy(), sizes.top_margin, sizes.left_margin, blacks[:3], _crop(sizes)
        )
        pixels = frame.visible(frame.data, sizes.height, sizes.width)
    else:
        pixels = raw.postprocess(
            output_color=rawpy.ColorSpace.raw,
            gamma=(1, 1),
            user_wb=[1.0] * 4,
            user_flip=0,
            no_auto_bright=True,
            adjust_maximum_thr=0,
            output_bps=16,
        )
        frame = RawFrame(pixels, 0, 0, np.zeros(3))
        sensor, aspect = replace(sensor, black=(0.0,) * 3, white=65535.0), 1.0
    orientation = ORIENTATION_OF_FLIP[sizes.flip % 8]
    return Photo(pixels, orientation=orientation, pixel_aspect=aspect, sensor=sensor), frame


def _is_foveon(path: Path) -> bool:
    with open(path, "rb") as file:
        return file.read(4) == b"FOVb"


def _is_high_efficiency(path: Path, metadata: Metadata) -> bool:
    """LibRaw refuses these from some bodies, and decodes them to noise from others."""
    if not (metadata.text("Exif.Image.Make") or "").upper().startswith("NIKON"):
        return False
    starts = (numbers_of(metadata, f"Exif.SubImage{number}.StripOffsets")[:1] for number in (1, 2, 3))
    with open(path, "rb") as file:
        for start in np.concatenate(list(starts)).clip(0, path.stat().st_size):
            file.seek(int(start))
            if file.read(len(JPEG_XS)) == JPEG_XS:
                return True
    return metadata.number(NIKON_COMPRESSION) in HIGH_EFFICIENCY


def _undecodable(path: Path, dng: DngSource | None, metadata: Metadata) -> ReadError:
    if dng is not None and dng.compression == VC_5:
        return UnsupportedError(
            f"{path}: uses GoPro's VC-5 compression, which LibRaw "
            "cannot decode; convert it to an ordinary lossless DNG first"
        )
    if dng is not None:
        return UnsupportedError(
            f"{path}: is a kind of DNG that LibRaw cannot decode; develop it to TIFF and correct that"
        )
    if metadata.text("Exif.Image.Make"):
        return UnsupportedError(
            f"{path}: is damaged, or a kind of raw that LibRaw cannot decode; try converting it to DNG first"
        )
    return UnsupportedError(not_a_picture(path))


def _check_period(photo: Photo, path: Path) -> None:
    sensor = photo.sensor
    is_bayer = sensor is not None and sensor.pattern is not None and len(sensor.pattern) == 2
    if sensor and is_bayer and (reason := why_not_bayer(photo.pixels, max(sensor.black), sensor.white)):
        raise UnsupportedError(f"{path}: {reason}")


def read_raw(path: Path, metadata: Metadata) -> Photo:
    dng = read_dng_source(path)
    if dng is not None:
        check_size(path, dng.shape[1], dng.shape[0])
        if dng.data_end > path.stat().st_size:
            raise _truncated(path)
        if is_quad_bayer(dng.site_colours):
            raise UnsupportedError(f"{path}: {QUAD_BAYER}")
    elif _is_high_efficiency(path, metadata):
        raise UnsupportedError(
            f"{path}: uses Nikon's High Efficiency compression, which lca cannot decode; convert it with "
            'Adobe DNG Converter first, or set the camera to "Lossless compression"'
        )
    try:
        with _opened(path, dng) as raw:
            check_size(path, raw.sizes.width, raw.sizes.height)
            is_short = raw.sizes.width * raw.sizes.height > MOST_PIXELS_PER_BYTE * path.stat().st_size
            if is_short and not (dng and dng.needs_unpacking):
                raise _truncated(path)
            raw.unpack()
            stated = stated_colours(raw, metadata)
            photo, frame = _decode(raw, path, metadata, dng is not None)
            colours = stated if dng else colours_in_use(stated, raw, metadata)
    except rawpy.LibRawFileUnsupportedError:
        raise _undecodable(path, dng, metadata) from None
    except rawpy.LibRawUnsufficientMemoryError:
        raise MemoryError from None
    except rawpy.LibRawTooBigError:
        raise UnsupportedError(f"{path}: is larger than LibRaw will decode; develop it to TIFF") from None
    except (rawpy.LibRawError, OSError) as error:
        is_lacking = dng and (dng.compression == VC_5 or (dng.bits > MOST_BITS and not dng.is_float))
        known = not is_lacking and metadata.text("Exif.Image.Make")
        raise (_truncated(path) if known else _undecodable(path, dng, metadata)) from error
    assert photo.sensor is not None
    photo = replace(
        photo, sensor=replace(photo.sensor, gains=colours.gains, xyz_to_camera=colours.xyz_to_camera)
    )
    if dng is not None and frame.data.shape == dng.shape:
        photo, frame = as_its_dng_says(photo, frame, dng, path)
    photo = with_defects(photo, frame, metadata)
    if photo.sensor is not None and photo.sensor.white <= max(photo.sensor.black):
        raise _truncated(path)
    _check_period(photo, path)
    source = RawSource(
        metadata=metadata,
        raw=frame,
        notes=colours.notes,
        preview=_preview(path),
        left_behind=beside_a_raw(metadata, frame),
    )
    return replace(photo, source=source)


CODEC = Codec(read_raw, geometry=raw_geometry)

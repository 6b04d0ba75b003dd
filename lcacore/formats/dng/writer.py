"""Writing a raw as DNG, so that converters treat it as they would the original."""

from __future__ import annotations

import functools
import io
import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, BinaryIO, Literal

import numpy as np
import tifffile

from lcacore.develop.colour import XYZ_TO_SRGB
from lcacore.formats.codec import Codec, Encoding, TagChanges
from lcacore.formats.dng import dng_tags as codes
from lcacore.formats.dng import opcodes, tiles
from lcacore.formats.dng.dng_tags import ASCII, BYTE, LONG, RATIONAL, SHORT, SIGNED_RATIONAL, UNDEFINED, Tag
from lcacore.formats.dng.makers_warp import warp_for
from lcacore.formats.dng.previews import camera_preview, thumbnail
from lcacore.formats.dng.source import DngSource
from lcacore.formats.raw.source import RawFrame, RawSource, raw_frame_of
from lcacore.formats.source import is_moved, source_of
from lcacore.formats.tiff.layout import plain_strips, stand_in, write_with_raw_data
from lcacore.image.threads import strips
from lcacore.metadata.camera_name import unique_camera_model
from lcacore.metadata.lens_data import distortion_of, sony_tags
from lcacore.metadata.writer import with_metadata
from lcacore.model import Array, Photo, Sensor

D65 = 21
DNG_1_1, DNG_1_4 = 0x01010000, 0x01040000
# RawTherapee reads floats only as deflated tiles, and renders plain ones black.
FLOAT_STORAGE: dict[str, Any] = {"compression": "zlib", "predictor": 3, "tile": (256, 256)}


def _tag(code: int, kind: int, values: Any) -> Tag:
    flat = np.ravel(values).tolist()
    if kind in (RATIONAL, SIGNED_RATIONAL):
        fractions = [Fraction(value).limit_denominator(50000) for value in flat]
        return code, kind, len(flat), [part for f in fractions for part in f.as_integer_ratio()]
    return code, kind, len(flat), [round(value) for value in flat]


def _by_code(*tags: Tag) -> dict[int, Tag]:
    return {tag[0]: tag for tag in tags}


def _level_tags(sensor: Sensor, frame: RawFrame) -> dict[int, Tag]:
    black = frame.site_black
    if black.ndim == 2 and np.ptp(black) == 0:
        black = black[:1, :1]
    return _by_code(
        _tag(codes.BLACK_SIZE, SHORT, black.shape if black.ndim == 2 else (1, 1)),
        _tag(codes.BLACK, RATIONAL, black),
        _tag(codes.WHITE, LONG, [sensor.white] * (3 if sensor.pattern is None else 1)),
    )


def _baseline_exposure(sensor: Sensor, frame: RawFrame) -> float:
    """In stops. A frame that clips early has a lower white level, and must not come out brighter for it."""
    black = sensor.black[1]
    return math.log2((sensor.white - black) / (frame.usual_white - black)) if frame.usual_white else 0.0


def _opcode_tag(code: int, steps: list[opcodes.Opcode]) -> dict[int, Tag]:
    packed = opcodes.pack_opcodes(steps)
    return {code: (code, UNDEFINED, len(packed), packed)} if steps else {}


def _backward_version(raw: dict[int, Tag], is_float: bool) -> Tag:
    """Our storage needs no reader newer than its samples and opcodes do."""
    steps = [step for code in raw.keys() & codes.OPCODE_LISTS for step in opcodes.parse_opcodes(raw[code][3])]
    required = [step.version for step in steps if not step.flags & opcodes.OPTIONAL]
    version = max([DNG_1_4 if is_float else opcodes.DNG_1_3 if steps else DNG_1_1, *required])
    return _tag(codes.BACKWARD_VERSION, BYTE, list(version.to_bytes(4)))


def _fresh_tags(
    photo: Photo, sensor: Sensor, frame: RawFrame, whole_frame: bool
) -> tuple[dict[int, Tag], dict[int, Tag]]:
    name = unique_camera_model(photo.shot, source_of(photo).metadata)
    matrix = sensor.xyz_to_camera
    first = _by_code(
        _tag(codes.VERSION, BYTE, (1, 4, 0, 0)),
        (codes.CAMERA_MODEL, ASCII, 0, name.encode()),
        _tag(
            codes.COLOUR_MATRIX,
            SIGNED_RATIONAL,
            XYZ_TO_SRGB / np.array(sensor.gains)[:, None] if matrix is None else matrix,
        ),
        _tag(codes.ILLUMINANT, SHORT, D65),
        _tag(codes.NEUTRAL, RATIONAL, 1 / np.array(sensor.gains)),
        _tag(codes.BASELINE_EXPOSURE, SIGNED_RATIONAL, _baseline_exposure(sensor, frame)),
    )
    crop = frame.crop or (0, 0, photo.width, photo.height)
    shown = (0, 0, photo.width, photo.height) if whole_frame else crop
    raw = _level_tags(sensor, frame) | _by_code(
        _tag(
            codes.ACTIVE_AREA,
            LONG,
            (frame.top, frame.left, frame.top + photo.height, frame.left + photo.width),
        ),
        _tag(codes.CROP_ORIGIN, LONG, shown[:2]),
        _tag(codes.CROP_SIZE, LONG, shown[2:]),
        _tag(codes.SCALE, RATIONAL, (max(photo.pixel_aspect, 1), max(1 / photo.pixel_aspect, 1))),
    )
    if sensor.pattern is not None:
        raw |= _by_code(
            _tag(codes.CFA_SIZE, SHORT, sensor.pattern.shape),
            _tag(codes.CFA_PATTERN, BYTE, sensor.pattern),
            _tag(codes.CFA_COLOURS, BYTE, (0, 1, 2)),
            _tag(codes.CFA_LAYOUT, SHORT, 1),
        )
    if sensor.defects is not None and sensor.pattern is not None:
        raw |= _opcode_tag(codes.OPCODES_1, [opcodes.fix_zeros(sensor.pattern)])
    distortion = distortion_of(source_of(photo).metadata)
    if distortion and (warp := warp_for(distortion, crop, (photo.width, photo.height))):
        raw |= _opcode_tag(codes.OPCODES_3, [warp])
    return first, raw


def _inherited_tags(
    photo: Photo, sensor: Sensor, frame: RawFrame, source: DngSource
) -> tuple[dict[int, Tag], dict[int, Tag]]:
    first = {
        code: tag for code, tag in source.first.items() if code not in codes.OUTDATED | codes.OF_THE_RAW_DATA
    }
    raw = {code: tag for code, tag in source.raw.items() if code not in codes.OUTDATED and code not in first}
    if codes.NOISE_PROFILE in source.first:
        raw.setdefault(codes.NOISE_PROFILE, source.first[codes.NOISE_PROFILE])
    if source.profiles:
        first[codes.EXTRA_PROFILES] = _tag(codes.EXTRA_PROFILES, LONG, [0] * len(source.profiles))
    if source.rescaled:
        raw = {
            code: tag for code, tag in raw.items() if code not in (codes.BLACK_BY_COLUMN, codes.BLACK_BY_ROW)
        }
        raw |= _level_tags(sensor, frame)
    for code in raw.keys() & codes.OPCODE_LISTS:
        steps = opcodes.parse_opcodes(raw.pop(code)[3])
        if source.rescaled and code == codes.OPCODES_2:
            # A lossy DNG's tone mapping is applied as it is decoded.
            steps = [step for step in steps if step.number != opcodes.MAP_POLYNOMIAL]
        raw |= _opcode_tag(
            code, list(map(opcodes.without_chromatic_part, steps)) if is_moved(photo) else steps
        )
    return first, raw


def _frame_of(photo: Photo, sensor: Sensor) -> RawFrame:
    frame = raw_frame_of(photo)
    if frame is None:
        black = np.array(sensor.black)
        return RawFrame(photo.pixels, 0, 0, black if sensor.pattern is None else black[sensor.pattern])
    if frame.dng is not None or sensor.pattern is None:
        return frame
    # Readers disagree on where the pattern starts, unless the margins are whole periods.
    down, across = frame.top % len(sensor.pattern), frame.left % len(sensor.pattern)
    return replace(frame, data=frame.data[down:, across:], top=frame.top - down, left=frame.left - across)


def _rows(photo: Photo, frame: RawFrame, top: int, bottom: int) -> Array:
    """Rows of the whole read-out, with the photo in its place."""
    block = frame.data[top:bottom].copy()
    visible = photo.pixels[max(top - frame.top, 0) : max(bottom - frame.top, 0)]
    block[max(frame.top - top, 0) :][: len(visible), frame.left : frame.left + photo.width] = visible
    return block


def _with_profiles(header: bytes, source: DngSource | None) -> bytes:
    """Append the extra camera profiles, and point their tag at them."""
    if source is None or not source.profiles:
        return header
    starts = []
    for profile in source.profiles:
        header += bytes(len(header) % 2)
        starts.append(len(header))
        header += profile
    stream = io.BytesIO(header)
    with tifffile.TiffFile(stream, mode="r+") as tiff:
        tiff.pages.first.tags[codes.EXTRA_PROFILES].overwrite(starts)
    return stream.getvalue()


def write_dng(file: BinaryIO, photo: Photo, changes: TagChanges, encoding: Encoding) -> None:
    sensor = photo.sensor
    assert sensor is not None
    frame, source = _frame_of(photo, sensor), source_of(photo)
    dng, shape = frame.dng, frame.data.shape
    first, raw = (
        _inherited_tags(photo, sensor, frame, dng)
        if dng
        else _fresh_tags(photo, sensor, frame, encoding.whole_frame)
    )
    rows, is_float = functools.partial(_rows, photo, frame), photo.pixels.dtype.kind == "f"
    first |= _by_code(_backward_version(raw, is_float))
    # darktable finds these in a DNG where it does in Sony's own file.
    raw |= {
        code: _tag(code, codes.SIGNED_SHORT, values) for code, values in sony_tags(source.metadata).items()
    }
    in_tiles = encoding.compress and photo.pixels.dtype == np.uint16 and shape[1] >= tiles.LEAST_WIDTH
    storage = FLOAT_STORAGE if is_float else {"tile": (tiles.TILE_UNIT,) * 2} if in_tiles else {}
    common: dict[str, Any] = {"metadata": None, "software": False, "resolution": (300, 300)}
    preview = camera_preview(source.preview) if isinstance(source, RawSource) else None
    header = io.BytesIO()
    with tifffile.TiffWriter(header, byteorder=dng.byteorder if dng else "<") as tiff:
        tiff.write(
            **thumbnail(photo).as_directory(),
            subifds=2 if preview else 1,
            extratags=[(*tag, True) for tag in first.values()],
            **common,
        )
        tiff.write(
            rows(0, shape[0]) if is_float else stand_in(shape, photo.pixels.dtype),
            photometric="linear_raw" if sensor.pattern is None else "cfa",
            planarconfig="contig" if sensor.pattern is None else None,
            subfiletype=0,
            extratags=[(*tag, True) for tag in raw.values()],
            **storage,
            **common,
        )
        if preview:
            tiff.write(**preview.as_directory(), **common)
    content = _with_profiles(with_metadata(header.getvalue(), source.metadata, changes), dng)
    if is_float:
        file.write(content)
    elif in_tiles:
        tiles.write_with_tiles(
            file, content, shape, rows, 1 if sensor.pattern is None else len(sensor.pattern)
        )
    else:
        blocks = (rows(*strip) for strip in strips(shape[0], 64))
        order: Literal["<", ">"] = "<" if content.startswith(b"II") else ">"
        parts = (part for block in blocks for part in plain_strips(block, len(block), order))
        write_with_raw_data(file, content, shape, parts)


CODEC = Codec(write=write_dng)

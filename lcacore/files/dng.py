"""Writing a raw as DNG, so that converters treat it as they would the original."""

from __future__ import annotations

import io
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np
import tifffile

from lcacore.files import opcodes
from lcacore.files.baggage import Baggage, RawFrame, Tag
from lcacore.files.metadata import with_metadata
from lcacore.files.preview import preview
from lcacore.files.raw import XYZ_TO_SRGB
from lcacore.files.tiff_writer import stand_in, write_with_pixels
from lcacore.model import Array
from lcacore.photo import Photo, Sensor
from lcacore.workers import strips

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL = 1, 2, 3, 4, 5, 7, 10
CFA_SIZE, CFA_PATTERN = 33421, 33422
VERSION, BACKWARD_VERSION, CAMERA_MODEL, CFA_COLOURS, CFA_LAYOUT, LINEARISATION = (
    50706,
    50707,
    50708,
    50710,
    50711,
    50712,
)
BLACK_SIZE, BLACK, BLACK_BY_COLUMN, BLACK_BY_ROW, WHITE, SCALE, CROP_ORIGIN, CROP_SIZE, COLOUR_MATRIX = range(
    50713, 50722
)
NEUTRAL, ILLUMINANT, ACTIVE_AREA = 50728, 50778, 50829
OPCODES_1, OPCODES_2, OPCODES_3 = 51008, 51009, 51022
D65 = 21
# Tags about data that is now stored otherwise: the linearisation that LibRaw applied, digests and
# the data's identifier, the embedded original, previews, interleaving, JPEG XL settings, and
# tags that hold offsets into the old file or sign it.
OUTDATED = frozenset(
    (
        LINEARISATION,
        50781,
        50972,
        51111,
        50828,
        50973,
        *range(50966, 50972),
        50974,
        50975,
        52547,
        52553,
        52554,
        52555,
        50933,
        52545,
        *range(52540, 52543),
        52556,
    )
)
# A DNG without subdirectories has these in its first directory, but they belong with the raw data.
RAW_TAGS = frozenset(
    (
        CFA_SIZE,
        CFA_PATTERN,
        *range(CFA_COLOURS, COLOUR_MATRIX),
        50733,
        50737,
        50738,
        50780,
        ACTIVE_AREA,
        50830,
        OPCODES_1,
        OPCODES_2,
        OPCODES_3,
        51041,
        51125,
        52525,
    )
)
THUMBNAIL_SIDE, PREVIEW_SIDE = 256, 1024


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
        _tag(BLACK_SIZE, SHORT, black.shape if black.ndim == 2 else (1, 1)),
        _tag(BLACK, RATIONAL, black),
        _tag(WHITE, LONG, [sensor.white] * (3 if sensor.pattern is None else 1)),
    )


def _fresh_tags(photo: Photo, sensor: Sensor, frame: RawFrame) -> tuple[dict[int, Tag], dict[int, Tag]]:
    maker, camera = (photo.shot.maker or "").split(" ")[0], photo.shot.camera or "Unknown camera"
    name = camera if camera.lower().startswith(maker.lower()) else f"{maker} {camera}"
    matrix = sensor.xyz_to_camera
    first = _by_code(
        _tag(VERSION, BYTE, (1, 4, 0, 0)),
        _tag(BACKWARD_VERSION, BYTE, (1, 1, 0, 0)),
        (CAMERA_MODEL, ASCII, 0, name.encode()),
        _tag(
            COLOUR_MATRIX,
            SIGNED_RATIONAL,
            XYZ_TO_SRGB / np.array(sensor.gains)[:, None] if matrix is None else matrix,
        ),
        _tag(ILLUMINANT, SHORT, D65),
        _tag(NEUTRAL, RATIONAL, 1 / np.array(sensor.gains)),
    )
    crop = frame.crop or (0, 0, photo.width, photo.height)
    raw = _level_tags(sensor, frame) | _by_code(
        _tag(ACTIVE_AREA, LONG, (frame.top, frame.left, frame.top + photo.height, frame.left + photo.width)),
        _tag(CROP_ORIGIN, LONG, crop[:2]),
        _tag(CROP_SIZE, LONG, crop[2:]),
        _tag(SCALE, RATIONAL, (max(photo.pixel_aspect, 1), max(1 / photo.pixel_aspect, 1))),
    )
    if sensor.pattern is not None:
        raw |= _by_code(
            _tag(CFA_SIZE, SHORT, sensor.pattern.shape),
            _tag(CFA_PATTERN, BYTE, sensor.pattern),
            _tag(CFA_COLOURS, BYTE, (0, 1, 2)),
            _tag(CFA_LAYOUT, SHORT, 1),
        )
    return first, raw


def _inherited_tags(photo: Photo, sensor: Sensor, frame: RawFrame) -> tuple[dict[int, Tag], dict[int, Tag]]:
    assert frame.dng_tags is not None
    first = {code: tag for code, tag in frame.dng_tags[0].items() if code not in OUTDATED | RAW_TAGS}
    raw = {code: tag for code, tag in frame.dng_tags[1].items() if code not in OUTDATED and code not in first}
    if 51041 in frame.dng_tags[0]:
        raw.setdefault(51041, frame.dng_tags[0][51041])
    # Plain storage needs no reader newer than the opcodes do.
    first[BACKWARD_VERSION] = _tag(
        BACKWARD_VERSION, BYTE, (1, 3 if raw.keys() & {OPCODES_1, OPCODES_2, OPCODES_3} else 1, 0, 0)
    )
    if frame.rescaled:
        raw = {code: tag for code, tag in raw.items() if code not in (BLACK_BY_COLUMN, BLACK_BY_ROW)}
        raw |= _level_tags(sensor, frame)
    moved = photo.correction is not None and photo.correction.status != "negligible"
    for code in raw.keys() & {OPCODES_1, OPCODES_2, OPCODES_3}:
        steps = opcodes.parse_opcodes(raw[code][3])
        if frame.rescaled and code == OPCODES_2:
            # LibRaw applies a lossy DNG's tone mapping as it decodes.
            steps = [step for step in steps if step.number != opcodes.MAP_POLYNOMIAL]
        packed = opcodes.pack_opcodes(
            [opcodes.without_chromatic_part(step) if moved else step for step in steps]
        )
        raw[code] = code, UNDEFINED, len(packed), packed
        if not steps:
            del raw[code]
    return first, raw


def _frame_of(photo: Photo, sensor: Sensor, baggage: Baggage) -> RawFrame:
    frame = baggage.raw
    if frame is None:
        black = np.array(sensor.black)
        return RawFrame(photo.pixels, 0, 0, black if sensor.pattern is None else black[sensor.pattern])
    if frame.dng_tags is not None or sensor.pattern is None:
        return frame
    # Readers disagree on where the pattern starts, unless the margins are whole periods.
    down, across = frame.top % len(sensor.pattern), frame.left % len(sensor.pattern)
    return RawFrame(
        frame.data[down:, across:], frame.top - down, frame.left - across, frame.site_black, frame.crop
    )


def _rows(photo: Photo, frame: RawFrame) -> Iterator[Array]:
    yield frame.data[: frame.top]
    for top, bottom in strips(photo.height, 64):
        block = frame.data[frame.top + top : frame.top + bottom].copy()
        block[:, frame.left : frame.left + photo.width] = photo.pixels[top:bottom]
        yield block
    yield frame.data[frame.top + photo.height :]


def write_dng(file: BinaryIO, photo: Photo, baggage: Baggage, changes: dict[str, Any]) -> None:
    sensor = photo._sensor
    assert sensor is not None
    frame = _frame_of(photo, sensor, baggage)
    first, raw = (_fresh_tags if frame.dng_tags is None else _inherited_tags)(photo, sensor, frame)
    common: dict[str, Any] = {"metadata": None, "software": False, "resolution": (300, 300)}
    picture = preview(photo, PREVIEW_SIDE)
    step = -(-max(picture.shape) // THUMBNAIL_SIDE)
    header = io.BytesIO()
    with tifffile.TiffWriter(header, byteorder=frame.byteorder) as tiff:
        tiff.write(
            _shrunk(picture, step),
            photometric="rgb",
            subfiletype=1,
            subifds=2,
            extratags=[(*tag, True) for tag in first.values()],
            **common,
        )
        tiff.write(
            stand_in(photo.pixels),
            photometric="linear_raw" if sensor.pattern is None else "cfa",
            planarconfig="contig" if sensor.pattern is None else None,
            subfiletype=0,
            extratags=[(*tag, True) for tag in raw.values()],
            **common,
        )
        tiff.write(
            picture,
            photometric="rgb",
            compression="jpeg",
            subfiletype=1,
            rowsperstrip=len(picture),
            compressionargs={"level": 88},
            **common,
        )
    write_with_pixels(
        file,
        with_metadata(header.getvalue(), baggage.metadata, changes),
        frame.data.shape,
        _rows(photo, frame),
        in_subdirectory=True,
    )


def _shrunk(picture: Array, step: int) -> Array:
    rows, columns = max(picture.shape[0] // step, 1), max(picture.shape[1] // step, 1)
    parts = (
        picture[y::step, x::step][:rows, :columns].astype(np.uint16) for y in range(step) for x in range(step)
    )
    return np.asarray(sum(parts) // step**2, np.uint8)

"""What a DNG holds that LibRaw does not hand over: its tags, profiles and floating-point samples."""

from __future__ import annotations

import contextlib
import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from lcacore.formats.dng import dng_tags
from lcacore.formats.dng.dng_tags import Tag
from lcacore.formats.dng.opcodes import MAP_POLYNOMIAL, WARP_SET_LENGTHS, Opcode, parse_opcodes
from lcacore.formats.source import CREDENTIALS
from lcacore.image.threads import thread_count
from lcacore.model import Array, ReadError

RAW_PHOTOMETRICS = (32803, 34892)
DEFLATE, LOSSY_JPEG, JPEG_XL = 8, 34892, 52546
RATIONALS = {dng_tags.RATIONAL: "u4", dng_tags.SIGNED_RATIONAL: "i4"}
# DNG's own integer predictors, which tifffile lacks: how many pixels to the left each looks.
PREDICTOR_DISTANCES = {34892: 2, 34893: 4}
MAIN_IMAGE = 0
# Of an integer sample that LibRaw can hold.
MOST_BITS = 16
# By NewSubfileType. Previews are not among them, as the largest is carried over.
OTHER_IMAGES = {
    MAIN_IMAGE: "its further raw frames",
    4: "its transparency mask",
    8: "its depth map",
    16: "its enhanced image",
    0x10004: "its subject masks",
}


@dataclass(frozen=True, eq=False)
class DngSource:
    """`first` and `raw` are the DNG tags of the first directory and of the raw data's."""

    first: dict[int, Tag]
    raw: dict[int, Tag]
    shape: tuple[int, ...]
    compression: int
    is_float: bool
    # Some tags are plain bytes in the file's order, so a DNG keeps its order.
    byteorder: str
    data_end: int
    # The white level that the file implies where it states none.
    implied_white: int
    profiles: tuple[bytes, ...]
    left_behind: tuple[str, ...]
    # Top, left, bottom and right. LibRaw's visible area can be a row and a column less.
    active_area: tuple[int, ...]
    bits: int = MOST_BITS

    @property
    def needs_unpacking(self) -> bool:
        """Whether its compression is one that tifffile has and LibRaw lacks."""
        is_deflated = self.compression == DEFLATE and not self.is_float
        return (self.compression == JPEG_XL or is_deflated) and (self.is_float or self.bits <= MOST_BITS)

    @property
    def rescaled(self) -> bool:
        """Whether decoding changes the scale of the numbers, so that the level tags no longer hold."""
        has_curves = any(step.number == MAP_POLYNOMIAL for step in self.opcodes(dng_tags.OPCODES_2))
        return self.compression == LOSSY_JPEG or (self.needs_unpacking and has_curves and not self.is_float)

    @property
    def site_colours(self) -> list[int]:
        """One period of its colour filter, row by row. Empty if it has none."""
        return (
            np.ravel(list(self.raw[dng_tags.CFA_PATTERN][3])).tolist()
            if dng_tags.CFA_PATTERN in self.raw
            else []
        )

    @property
    def has_warp(self) -> bool:
        return any(
            step.number in WARP_SET_LENGTHS for code in dng_tags.OPCODE_LISTS for step in self.opcodes(code)
        )

    def opcodes(self, code: int) -> list[Opcode]:
        """One of the three lists; empty if it is missing or damaged."""
        with contextlib.suppress(ReadError, KeyError):
            return parse_opcodes(self.raw[code][3])
        return []


def all_pages(tiff: tifffile.TiffFile) -> list[Any]:
    """The first directory and those below it, where raws keep their data."""
    first = tiff.pages.first
    return [first, *(first.pages or ())]


def main_image(pages: list[Any]) -> Any:
    raws = [page for page in pages if page.photometric in RAW_PHOTOMETRICS]
    # An enhanced image or a preview can be the larger; and some writers mark nothing as the main one.
    return max(raws, key=lambda page: (page.subfiletype == MAIN_IMAGE, page.size))


def _name_of(page: Any) -> str | None:
    is_unmarked_preview = page.subfiletype == MAIN_IMAGE and page.photometric not in RAW_PHOTOMETRICS
    return None if is_unmarked_preview else OTHER_IMAGES.get(page.subfiletype)


def _tags_of(page: Any) -> dict[int, Tag]:
    tags = {}
    for tag in page.tags:
        if tag.code >= dng_tags.VERSION or tag.code in (dng_tags.CFA_SIZE, dng_tags.CFA_PATTERN):
            code, kind, count, value = tag.astuple()[:4]
            if kind in RATIONALS:
                # tifffile would count each half of a fraction in bytes as one value.
                value = np.frombuffer(value, page.parent.byteorder + RATIONALS[kind]).tolist()
            tags[code] = code, kind, count, value
    return tags


def _data_end(page: Any) -> int:
    return max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False)), default=0)


def _implied_white(page: Any) -> int:
    if page.sampleformat == tifffile.SAMPLEFORMAT.IEEEFP:
        return 1
    return int(tag_numbers(page.tags, dng_tags.LINEARISATION, 2**page.bitspersample - 1).max())


def _active_area(page: Any) -> tuple[int, ...]:
    area = tag_numbers(page.tags, dng_tags.ACTIVE_AREA, 0).astype(int).tolist()
    return (
        tuple(area) if len(area) == 4 and area[0] < area[2] and area[1] < area[3] else (0, 0, *page.shape[:2])
    )


def _profile_at(path: Path, start: int) -> bytes | None:
    """An extra camera profile is a small TIFF whose offsets count from its own start."""
    try:
        with tifffile.TiffFile(path, offset=start) as profile:
            page = profile.pages.first
            directory_end = page.offset + 6 + 12 * len(page.tags)
            length = max(directory_end, *(tag.valueoffset + tag.valuebytecount for tag in page.tags))
            profile.filehandle.seek(0)
            return bytes(profile.filehandle.read(length))
    except Exception:
        return None


def read_dng_source(path: Path) -> DngSource | None:
    """None for a file that is no DNG, or whose directories are damaged."""
    try:
        with tifffile.TiffFile(path) as tiff:
            pages = all_pages(tiff)
            if dng_tags.VERSION not in pages[0].tags:
                return None
            main = main_image(pages)
            starts = np.ravel(pages[0].tags.valueof(dng_tags.EXTRA_PROFILES, ())).tolist()
            profiles = [_profile_at(path, start) for start in starts]
            others = [_name_of(page) for page in (*pages[1:], *tiff.pages[1:]) if page is not main]
            others += ["its embedded original"] * (dng_tags.EMBEDDED_ORIGINAL in pages[0].tags)
            others += [CREDENTIALS] * any(dng_tags.CREDENTIALS in page.tags for page in tiff.pages)
            others += ["a damaged camera profile"] * (None in profiles)
            return DngSource(
                _tags_of(pages[0]),
                _tags_of(main),
                main.shape,
                int(main.compression),
                main.sampleformat == tifffile.SAMPLEFORMAT.IEEEFP,
                tiff.byteorder,
                max(map(_data_end, pages)),
                _implied_white(main),
                tuple(filter(None, profiles)),
                tuple(dict.fromkeys(filter(None, others))),
                _active_area(main),
                int(main.bitspersample),
            )
    except Exception:
        # tifffile raises all manner of things on other raws, which LibRaw may still know.
        return None


def tag_numbers(tags: Any, code: int, default: float) -> Array:
    if code not in tags:
        return np.array([default])
    values = np.ravel(tags[code].value).astype(float)
    return values[::2] / values[1::2] if tags[code].dtype in RATIONALS else values


def _decoded(page: Any) -> Array:
    if distance := PREDICTOR_DISTANCES.get(page.predictor):
        page.predictor = tifffile.PREDICTOR.NONE
    samples: Array = page.asarray(maxworkers=thread_count())
    width = page.tilewidth or page.imagewidth
    for left, phase in itertools.product(range(0, page.imagewidth, width), range(distance or 0)):
        differences = samples[:, left + phase : left + width : distance]
        differences[...] = differences.cumsum(axis=1, dtype=samples.dtype)
    return samples


def samples_of(page: Any) -> Array:
    """Decoded by tifffile. Interleaved rows and columns are stored field by field."""
    samples = _decoded(page)
    for axis, code in enumerate((dng_tags.ROW_INTERLEAVE, dng_tags.COLUMN_INTERLEAVE)):
        if (fields := int(tag_numbers(page.tags, code, 1)[0])) > 1:
            stored_order = np.argsort(np.arange(samples.shape[axis]) % fields, kind="stable")
            samples = samples.take(np.argsort(stored_order), axis)
    return samples


def read_floats(path: Path) -> tuple[Array, Array, float]:
    """An HDR merge's samples as float32, its black levels by site or plane, and its white level.

    LibRaw would round them to 16 bits, which loses the shadows.
    """
    with tifffile.TiffFile(path) as tiff:
        page = main_image(all_pages(tiff))
        rows, columns = np.resize(tag_numbers(page.tags, dng_tags.BLACK_SIZE, 1), 2).astype(int)
        black = np.resize(tag_numbers(page.tags, dng_tags.BLACK, 0), (rows, columns, page.samplesperpixel))
        white = float(tag_numbers(page.tags, dng_tags.WHITE, 1).max())
        samples = samples_of(page).astype(np.float32, copy=False)
    np.nan_to_num(samples, copy=False, posinf=white, neginf=0)
    # Floats do not clip at the stated level.
    return samples, black, max(white, float(samples.max()))

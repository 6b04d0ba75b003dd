"""Reading JPEG, PNG and TIFF."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile

from lcacore.errors import UnsupportedError
from lcacore.files.baggage import Baggage
from lcacore.files.limits import check_size
from lcacore.files.metadata import Metadata
from lcacore.model import Array
from lcacore.photo import Photo
from lcacore.workers import thread_count

JPEG_FRAME_MARKERS = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
JPEG_START_OF_SCAN = 0xDA
# Chunks that say what the numbers mean, and which Exiv2 does not carry over.
PNG_KEPT_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"pHYs")
PNG_GREY_TYPES = (0, 4)
# Resolutions closer than this are rounding, not a pixel's shape.
SQUARE_ENOUGH = 0.02


def _grey(path: Path) -> UnsupportedError:
    return UnsupportedError(
        f"{path}: is a grey picture, which has no colour fringes; correct the colour original"
    )


def _not_rgb(path: Path, kind: str) -> UnsupportedError:
    return UnsupportedError(f"{path}: is a {kind} picture; convert it to RGB, or correct the original")


def _aspect(across: float | None, down: float | None) -> float:
    """A pixel's width over its height, from the pixels per unit along each axis."""
    aspect = down / across if across and down else 1.0
    return aspect if abs(aspect - 1) > SQUARE_ENOUGH and 0.25 <= aspect <= 4 else 1.0


def _exif_aspect(metadata: Metadata) -> float:
    return _aspect(metadata.number("Exif.Image.XResolution"), metadata.number("Exif.Image.YResolution"))


def _jpeg_segments(content: bytes) -> Iterator[tuple[int, int]]:
    """Each marker up to the first scan, with the offset of its data."""
    place = 2
    while True:
        place = content.index(b"\xff", place)
        marker = content[place + 1]
        if marker in (0x00, 0xFF):
            place += 1
            continue
        yield marker, place + 4
        if marker == JPEG_START_OF_SCAN:
            return
        place += 2 + struct.unpack_from(">H", content, place + 2)[0]


def read_jpeg(path: Path, metadata: Metadata) -> Photo:
    content, aspect, precision = path.read_bytes(), 1.0, 8
    for marker, place in _jpeg_segments(content):
        if marker in JPEG_FRAME_MARKERS:
            precision, height, width, channels = struct.unpack_from(">BHHB", content, place)
            check_size(path, width, height)
            if channels != 3:
                raise _grey(path) if channels == 1 else _not_rgb(path, "CMYK")
        elif content.startswith(b"JFIF\0", place):
            aspect = _aspect(*struct.unpack_from(">HH", content, place + 8))
    # The decoder would fill a missing end with grey and say nothing.
    if content.find(b"\xff\xd9", place) < 0:
        raise ValueError("it ends too early")
    pixels = imagecodecs.jpeg8_decode(content)
    if precision > 8:
        pixels = _full_range(pixels, precision)
    return Photo(
        pixels,
        icc_profile=metadata.icc_profile,
        pixel_aspect=aspect if aspect != 1 else _exif_aspect(metadata),
        _baggage=Baggage(metadata, jpeg=(content, pixels)),
    )


def read_png(path: Path, metadata: Metadata) -> Photo:
    content = path.read_bytes()
    width, height, _, colour_type = struct.unpack_from(">IIBB", content, 16)
    check_size(path, width, height)
    if colour_type in PNG_GREY_TYPES:
        raise _grey(path)
    place, kept, aspect = 8, b"", 1.0
    while (name := content[place + 4 : place + 8]) != b"IDAT":
        end = place + 12 + struct.unpack_from(">I", content, place)[0]
        if name in PNG_KEPT_CHUNKS:
            kept += content[place:end]
        if name == b"pHYs":
            aspect = _aspect(*struct.unpack_from(">II", content, place + 8))
        place = end
    return Photo(
        imagecodecs.png_decode(content),
        icc_profile=metadata.icc_profile,
        pixel_aspect=aspect,
        _baggage=Baggage(metadata, png_chunks=kept),
    )


def _full_range(pixels: Array, bits: int) -> Array:
    """Stretch 10-, 12- or 14-bit values to fill their type."""
    scale = np.iinfo(pixels.dtype).max / (2**bits - 1)
    return np.asarray(np.rint(pixels * np.float32(scale)).astype(pixels.dtype))


def _tiff_pixels(page: Any, path: Path) -> Array:
    kinds = tifffile.PHOTOMETRIC
    if page.photometric in (kinds.MINISBLACK, kinds.MINISWHITE):
        raise _grey(path)
    is_jpeg = page.compression in (tifffile.COMPRESSION.JPEG, tifffile.COMPRESSION.OJPEG)
    if page.photometric not in (kinds.RGB, kinds.PALETTE) and not (
        page.photometric == kinds.YCBCR and is_jpeg
    ):
        name = getattr(page.photometric, "name", "non-RGB")
        raise _not_rgb(path, "CMYK" if page.photometric == kinds.SEPARATED else name)
    if page.dtype is None or page.dtype.str[1:] not in ("u1", "u2", "f2", "f4", "f8") or page.imagedepth > 1:
        raise UnsupportedError(
            f"{path}: has a kind of sample that lca cannot treat; save it with 8 bits, 16 bits or as float"
        )
    if page.samplesperpixel > 4:
        raise UnsupportedError(f"{path}: has {page.samplesperpixel} channels; save it as RGB or RGBA")
    if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > path.stat().st_size:
        raise ValueError("it ends too early")
    pixels = page.asarray(maxworkers=thread_count())
    if page.photometric == kinds.PALETTE:
        return np.asarray(page.colormap.T[pixels])
    if page.planarconfig == tifffile.PLANARCONFIG.SEPARATE and pixels.shape[0] <= 4:
        pixels = np.ascontiguousarray(np.moveaxis(pixels, 0, -1))
    if pixels.dtype.kind == "u" and page.bitspersample not in (8, 16):
        pixels = _full_range(pixels, page.bitspersample)
    return np.asarray(pixels)


def read_tiff(path: Path, metadata: Metadata) -> Photo:
    with tifffile.TiffFile(path) as tiff:
        pages: list[Any] = [page for page in tiff.pages if not page.keyframe.is_reduced] or [tiff.pages.first]
        page = pages[0].aspage()
        check_size(path, page.imagewidth, page.imagelength)
        pixels = _tiff_pixels(page, path)
        if pixels.ndim != 3 or pixels.shape[2] < 3:
            raise ValueError("its channels do not match its header")
        notes = (f"only the first of its {len(pages)} pages was used",) if len(pages) > 1 else ()
        baggage = Baggage(metadata, premultiplied=tuple(page.extrasamples) == (1,), notes=notes)
        return Photo(
            pixels, icc_profile=page.iccprofile, pixel_aspect=_aspect(*page.resolution), _baggage=baggage
        )

"""Reading and writing TIFF."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile

from lcacore.formats.codec import Codec
from lcacore.formats.coded_colour import profile_in_exif
from lcacore.formats.dng import dng_tags
from lcacore.formats.dng.source import RAW_PHOTOMETRICS, all_pages
from lcacore.formats.raster import full_range, grey_error, not_rgb_error, only_the_first, pixel_aspect_of
from lcacore.formats.raw.libraw import raw_geometry
from lcacore.formats.source import CREDENTIALS, UNKNOWN_DATA, FourthChannel, present
from lcacore.formats.tiff.layout import CLASSIC_TIFF_BYTES
from lcacore.formats.tiff.writer import IPTC, PHOTOSHOP_RESOURCES, TiffSource, rewrite_tiff, write_tiff
from lcacore.image.threads import thread_count
from lcacore.metadata.photoshop import has_paths, with_iptc_as_stored
from lcacore.metadata.tags import Metadata
from lcacore.metadata.tiff_directory import ORIENTATION, Tiff
from lcacore.model import PIXEL_TYPES, Array, Photo, UnsupportedError, check_size

FOURTH_CHANNELS: dict[tuple[int, ...], FourthChannel] = {(0,): "unspecified", (1,): "premultiplied"}
PHOTOSHOP_LAYERS, CREDENTIALS_TAG = 37724, 52545
GEOTIFF_TAGS = (33550, 33922, 34264, 34735)
LAYERS_NOTE = "only its flattened picture is corrected, and not its layers"


def _tiff_holds_raw(path: Path) -> bool:
    """Most raws are TIFFs inside, often with a small rendered picture in front."""
    area = 0
    with contextlib.suppress(Exception), tifffile.TiffFile(path) as tiff:
        pages = all_pages(tiff)
        if dng_tags.VERSION in pages[0].tags or any(page.photometric in RAW_PHOTOMETRICS for page in pages):
            return True
        area = max(page.imagewidth * page.imagelength for page in pages)
    width, height, _ = raw_geometry(path) or (0, 0, 1.0)
    return width * height > 1.5 * area


def _is_plain_tiff(path: Path, head: bytes) -> bool:
    is_cr2 = head[8:10] == b"CR"
    return not (is_cr2 or _tiff_holds_raw(path))


def _by_libtiff(path: Path) -> Array:
    """It converts YCbCr of any subsampling. It would also turn the picture, if it saw the tag."""
    tiff = Tiff(path.read_bytes())
    tiff.amend({ORIENTATION: None})
    return np.ascontiguousarray(imagecodecs.tiff_decode(tiff.content, asrgb=True)[..., :3])


def _tiff_pixels(page: Any, path: Path) -> Array:
    kinds = tifffile.PHOTOMETRIC
    if page.photometric in (kinds.MINISBLACK, kinds.MINISWHITE):
        raise grey_error(path)
    if page.photometric not in (kinds.RGB, kinds.PALETTE, kinds.YCBCR):
        name = getattr(page.photometric, "name", "non-RGB")
        raise not_rgb_error(path, "CMYK" if page.photometric == kinds.SEPARATED else name)
    if page.dtype is None or page.dtype.type not in PIXEL_TYPES or page.imagedepth > 1:
        raise UnsupportedError(
            f"{path}: has a kind of sample that lca cannot treat; save it with 8 bits, 16 bits or as float"
        )
    if page.samplesperpixel > 4:
        raise UnsupportedError(f"{path}: has {page.samplesperpixel} channels; save it as RGB or RGBA")
    is_old_jpeg = page.compression == tifffile.COMPRESSION.OJPEG
    if is_old_jpeg or (page.photometric == kinds.YCBCR and page.compression != tifffile.COMPRESSION.JPEG):
        return _by_libtiff(path)
    pixels = page.asarray(maxworkers=thread_count())
    if page.photometric == kinds.PALETTE:
        return np.asarray(page.colormap.T[pixels])
    if page.planarconfig == tifffile.PLANARCONFIG.SEPARATE and pixels.shape[0] <= 4:
        pixels = np.ascontiguousarray(np.moveaxis(pixels, 0, -1))
    if pixels.dtype.kind == "u" and page.bitspersample not in (8, 16):
        pixels = full_range(pixels, page.bitspersample)
    return np.asarray(pixels)


def _stored(path: Path, tag: Any) -> bytes:
    with open(path, "rb") as file:
        file.seek(tag.valueoffset if tag else 0)
        return file.read(tag.valuebytecount if tag else 0)


def _shell(path: Path, page: Any) -> tuple[bytes, bytes]:
    """The file without that page's pixels, and its trailer. Empty for a BigTIFF, or if it is damaged."""
    with contextlib.suppress(ValueError):
        tiff = Tiff(path.read_bytes())
        trailer = tiff.take_trailer()
        tiff.cut_out(zip(page.dataoffsets, page.databytecounts, strict=True))
        tiff.amend({CREDENTIALS_TAG: None})
        if len(tiff.content) + 2 * page.nbytes < CLASSIC_TIFF_BYTES:
            return bytes(tiff.content), trailer
    return b"", b""


def read_tiff(path: Path, metadata: Metadata) -> Photo:
    with tifffile.TiffFile(path) as tiff:
        every: list[Any] = list(tiff.pages)
        pages = [page for page in every if not page.keyframe.is_reduced] or every[:1]
        page = pages[0].aspage()
        check_size(path, page.imagewidth, page.imagelength)
        ends = (
            sum(span) for each in every for span in zip(each.dataoffsets, each.databytecounts, strict=False)
        )
        if max(ends, default=0) > path.stat().st_size:
            raise ValueError("it ends too early")
        pixels = _tiff_pixels(page, path)
        if pixels.ndim != 3 or pixels.shape[2] < 3:
            raise ValueError("its channels do not match its header")
        shell, trailer = _shell(path, page)
        attachments = {
            UNKNOWN_DATA: trailer.strip(b"\0"),
            "its other pages": len(pages) > 1,
            "its layers": PHOTOSHOP_LAYERS in page.tags,
            "its Photoshop paths": has_paths(_stored(path, page.tags.get(PHOTOSHOP_RESOURCES))),
            "its map coordinates": any(code in page.tags for code in GEOTIFF_TAGS),
        }
        source = TiffSource(
            metadata=with_iptc_as_stored(metadata, _stored(path, page.tags.get(IPTC))),
            shell=shell,
            trailer=trailer,
            page=page.index,
            fourth_channel=FOURTH_CHANNELS.get(tuple(page.extrasamples), "alpha"),
            notes=only_the_first(len(pages), "pages") + (LAYERS_NOTE,) * (PHOTOSHOP_LAYERS in page.tags),
            left_behind=present({CREDENTIALS: CREDENTIALS_TAG in every[0].keyframe.tags}),
            attachments=present(attachments),
        )
        profile = page.iccprofile or profile_in_exif(metadata)
        return Photo(
            pixels, icc_profile=profile, pixel_aspect=pixel_aspect_of(*page.resolution), source=source
        )


CODEC = Codec(read_tiff, write_tiff, rewrite_tiff, claims=_is_plain_tiff)

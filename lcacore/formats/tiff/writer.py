"""Writing TIFF: a head that holds the metadata, and then the pixels, strip by strip."""

from __future__ import annotations

import io
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO, Literal

import tifffile

from lcacore.formats.codec import Encoding, Rewriting, TagChanges
from lcacore.formats.packets import own_exif, without_overruled_rating
from lcacore.formats.raster import USUAL_DPI, dpi_of
from lcacore.formats.raw.rendering import RowBlocks, rendered_in_blocks
from lcacore.formats.source import SourceMetadata, source_of
from lcacore.formats.tiff.layout import ALIGNMENT, CLASSIC_TIFF_BYTES, STRIP_ROWS, plain_strips, stand_in
from lcacore.metadata.photoshop import iptc_in
from lcacore.metadata.tiff_directory import BYTE, FIRST_LINK, LONG, RATIONAL, SHORT, UNDEFINED, Tiff, Value
from lcacore.metadata.writer import with_metadata, xmp_packet
from lcacore.model import Photo

SUBFILE_TYPE, STRIP_OFFSETS, STRIP_SIZES, XMP = 254, 273, 279, 700
IPTC, PHOTOSHOP_RESOURCES, ICC_PROFILE = 33723, 34377, 34675
# Tags that say how pixels were coded before, and that are not set again.
CODING_TAGS = (
    266,
    280,
    281,
    288,
    289,
    292,
    293,
    320,
    *range(322, 326),
    340,
    341,
    347,
    *range(512, 522),
    530,
    532,
)
# In a JPEG's EXIF these would be stale: the kind of page, further pages, and the marks of a DNG.
STALE_TAGS = (SUBFILE_TYPE, 255, 330, 50706, 50707)
EXTRA_SAMPLES = {"unspecified": 0, "premultiplied": 1, "alpha": 2}
NO_COMPRESSION, DEFLATE, RGB, INCH = 1, 8, 2, 2


@dataclass(frozen=True, eq=False, kw_only=True)
class TiffSource(SourceMetadata):
    # Which of the shell's pages the picture is, from 0.
    page: int
    trailer: bytes


def _strips(picture: RowBlocks, compress: bool, order: Literal["<", ">"]) -> Iterator[bytes]:
    encode = plain_strips
    if compress:
        # Here, because an uncompressed TIFF must not wait for LLVM.
        from lcacore.formats.tiff.deflate import deflated_strips as encode
    return (strip for block in picture.blocks for strip in encode(block, STRIP_ROWS, order))


def _write_page(
    file: BinaryIO, head: Tiff, link: int, picture: RowBlocks, source: SourceMetadata, compress: bool
) -> None:
    """Write the head with its page at `link` made to describe the picture, and then the picture."""
    (height, width, channels), is_float = picture.shape, picture.dtype.kind == "f"
    unknown = head.value(LONG, *[0] * math.ceil(height / STRIP_ROWS))
    layout: dict[int, Value | None] = {
        256: head.value(LONG, width),
        257: head.value(LONG, height),
        258: head.value(SHORT, *[8 * picture.dtype.itemsize] * channels),
        259: head.value(SHORT, DEFLATE if compress else NO_COMPRESSION),
        262: head.value(SHORT, RGB),
        STRIP_OFFSETS: unknown,
        277: head.value(SHORT, channels),
        278: head.value(LONG, STRIP_ROWS),
        STRIP_SIZES: unknown,
        # The samples are interleaved; then their predictor, the fourth one's meaning, and their type.
        284: head.value(SHORT, 1),
        317: head.value(SHORT, 3 if is_float else 2) if compress else None,
        338: head.value(SHORT, EXTRA_SAMPLES[source.fourth_channel]) if channels == 4 else None,
        339: head.value(SHORT, *[3] * channels) if is_float else None,
    }
    head.amend(dict.fromkeys(CODING_TAGS) | layout, link)
    start = file.write(head.content + bytes(-len(head.content) % ALIGNMENT))
    sizes = [file.write(strip) for strip in _strips(picture, compress, head.order)]
    for code, numbers in (
        (STRIP_OFFSETS, itertools.accumulate(sizes[:-1], initial=start)),
        (STRIP_SIZES, sizes),
    ):
        file.seek(head.directory(link)[code].start)
        file.write(head.value(LONG, *numbers).content)


def _head_from_exif(exif: bytes, picture: RowBlocks, source: SourceMetadata, packet: bytes) -> Tiff:
    """EXIF is a TIFF with no pixels. As the head of one, all in it stays where the maker's note expects."""
    head, across = Tiff(exif), dpi_of(source) or USUAL_DPI
    iptc = iptc_in(source.photoshop_block)
    blocks = {
        XMP: Value(BYTE, packet),
        IPTC: Value(UNDEFINED, iptc),
        PHOTOSHOP_RESOURCES: Value(BYTE, source.photoshop_block),
        ICC_PROFILE: Value(UNDEFINED, picture.icc_profile or b""),
    }
    resolution = {
        282: head.value(RATIONAL, round(1000 * across), 1000),
        283: head.value(RATIONAL, round(1000 * across * picture.pixel_aspect), 1000),
        296: head.value(SHORT, INCH),
    }
    head.amend(
        dict.fromkeys(STALE_TAGS) | resolution | {c: v if v.content else None for c, v in blocks.items()}
    )
    # The thumbnail that follows would count as a damaged page.
    head.set_number(head.next_link(FIRST_LINK), 0)
    return head


def _options(picture: RowBlocks, source: SourceMetadata) -> dict[str, Any]:
    across = dpi_of(source) or USUAL_DPI
    return {
        "photometric": "rgb",
        "extrasamples": [EXTRA_SAMPLES[source.fourth_channel]] if picture.shape[2] == 4 else None,
        "iccprofile": picture.icc_profile,
        "byteorder": "<",
        "metadata": None,
        "software": False,
        "resolution": (across, across * picture.pixel_aspect),
        "resolutionunit": "inch",
    }


def write_tiff(file: BinaryIO, photo: Photo, changes: TagChanges, encoding: Encoding) -> None:
    picture, source = rendered_in_blocks(photo), source_of(photo)
    if math.prod(picture.shape) * picture.dtype.itemsize > CLASSIC_TIFF_BYTES:
        # Exiv2 cannot write BigTIFF, so such a file keeps its XMP but not its EXIF.
        packet = xmp_packet(source.metadata, changes)
        tifffile.imwrite(
            file,
            _strips(picture, encoding.compress, "<"),
            shape=picture.shape,
            dtype=picture.dtype,
            bigtiff=True,
            extratags=[(274, "H", 1, photo.orientation, True), (XMP, "B", len(packet), packet, True)],
            rowsperstrip=STRIP_ROWS,
            **_options(picture, source),
            **({"compression": "zlib", "predictor": True} if encoding.compress else {}),
        )
        return
    if exif := own_exif(source, changes):
        head = _head_from_exif(exif, picture, source, xmp_packet(source.metadata, changes))
    else:
        tifffile.imwrite(
            carrier := io.BytesIO(), stand_in(picture.shape, picture.dtype), **_options(picture, source)
        )
        head = Tiff(with_metadata(carrier.getvalue(), source.metadata, changes))
    _write_page(file, head, FIRST_LINK, picture, source, encoding.compress)


def rewrite_tiff(file: BinaryIO, photo: Photo, rewriting: Rewriting) -> None:
    source = photo.source
    assert isinstance(source, TiffSource)
    head = Tiff(without_overruled_rating(rewriting.shell, source))
    old = head.directory().get(XMP)
    packet = rewriting.xmp(head.stored(old))
    head.amend({XMP: Value(BYTE, packet) if packet else None})
    if old and old.start != old.slot:
        head.cut_out([(old.start, old.size)])
    link = FIRST_LINK
    for _ in range(source.page):
        link = head.next_link(link)
    _write_page(file, head, link, rendered_in_blocks(photo), source, rewriting.encoding.compress)
    file.seek(0, io.SEEK_END)
    file.write(source.trailer)

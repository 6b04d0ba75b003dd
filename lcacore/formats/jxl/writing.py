"""Writing JPEG XL."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from lcacore.formats.boxes import Box, joined
from lcacore.formats.codec import Encoding, Rewriting, TagChanges
from lcacore.formats.coded_colour import HLG, PAPER_WHITE, PQ, SRGB, hdr_colour_of, hdr_light
from lcacore.formats.jxl import header as headers
from lcacore.formats.jxl.bits import Bits
from lcacore.formats.jxl.container import (
    CODED_BOXES,
    CODESTREAM_BOXES,
    EXIF,
    START,
    XMP,
    body_of,
    boxes_of,
    codestream_in,
    is_credentials,
    kind_of,
)
from lcacore.formats.jxl.header import Header
from lcacore.formats.jxl.profile import coded_profile
from lcacore.formats.packets import exif_for
from lcacore.formats.raster import (
    LIKE_THE_SOURCE,
    as_type,
    best_quality,
    colour_and_alpha,
    in_bits,
    with_straight_alpha,
)
from lcacore.formats.raw.rendering import rendered
from lcacore.formats.source import SourceMetadata, source_of
from lcacore.image.colour_profiles import PROBE, primaries_to_srgb
from lcacore.image.threads import thread_count
from lcacore.image.tone import tones_of
from lcacore.metadata.writer import xmp_packet
from lcacore.model import Array, Photo

QUALITIES, USUAL_QUALITY, LOSSLESS = range(30, 100), 92, 100
# Of 1 to 9. Higher ones take several times as long for a few percent.
LOSSY_EFFORT, LOSSLESS_EFFORT = 5, 3
SRGB_TO_XYZ = np.array(
    [[0.41239, 0.35758, 0.18048], [0.21264, 0.71517, 0.07219], [0.01933, 0.11919, 0.95053]]
)
HDR_NITS = {PQ: 10000.0, HLG: 1000.0}


@dataclass(frozen=True, eq=False, kw_only=True)
class JxlSource(SourceMetadata):
    coded_bytes: int


def _distance(quality: int) -> float:
    """As in cjxl: how far, in just noticeable differences, the result may stray."""
    return 0.1 + (100 - quality) * 0.09


def _described(photo: Photo, is_lossless: bool) -> Header:
    """A header with the photo's depth and colour space."""
    header = Header((0, 0), Bits(), 0, depth=headers.integer_depth(8 if photo.pixels.itemsize == 1 else 16))
    if photo.icc_profile is None:
        return header
    to_xyz, hdr = SRGB_TO_XYZ @ primaries_to_srgb(photo.icc_profile), hdr_colour_of(photo.icc_profile)
    places = (to_xyz[:2] / to_xyz.sum(axis=0)).T.ravel().tolist()
    if hdr:
        primaries = hdr.primaries if hdr.primaries in headers.PRIMARIES.values() else places
        nits, colour = HDR_NITS[hdr.transfer], headers.coded_colour_for(primaries, hdr.transfer)
        return header._replace(
            coded_colour=colour, transfer=hdr.transfer, nits=nits, tone_mapping=headers.tone_mapping_for(nits)
        )
    if is_lossless:
        return header._replace(coded_colour=headers.BY_PROFILE, has_profile=True)
    # Lossy coding has a colour space of its own, and many decoders can turn that only into a named one.
    curve = tones_of(photo)[1].transfer
    light = curve(PROBE) if curve else PROBE
    gamma = math.log(max(light[len(light) // 2], 1e-3), 0.5)
    is_power = gamma >= 1 and np.allclose(light, PROBE**gamma, atol=5e-4)
    return header._replace(
        coded_colour=headers.coded_colour_for(places, gamma if is_power else SRGB.transfer)
    )


def _linear_srgb(photo: Photo, header: Header) -> Array:
    """What the lossy encoder takes floats for, with 1 at its usual brightness."""
    pixels, to_srgb = photo.pixels, primaries_to_srgb(photo.icc_profile)
    light = np.empty(pixels.shape, np.float32)
    stored = np.linspace(0, 1, 2**16)
    for colour, tone in enumerate(tones_of(photo)):
        if header.transfer in PAPER_WHITE:
            light[..., colour] = hdr_light(stored, header.transfer)[as_type(pixels[..., colour], np.uint16)]
        else:
            light[..., colour] = tone.to_light(pixels[..., colour])
    light[..., :3] = np.nan_to_num(light[..., :3]) @ to_srgb.T
    if header.transfer == HLG:
        # From the scene's light to a display's (ITU-R BT.2100, note 5f).
        exponent = 1.2 * 1.111 ** math.log2(header.nits / 1000) - 1
        light[..., :3] *= np.maximum(light[..., :3] @ np.float32(SRGB_TO_XYZ[1]), 1e-9)[..., None] ** exponent
    light[..., :3] *= (HDR_NITS[PQ] if header.transfer == PQ else header.nits) / headers.USUAL_NITS
    light[..., 3:] = pixels[..., 3:] / (1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max)
    return light


def _coded_boxes(photo: Photo, quality: int | None, original: Header | None = None) -> list[Box]:
    source = source_of(photo)
    is_lossless = quality == LOSSLESS or not (quality or source.is_lossy)
    header = original or _described(photo, is_lossless)
    # With lossy coding, a profile is not that of the pixels.
    if header.has_profile and (header.is_xyb or not is_lossless):
        header = _described(photo, is_lossless)
    is_plain_float = photo.pixels.dtype.kind == "f" and source.fourth_channel != "premultiplied"
    pixels = np.ascontiguousarray(colour_and_alpha(photo)) if is_plain_float else with_straight_alpha(photo)
    options = {"usecontainer": True, "numthreads": thread_count()}

    def encoded(part: Array, quality: int) -> bytes:
        light, distance = _linear_srgb(replace(photo, pixels=part), header), _distance(quality)
        return bytes(
            imagecodecs.jpegxl_encode(
                light, distance=distance, lossless=False, effort=LOSSY_EFFORT, **options
            )
        )

    if is_lossless:
        if original and pixels.dtype.kind == "u" and original.bits < 8 * pixels.itemsize:
            pixels, options["bitspersample"] = in_bits(pixels, original.bits), original.bits
        content = bytes(imagecodecs.jpegxl_encode(pixels, lossless=True, effort=LOSSLESS_EFFORT, **options))
    else:
        if not quality and isinstance(source, JxlSource):
            quality = best_quality(pixels, encoded, QUALITIES, LIKE_THE_SOURCE * source.coded_bytes)
        content = encoded(pixels, quality or USUAL_QUALITY)
    boxes = boxes_of(content)[0]
    coded = headers.read_header(codestream := codestream_in(boxes))
    header = header._replace(
        coded_size=coded.coded_size,
        orientation=photo.orientation,
        depth=coded.depth if is_lossless or is_plain_float else header.depth,
        channels=coded.channels,
        is_xyb=coded.is_xyb,
    )
    profile = coded_profile(photo.icc_profile) if header.has_profile and photo.icc_profile else Bits()
    return [
        *(box for box in boxes if box.name == b"jxll"),
        Box(b"jxlc", headers.with_header(codestream, header, profile)),
    ]


def write_jxl(file: BinaryIO, photo: Photo, changes: TagChanges, encoding: Encoding) -> None:
    photo, source = rendered(photo), source_of(photo)
    *level, picture = _coded_boxes(photo, encoding.quality)
    packet = xmp_packet(source.metadata, changes)
    metadata = [Box(EXIF, bytes(4) + exif_for(source, changes)), *[Box(XMP, packet)] * bool(packet)]
    file.write(joined([*START, *level, *metadata, picture]))


def rewrite_jxl(file: BinaryIO, photo: Photo, rewriting: Rewriting) -> None:
    old, trailer = boxes_of(rewriting.shell)
    # In one piece, since few programs read parts that are out of order.
    coded = [*(box for box in old if box.name in (b"jxll", b"jxli")), Box(b"jxlc", codestream_in(old))]
    if not rewriting.keeps_pixels:
        coded = _coded_boxes(photo, rewriting.encoding.quality, headers.read_header(codestream_in(old)))
    packet = rewriting.xmp(body_of(old, XMP))
    first = next(place for place, box in enumerate(old) if box.name in CODESTREAM_BOXES)
    before, after = (
        [box for box in part if kind_of(box) not in (*CODED_BOXES, XMP) and not is_credentials(box)]
        for part in (old[len(START) : first], old[first:])
    )
    # The level must come straight after the start.
    boxes = sorted([*before, *[Box(XMP, packet)] * bool(packet), *coded], key=lambda box: box.name != b"jxll")
    file.write(joined([*START, *boxes, *after]) + trailer)

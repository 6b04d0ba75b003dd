"""Reading and writing PNG."""

from __future__ import annotations

import struct
import zlib
from pathlib import Path
from typing import BinaryIO

import imagecodecs

from lcacore.formats.codec import Codec, Encoding, MetadataParts, Rewriting, TagChanges
from lcacore.formats.coded_colour import CodedColour, hdr_colour_of, profile_for, profile_for_chromaticities
from lcacore.formats.packets import exif_block_in, own_exif
from lcacore.formats.png import png_chunks
from lcacore.formats.png.png_chunks import (
    CREDENTIAL_CHUNKS,
    DEPTH_CHUNKS,
    FRAME_CHUNKS,
    INCHES_PER_METRE,
    PIXEL_CHUNKS,
    UNDERSTOOD,
    Chunk,
    with_chunks,
)
from lcacore.formats.raster import (
    USUAL_DPI,
    dpi_of,
    grey_error,
    only_the_first,
    pixel_aspect_of,
    with_straight_alpha,
)
from lcacore.formats.raw.rendering import rendered
from lcacore.formats.source import CREDENTIALS, FRAMES, UNKNOWN_DATA, SourceMetadata, present, source_of
from lcacore.metadata.tags import XMP_OF_KEYWORD, Metadata, add_texts
from lcacore.metadata.writer import with_metadata
from lcacore.model import Photo, check_size

PNG_GREY_TYPES = (0, 4)
PNG_SCALE = 100_000
# Higher levels take several times as long and save a few percent on photographs.
PNG_LEVEL = 2


def _profile(bodies: dict[bytes, bytes], embedded: bytes | None) -> bytes | None:
    """Of the ways to state a colour space, in the order that the specification ranks them."""
    codes = CodedColour(*bodies[b"cICP"][:2]) if len(bodies.get(b"cICP", b"")) == 4 else None
    if codes and (codes.is_hdr or not embedded):
        return profile_for(codes)
    if embedded or b"sRGB" in bodies:
        return embedded
    gamma, stated = int.from_bytes(bodies.get(b"gAMA", b"")[:4]) / PNG_SCALE, bodies.get(b"cHRM", b"")
    places = [value / PNG_SCALE for value in struct.unpack(">8I", stated)] if len(stated) == 32 else []
    return profile_for_chromaticities(1 / gamma if 0.2 < gamma < 5 else None, places)


def read_png(path: Path, metadata: Metadata) -> Photo:
    content = path.read_bytes()
    width, height, _, colour_type = struct.unpack_from(">IIBB", content, 16)
    check_size(path, width, height)
    if colour_type in PNG_GREY_TYPES:
        raise grey_error(path)
    chunks = list(png_chunks.chunks_of(content))
    bodies = {chunk.name: chunk.body for chunk in chunks}
    if b"IEND" not in bodies:
        raise ValueError("it ends too early")
    across, down, in_metres = struct.unpack(">IIB", bodies.get(b"pHYs", b"").ljust(9, b"\0")[:9])
    add_texts(metadata, texts := png_chunks.texts_of(chunks))
    unknown = bodies.keys() - {*UNDERSTOOD, *PIXEL_CHUNKS, *FRAME_CHUNKS, *DEPTH_CHUNKS, *CREDENTIAL_CHUNKS}
    source = SourceMetadata(
        metadata=metadata,
        shell=content,
        exif_block=exif_block_in(bodies.get(b"eXIf", b"")),
        left_behind=present({CREDENTIALS: bodies.keys() & CREDENTIAL_CHUNKS, FRAMES: b"fdAT" in bodies}),
        attachments=present(
            {UNKNOWN_DATA: unknown or texts.keys() - XMP_OF_KEYWORD or png_chunks.trailer_of(content, chunks)}
        ),
        dpi=round(across / png_chunks.INCHES_PER_METRE, 1) if in_metres else None,
        notes=only_the_first(int.from_bytes(bodies.get(b"acTL", b"")[:4]), "frames"),
    )
    return Photo(
        imagecodecs.png_decode(content),
        icc_profile=_profile(bodies, metadata.icc_profile),
        pixel_aspect=pixel_aspect_of(across, down),
        source=source,
    )


def _metadata_parts(content: bytes) -> MetadataParts:
    parts = dict.fromkeys(chunk.content for chunk in png_chunks.chunks_of(content) if chunk.is_metadata)
    return MetadataParts(content[: png_chunks.HEADER_END], list(parts), Chunk(b"IEND", b"").content)


def _encoded(photo: Photo) -> bytes:
    return bytes(imagecodecs.png_encode(with_straight_alpha(photo), level=PNG_LEVEL))


def write_png(file: BinaryIO, photo: Photo, changes: TagChanges, encoding: Encoding) -> None:
    photo, source = rendered(photo), source_of(photo)
    chunks, dpi = list[Chunk](), dpi_of(source)
    if colour := hdr_colour_of(photo.icc_profile):
        chunks.append(Chunk(b"cICP", bytes((*colour, 0, 1))))
    if photo.icc_profile:
        # Exiv2 would write the profile with no name, which libpng rejects.
        chunks.append(Chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(photo.icc_profile)))
    if dpi or photo.pixel_aspect != 1:
        across = (dpi or USUAL_DPI) * INCHES_PER_METRE
        chunks.append(
            Chunk(b"pHYs", struct.pack(">IIB", round(across), round(across * photo.pixel_aspect), bool(dpi)))
        )
    content = with_chunks(with_metadata(_encoded(photo), source.metadata, changes), chunks)
    if exif := own_exif(source, changes):
        header, *rest = (chunk for chunk in png_chunks.chunks_of(content) if not chunk.is_exif)
        content = png_chunks.joined([header, Chunk(b"eXIf", exif), *rest])
    file.write(content)


def rewrite_png(file: BinaryIO, photo: Photo, rewriting: Rewriting) -> None:
    old = list(png_chunks.chunks_of(rewriting.shell))
    new = old if rewriting.keeps_pixels else list(png_chunks.chunks_of(_encoded(photo)))
    # Apple's iDOT points into the pixel data.
    dropped = {b"iDOT", *CREDENTIAL_CHUNKS, *PIXEL_CHUNKS, *(FRAME_CHUNKS if new is not old else ())}
    dropped.update(DEPTH_CHUNKS if new[0].body[8:10] != old[0].body[8:10] else ())
    first = next(place for place, chunk in enumerate(old) if chunk.name == b"IDAT")
    before, after = (
        [chunk for chunk in part if chunk.name not in dropped and not chunk.is_xmp]
        for part in (old[:first], old[first:])
    )
    if packet := rewriting.xmp(next((chunk.text for chunk in old if chunk.is_xmp), b"")):
        before.append(png_chunks.xmp_chunk(packet))
    file.write(png_chunks.joined([new[0], *before, *(c for c in new if c.name == b"IDAT"), *after]))
    file.write(png_chunks.trailer_of(rewriting.shell, old))


CODEC = Codec(read_png, write_png, rewrite_png, metadata_parts=_metadata_parts)

"""Reading and writing WebP."""

from __future__ import annotations

import contextlib
import io
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import Image
from PIL.WebPImagePlugin import WebPImageFile

from lcacore.formats.codec import Codec, Encoding, Rewriting, TagChanges
from lcacore.formats.packets import exif_block_in, exif_for
from lcacore.formats.raster import as_type, check_longest_side, only_the_first, with_straight_alpha
from lcacore.formats.raw.rendering import rendered
from lcacore.formats.source import CREDENTIALS, FRAMES, UNKNOWN_DATA, SourceMetadata, present, source_of
from lcacore.metadata.tags import Metadata, read_metadata
from lcacore.metadata.writer import xmp_packet
from lcacore.model import Photo, check_size

LONGEST_SIDE = 16383
# A WebP does not say what quality it was made with; this is above what programs offer by default.
QUALITY = 92
PIXEL_CHUNKS, FRAME_CHUNKS = (b"ALPH", b"VP8 ", b"VP8L"), (b"ANIM", b"ANMF")
# Each chunk's bit in the extended header; and that of transparency.
FLAGS, HAS_ALPHA = {b"ICCP": 0x20, b"EXIF": 0x08, b"XMP ": 0x04, b"ANIM": 0x02}, 0x10
UNDERSTOOD = (b"VP8X", b"C2PA", *PIXEL_CHUNKS, *FRAME_CHUNKS, *FLAGS)

Chunk = tuple[bytes, bytes]


def split(content: bytes) -> tuple[list[Chunk], bytes]:
    """Each chunk's name and body, and whatever follows them."""
    place, end, chunks = 12, 8 + int.from_bytes(content[4:8], "little"), []
    while place + 8 <= min(end, len(content)):
        name, size = struct.unpack_from("<4sI", content, place)
        chunks.append((name, content[place + 8 : place + 8 + size]))
        place += 8 + size + size % 2
    # Some programs forget the last byte of padding.
    if max(place, end) > len(content) + (bool(chunks) and size % 2):
        raise ValueError("it ends too early")
    return chunks, content[max(place, end) :]


def joined(chunks: list[Chunk]) -> bytes:
    body = b"".join(
        struct.pack("<4sI", name, len(body)) + body + bytes(len(body) % 2) for name, body in chunks
    )
    return struct.pack("<4sI4s", b"RIFF", 4 + len(body), b"WEBP") + body


def _metadata(path: Path) -> Metadata:
    """Exiv2 searches the whole chunk for EXIF's header, and may find one in a maker's note."""
    metadata = read_metadata(path)
    if not metadata.exif.count():
        with contextlib.suppress(ValueError):
            block = exif_block_in(dict(split(path.read_bytes())[0]).get(b"EXIF", b""))
            return replace(metadata, exif=read_metadata(block).exif) if block else metadata
    return metadata


def read_webp(path: Path, metadata: Metadata) -> Photo:
    content = path.read_bytes()
    chunks, trailer = split(content)
    bodies = dict(chunks)
    with WebPImageFile(io.BytesIO(content)) as image:
        check_size(path, *image.size)
        source = SourceMetadata(
            metadata=metadata,
            shell=content,
            exif_block=exif_block_in(bodies.get(b"EXIF", b"")),
            is_lossy=b"VP8L" not in bodies,
            left_behind=present({CREDENTIALS: b"C2PA" in bodies, FRAMES: image.n_frames > 1}),
            attachments=present({UNKNOWN_DATA: trailer or bodies.keys() - UNDERSTOOD}),
            notes=only_the_first(image.n_frames, "frames"),
        )
        return Photo(np.array(image), icc_profile=image.info.get("icc_profile") or None, source=source)


def _encoded(photo: Photo, encoding: Encoding, **tags: Any) -> bytes:
    is_lossless = encoding.quality is None and not source_of(photo).is_lossy
    Image.fromarray(as_type(with_straight_alpha(photo), np.uint8)).save(
        stream := io.BytesIO(),
        "WEBP",
        lossless=is_lossless,
        # Without loss this is the effort instead, and more of it gains little on a photograph.
        quality=20 if is_lossless else encoding.quality or QUALITY,
        exact=True,
        **tags,
    )
    return stream.getvalue()


def write_webp(file: BinaryIO, photo: Photo, changes: TagChanges, encoding: Encoding) -> None:
    photo, source = rendered(photo), source_of(photo)
    tags = {"exif": exif_for(source, changes), "xmp": xmp_packet(source.metadata, changes)}
    file.write(_encoded(photo, encoding, icc_profile=photo.icc_profile, **tags))


def rewrite_webp(file: BinaryIO, photo: Photo, rewriting: Rewriting) -> None:
    old, trailer = split(rewriting.shell)
    new = old if rewriting.keeps_pixels else split(_encoded(photo, rewriting.encoding))[0]
    packet = rewriting.xmp(dict(old).get(b"XMP ", b""))
    # In the order that the specification asks for.
    chunks = [
        *(chunk for chunk in old if chunk[0] == b"ICCP"),
        *(chunk for chunk in new if chunk[0] in PIXEL_CHUNKS + FRAME_CHUNKS),
        *(chunk for chunk in old if chunk[0] == b"EXIF"),
        *[(b"XMP ", packet)] * bool(packet),
        *(chunk for chunk in old if chunk[0] not in UNDERSTOOD),
    ]
    flags = sum(FLAGS.get(name, 0) for name in dict(chunks)) + HAS_ALPHA * (photo.pixels.shape[2] == 4)
    header = flags.to_bytes(4, "little") + b"".join(
        (n - 1).to_bytes(3, "little") for n in (photo.width, photo.height)
    )
    file.write(joined([(b"VP8X", header), *chunks]) + trailer)


CODEC = Codec(
    read_webp,
    write_webp,
    rewrite_webp,
    metadata=_metadata,
    check_fits=lambda photo, path: check_longest_side(photo, path, "WebP", LONGEST_SIDE),
)

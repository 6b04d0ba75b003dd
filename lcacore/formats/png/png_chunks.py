"""A PNG file as its chunks (PNG specification, third edition)."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from lcacore.storage import decode_text

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER_END = 33
INCHES_PER_METRE = 1 / 0.0254
TEXTS = (b"tEXt", b"zTXt", b"iTXt")
# Chunks that other formats have a place for, or that say only how the pixels are coded.
UNDERSTOOD = (*TEXTS, *b"IEND eXIf iCCP gAMA cHRM sRGB cICP pHYs tIME iDOT".split())
# Text chunks with these keywords are XMP, EXIF or IPTC.
METADATA_KEYWORDS = (b"XML:com.adobe.xmp", b"Raw profile type")
XMP_START = b"XML:com.adobe.xmp\0"
PIXEL_CHUNKS, FRAME_CHUNKS, CREDENTIAL_CHUNKS = (
    (b"IHDR", b"IDAT"),
    (b"acTL", b"fcTL", b"fdAT"),
    (b"caBX", b"dSIG"),
)
# These hold only while the pixels have the same depth and colour type.
DEPTH_CHUNKS = (b"PLTE", b"tRNS", b"bKGD", b"hIST", b"sBIT")
MOST_TEXT_BYTES = 2**26


@dataclass(frozen=True)
class Chunk:
    name: bytes
    body: bytes

    @property
    def content(self) -> bytes:
        named = self.name + self.body
        return struct.pack(">I", len(self.body)) + named + struct.pack(">I", zlib.crc32(named))

    @property
    def is_metadata(self) -> bool:
        """Whether Exiv2 reads it."""
        return self.name in (b"eXIf", b"iCCP") or (
            self.name in TEXTS and self.body.startswith(METADATA_KEYWORDS)
        )

    @property
    def is_exif(self) -> bool:
        return self.name == b"eXIf" or (self.name in TEXTS and self.body.startswith(b"Raw profile type exif"))

    @property
    def is_xmp(self) -> bool:
        return self.name in TEXTS and self.body.startswith(XMP_START)

    @property
    def text(self) -> bytes:
        """Of a text chunk. Empty if it is damaged."""
        text = self.body.partition(b"\0")[2]
        packed = self.name == b"zTXt" or (self.name == b"iTXt" and text.startswith(b"\1"))
        # A language and a translated keyword come first.
        text = text[2:].split(b"\0", 2)[-1] if self.name == b"iTXt" else text[packed:]
        try:
            return zlib.decompressobj().decompress(text, MOST_TEXT_BYTES) if packed else text
        except zlib.error:
            return b""


def xmp_chunk(packet: bytes) -> Chunk:
    return Chunk(b"iTXt", XMP_START + bytes(4) + packet)


def chunks_of(content: bytes) -> Iterator[Chunk]:
    """Up to the end chunk, which is the last one unless the file is cut short."""
    place, name = len(SIGNATURE), b""
    while name != b"IEND" and place + 12 <= len(content):
        length, name = struct.unpack_from(">I4s", content, place)
        place += 12 + length
        if place <= len(content):
            yield Chunk(name, content[place - 4 - length : place - 4])


def trailer_of(content: bytes, chunks: Iterable[Chunk]) -> bytes:
    return content[len(SIGNATURE) + sum(12 + len(chunk.body) for chunk in chunks) :]


def joined(chunks: Iterable[Chunk]) -> bytes:
    return b"".join([SIGNATURE, *(chunk.content for chunk in chunks)])


def with_chunks(encoded: bytes, chunks: Iterable[Chunk]) -> bytes:
    return b"".join([encoded[:HEADER_END], *(chunk.content for chunk in chunks), encoded[HEADER_END:]])


def texts_of(chunks: Iterable[Chunk]) -> dict[str, str]:
    """Each keyword's text."""
    return {
        chunk.body.partition(b"\0")[0].decode("latin-1"): decode_text(chunk.text)
        for chunk in chunks
        if chunk.name in TEXTS and not chunk.is_metadata
    }

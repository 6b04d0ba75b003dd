"""Small files of each format that hold more than their picture. No writer of lca's has a part in them."""

import functools
import io
import struct
import zlib

import imagecodecs
import numpy as np
import pillow_heif
import tifffile
from PIL import Image

from tests.support.scenes import encoded, shapes

PIXELS = np.ascontiguousarray(encoded(shapes(), np.uint8)[:128, :192])
SECRET, VIDEO = b"what no reader knows", b"\0\0\0\x18ftypmp42" + bytes(range(200))
XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description rdf:about="" xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="4"/>'
    b"</rdf:RDF></x:xmpmeta>"
)


def segment(marker, body):
    return bytes((0xFF, marker)) + struct.pack(">H", len(body) + 2) + body


def chunk(name, body):
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def box(name, body):
    return struct.pack(">I", len(body) + 8) + name + body


def by_pillow(kind, pixels=PIXELS, **options):
    Image.fromarray(pixels).save(stream := io.BytesIO(), kind, **options)
    return stream.getvalue()


def _tags():
    exif = Image.Exif()
    exif.update({271: "Acme", 272: "Model 1"})
    return {"exif": exif.tobytes(), "xmp": XMP}


def _jpeg():
    second = {"save_all": True, "append_images": [Image.fromarray(255 - PIXELS)]}
    content = by_pillow("MPO", **second, **_tags())
    return content[:2] + segment(0xE9, SECRET) + content[2:] + VIDEO


def _png():
    content = by_pillow("PNG", exif=_tags()["exif"])
    xmp = chunk(b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0" + XMP)
    return content[:33] + xmp + content[33:-12] + chunk(b"acME", SECRET) + content[-12:] + VIDEO


def _webp():
    body = by_pillow("WEBP", **_tags())[8:] + b"ACME" + struct.pack("<I", len(SECRET)) + SECRET
    return b"RIFF" + struct.pack("<I", len(body)) + body + VIDEO


def _tiff():
    with tifffile.TiffWriter(stream := io.BytesIO(), byteorder=">") as tiff:
        tags = [(272, "s", 0, "Model 1"), (700, "B", len(XMP), XMP), (65000, 7, len(SECRET), SECRET)]
        tiff.write(PIXELS, extratags=tags, rowsperstrip=16, metadata=None)
        tiff.write(255 - PIXELS, metadata=None)
    return stream.getvalue() + VIDEO


def _heic():
    pictures = pillow_heif.from_bytes("RGB", PIXELS.shape[1::-1], PIXELS.tobytes())
    pictures.add_frombytes("RGB", PIXELS.shape[1::-1], (255 - PIXELS).tobytes())
    unknown = [{"type": "acme", "content_type": "", "data": SECRET}]
    pictures.save(stream := io.BytesIO(), thumbnails=[64], metadata=unknown, **_tags())
    return stream.getvalue() + box(b"mpvd", VIDEO)


def _avif():
    return by_pillow("AVIF", **_tags()) + box(b"acme", SECRET) + box(b"mpvd", VIDEO)


def _jxl():
    content = bytes(imagecodecs.jpegxl_encode(PIXELS, distance=1, usecontainer=True))
    metadata = box(b"Exif", bytes(4) + _tags()["exif"][6:]) + box(
        b"brob", b"xml " + imagecodecs.brotli_encode(XMP)
    )
    return content + metadata + box(b"acme", SECRET) + box(b"jhgm", VIDEO)


MAKERS = {
    ".jpg": _jpeg,
    ".png": _png,
    ".webp": _webp,
    ".tif": _tiff,
    ".heic": _heic,
    ".avif": _avif,
    ".jxl": _jxl,
}


@functools.cache
def with_attachments(suffix):
    """It has EXIF and XMP, and `SECRET` and `VIDEO` somewhere. A JPEG, TIFF or HEIF has a second picture."""
    return MAKERS[suffix]()

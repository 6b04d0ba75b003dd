"""The file formats. This loads no image library, so that a command can start before them."""

from __future__ import annotations

from typing import NamedTuple

# Bytes that a file has at an offset.
Signature = tuple[int, bytes]


class Format(NamedTuple):
    """`module`, below this package, has the format's `CODEC`.

    The first of `suffixes` is given to outputs. `default_output` names the lossless format that
    such a file is corrected into.
    """

    name: str
    label: str
    module: str
    suffixes: tuple[str, ...]
    signatures: tuple[Signature, ...]
    default_output: str = "tiff"
    # Read, but never written.
    rare_suffixes: tuple[str, ...] = ()
    is_raw: bool = False
    # Whether a photo that needs no correction is copied as it is, with no record.
    is_copied_plain: bool = False
    holds_hdr: bool = False
    # Under this shift, in pixels RMS, encoding a lossy file again adds more error than correcting removes.
    # `python -m benchmarks crossover` measures it.
    least_shift_px: float = 0.0

    def has_signature(self, head: bytes) -> bool:
        return any(head.startswith(signature, offset) for offset, signature in self.signatures)


def _at_start(*signatures: bytes) -> tuple[Signature, ...]:
    return tuple((0, signature) for signature in signatures)


def _branded(brands: bytes) -> tuple[Signature, ...]:
    return tuple((4, b"ftyp" + brand) for brand in brands.split())


# Enough of a file to hold any signature.
HEAD_BYTES = 64
RAW_SUFFIXES = (
    ".3fr .arq .arw .cr2 .cr3 .crw .dcr .erf .fff .gpr .iiq .k25 .kdc .mdc .mef .mos .mrw .nef .nrw .orf "
    ".ori .pef .raf .raw .rw2 .rwl .sr2 .srf .srw .x3f"
)
RAW_SIGNATURES = (*_at_start(b"IIRO", b"IIU\0", b"FUJI", b"II\x1a\0"), (4, b"ftypcrx"))
TIFF_SIGNATURES = _at_start(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
JXL_SIGNATURES = _at_start(b"\xff\x0a", b"\0\0\0\x0cJXL ")

# LibRaw gets whatever no other format claims, DNGs too.
RAW = Format("raw", "raw", "raw.libraw", (), RAW_SIGNATURES, "dng", tuple(RAW_SUFFIXES.split()), is_raw=True)
FORMATS = {
    entry.name: entry
    for entry in (
        RAW,
        Format("dng", "DNG", "dng.writer", (".dng",), (), is_raw=True),
        Format("tiff", "TIFF", "tiff.codec", (".tif", ".tiff"), TIFF_SIGNATURES),
        Format("png", "PNG", "png.codec", (".png",), _at_start(b"\x89PNG\r\n\x1a\n"), "png", holds_hdr=True),
        Format(
            "jpeg",
            "JPEG",
            "jpeg.codec",
            (".jpg", ".jpeg"),
            _at_start(b"\xff\xd8\xff"),
            rare_suffixes=(".jfif", ".jpe", ".mpo"),
            least_shift_px=0.2,
        ),
        Format(
            "avif",
            "AVIF",
            "heif.avif",
            (".avif",),
            _branded(b"avif avis avio mif1 mif2 msf1"),
            is_copied_plain=True,
            holds_hdr=True,
            least_shift_px=0.32,
        ),
        Format(
            "heif",
            "HEIF",
            "heif.heic",
            (".heic", ".heif", ".hif"),
            _branded(b"heic heix heim heis hevc hevx hevm hevs mif1 mif2 mif3 msf1 miaf jpeg j2ki vvic"),
            is_copied_plain=True,
            holds_hdr=True,
            least_shift_px=0.22,
        ),
        Format(
            "jxl",
            "JPEG XL",
            "jxl.codec",
            (".jxl",),
            JXL_SIGNATURES,
            is_copied_plain=True,
            holds_hdr=True,
            least_shift_px=0.22,
        ),
        Format(
            "webp", "WebP", "webp", (".webp",), ((8, b"WEBP"),), is_copied_plain=True, least_shift_px=0.42
        ),
        Format("bmp", "BMP", "bmp", (), _at_start(b"BM"), rare_suffixes=(".bmp", ".dib")),
    )
}
WRITABLE = [entry for entry in FORMATS.values() if entry.suffixes]
FORMAT_OF_SUFFIX = {suffix: entry for entry in WRITABLE for suffix in entry.suffixes}
PICTURE_SUFFIXES = frozenset(
    suffix for entry in FORMATS.values() for suffix in (*entry.suffixes, *entry.rare_suffixes)
)
# Pictures that lca cannot read, so that it can at least name them.
FOREIGN_SIGNATURES = {b"GIF8": "GIF", b"8BPS": "Photoshop", b"gimp": "GIMP", b"v/1\x01": "OpenEXR"}
FOREIGN_SUFFIXES = {
    suffix: label
    for label, suffixes in {
        "GIF": ".gif",
        "Photoshop": ".psd .psb",
        "GIMP": ".xcf",
        "Krita": ".kra",
        "OpenRaster": ".ora",
        "Affinity Photo": ".afphoto",
        "Paint Shop Pro": ".pspimage",
        "OpenEXR": ".exr",
        "Radiance": ".hdr",
        "JPEG 2000": ".jp2 .j2k .jpf .jpx",
        "JPEG XR": ".jxr .wdp .hdp",
        "Netpbm": ".ppm .pgm .pbm .pnm .pam .pfm",
        "Targa": ".tga",
        "PCX": ".pcx",
        "QOI": ".qoi",
        "FITS": ".fits .fit",
        "Photo CD": ".pcd",
        "DPX": ".dpx",
        "Capture One": ".eip",
    }.items()
    for suffix in suffixes.split()
}


def _either(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}"


# For messages.
READABLE_KINDS = _either([entry.label for entry in FORMATS.values() if entry.signatures])
WRITABLE_SUFFIXES = _either([entry.suffixes[0] for entry in WRITABLE])


def not_a_picture(name: object) -> str:
    return f"{name}: is damaged, or not a picture that lca can read; give a {READABLE_KINDS}"

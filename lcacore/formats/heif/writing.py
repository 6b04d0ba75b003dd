"""Putting a newly coded picture into a HEIF or AVIF file: its original's, or one of its own."""

from __future__ import annotations

import itertools
import re
import struct
from collections.abc import Callable
from typing import BinaryIO

from lcacore.formats.boxes import Box, split
from lcacore.formats.codec import Encoding, Rewriting, TagChanges
from lcacore.formats.coded_colour import SRGB, CodedColour, hdr_colour_of
from lcacore.formats.heif.container import UNSPECIFIED, XMP_TYPE, Container, is_credentials, orientation_after
from lcacore.formats.heif.items import Heif, Item, Property, Reference, write_heif
from lcacore.formats.jpeg.jpeg_segments import EXIF
from lcacore.formats.packets import exif_for
from lcacore.formats.raw.rendering import rendered
from lcacore.formats.source import source_of
from lcacore.metadata.writer import xmp_packet
from lcacore.model import Photo

# Gives a whole file that holds the pixels alone, with the colour codes in it.
Encoder = Callable[[Photo, int | None, CodedColour], bytes]

# Properties that describe how a picture was coded, and so go with it.
CODING = b"hvcC lhvC av1C avcC vvcC jpgC j2kH uncC cmpd ispe pixi clap colr a1lx a1op lsel".split()
# These must come after all others.
TRANSFORMS = (b"clap", b"irot", b"imir")
SEQUENCE_BRANDS = (b"avis", b"msf1", b"hevc", b"hevx", b"iso8")
# Samsung's note of where in the file a motion photo's video starts.
VIDEO_POINTER = re.compile(rb"(?<=MotionPhoto_Datampv2)....", re.S)


def _free_number(heif: Heif) -> int:
    """Groups of items are numbered along with them."""
    groups = (box for table in heif.meta if table.name == b"grpl" for box in split(table.body)[0])
    return 1 + max([*heif.items, *(int.from_bytes(group.body[4:8]) for group in groups)])


def _describe(heif: Heif, item: Item, number: int | None = None) -> None:
    """Add an item of metadata, or move it to the end: Exiv2 reads the last of each kind."""
    if number is None:
        number = _free_number(heif)
        heif.references.append(Reference(b"cdsc", number, (heif.primary,)))
    heif.items.pop(number, None)
    heif.items[number] = item


def _xmp_item(packet: bytes) -> Item:
    return Item(b"mime", packet, b"\0" + XMP_TYPE + b"\0", flags=1)


def _set_colour(coded: Container, colour: CodedColour, profile: bytes | None) -> None:
    """Only the matrix is the encoder's to say. Some viewers ask the tiles, and some the whole."""
    stated = coded.first(b"colr", b"nclx")
    bodies = [profile, stated and stated[:4] + struct.pack(">HH", *colour) + stated[8:]]
    for item in coded.parts_of([coded.heif.primary]).values():
        others = [each for each in item.properties if each.box.name != b"colr"]
        item.properties = [*others, *(Property(Box(b"colr", body)) for body in bodies if body)]
        item.properties.sort(key=lambda each: each.box.name in TRANSFORMS)


def _graft(original: Container, coded: Container) -> None:
    """The new picture takes the old one's number, so that all that referred to that refers to it."""
    heif, old, new = original.heif, original.picture, coded.picture
    shared = (r.targets for r in heif.references if r.kind == b"dimg" and r.source not in old)
    inputs = (number for number in itertools.chain(*shared) if number != heif.primary)
    gone = old.keys() - original.parts_of(inputs) - {heif.primary}
    numbers = dict(
        zip(new, itertools.chain([heif.primary], itertools.count(_free_number(heif))), strict=False)
    )
    coded.main.properties += [each for each in original.main.properties if each.box.name not in CODING]
    coded.main.properties = sorted(
        {each.box: each for each in coded.main.properties}.values(),
        key=lambda each: each.box.name in TRANSFORMS,
    )
    heif.items = {n: item for n, item in heif.items.items() if n not in gone} | {
        numbers[n]: new[n] for n in new
    }
    heif.references = [
        Reference(kind, source, left)
        for kind, source, targets in heif.references
        if source not in gone and (source != heif.primary or kind != b"dimg")
        if (left := tuple(target for target in targets if target not in gone))
    ] + [
        Reference(kind, numbers[source], tuple(map(numbers.__getitem__, targets)))
        for kind, source, targets in coded.heif.references
    ]


def _with_brands(old: bytes, new: bytes) -> Box:
    """The encoder's, since they name how the picture is coded; and the old ones that name anything else."""
    stale = (*SEQUENCE_BRANDS, b"heic", b"heix", b"avif", b"MA1A", b"MA1B", b"jpeg", b"vvic", b"j2ki")
    kept = [brand for brand in re.findall(rb"....", old[8:], re.S) if brand not in stale]
    return Box(b"ftyp", new[:8] + b"".join(dict.fromkeys([*re.findall(rb"....", new[8:], re.S), *kept])))


def rewrite_with(encode: Encoder, file: BinaryIO, photo: Photo, rewriting: Rewriting) -> None:
    original = Container(rewriting.shell)
    heif, xmp = original.heif, original.xmp
    # A sequence's table of frames points into the data, which moves.
    is_sequence = any(box.name == b"moov" for box in heif.boxes)
    if is_sequence or not rewriting.keeps_pixels:
        colour = original.colour or (UNSPECIFIED if original.embedded_profile else SRGB)
        coded = Container(encode(photo, rewriting.encoding.quality, colour))
        _set_colour(coded, colour, original.embedded_profile)
        _graft(original, coded)
        heif.boxes[0] = _with_brands(heif.boxes[0].body, coded.heif.boxes[0].body)
    heif.boxes = [box for box in heif.boxes if box.name != b"moov" and not is_credentials(box)]
    heif.spare = b"" if is_sequence else heif.spare
    if packet := rewriting.xmp(xmp[1].data if xmp else b""):
        _describe(heif, _xmp_item(packet), xmp[0] if xmp else None)
    moved = len(write_heif(heif)) - len(rewriting.shell)

    def mended(pointer: re.Match[bytes]) -> bytes:
        return ((int.from_bytes(pointer[0]) + moved) % 2**32).to_bytes(4)

    heif.boxes = [
        b._replace(body=VIDEO_POINTER.sub(mended, b.body)) if b.name in (b"sefd", b"mpvd") else b
        for b in heif.boxes
    ]
    file.write(write_heif(heif))


def _turns_for(orientation: int) -> list[Box]:
    choices = (
        [Box(b"irot", bytes([quarters]))] * bool(quarters) + mirror
        for mirror in ([], [Box(b"imir", b"\0")])
        for quarters in range(4)
    )
    return next(turns for turns in choices if orientation_after(turns) == orientation)


def write_with(
    encode: Encoder, file: BinaryIO, photo: Photo, changes: TagChanges, encoding: Encoding
) -> None:
    photo, source = rendered(photo), source_of(photo)
    # Beside HDR's codes, a profile would win, and hide the highlights.
    profile = None if (hdr := hdr_colour_of(photo.icc_profile)) else photo.icc_profile
    colour = hdr or (UNSPECIFIED if profile else SRGB)
    coded = Container(encode(photo, encoding.quality, colour))
    _set_colour(coded, colour, profile and b"prof" + profile)
    for number, item in coded.picture.items():
        if number == coded.heif.primary or item.bodies(b"auxC"):
            item.properties += [Property(box, True) for box in _turns_for(photo.orientation)]
    _describe(coded.heif, Item(b"Exif", len(EXIF).to_bytes(4) + EXIF + exif_for(source, changes), flags=1))
    if packet := xmp_packet(source.metadata, changes):
        _describe(coded.heif, _xmp_item(packet))
    file.write(write_heif(coded.heif))

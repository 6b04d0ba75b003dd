"""Putting a newly coded picture into a HEIF or AVIF file: its original's, or one of its own."""

from __future__ import annotations

import itertools
import re
import struct
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from lcacore.formats.boxes import Box, split
from lcacore.formats.codec import Encoding, Rewriting, TagChanges
from lcacore.formats.coded_colour import SRGB, CodedColour, hdr_colour_of
from lcacore.formats.gain_map import Realignment
from lcacore.formats.heif.container import UNSPECIFIED, XMP_TYPE, Container, is_credentials, orientation_after
from lcacore.formats.heif.items import Heif, Item, Property, Reference, write_heif
from lcacore.formats.jpeg.jpeg_segments import EXIF
from lcacore.formats.packets import exif_for
from lcacore.formats.raw.rendering import rendered
from lcacore.formats.source import source_of
from lcacore.image.orientation import as_stored, upright
from lcacore.metadata.tags import Metadata
from lcacore.metadata.writer import xmp_packet
from lcacore.model import LcaError, Photo, check_size


class Coder(NamedTuple):
    """`encode` gives a whole file that holds the pixels alone, with the colour codes in it.

    With `keeps_crop`, a cropped picture is coded at its old size, and keeps its crop.
    """

    decode: Callable[[Container, Path, Metadata], Photo]
    encode: Callable[[Photo, int | None, CodedColour], bytes]
    keeps_crop: bool = False


# Properties that describe how a picture was coded, and so go with it.
CODING = b"hvcC lhvC av1C avcC vvcC jpgC j2kH uncC cmpd ispe pixi clap colr a1lx a1op lsel".split()
# These must come after all others.
TRANSFORMS = (b"clap", b"irot", b"imir")
SEQUENCE_BRANDS = (b"avis", b"msf1", b"hevc", b"hevx", b"iso8")
# Samsung's note of where in the file a motion photo's video starts.
VIDEO_POINTER = re.compile(rb"(?<=MotionPhoto_Datampv2)....", re.S)


def read_with(coder: Coder, path: Path, metadata: Metadata) -> Photo:
    container = Container(path.read_bytes())
    check_size(path, *container.size)
    return coder.decode(container, path, metadata)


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


def _graft(original: Container, coded: Container, keeps_crop: bool) -> None:
    """The new picture takes the old one's number, so that all that referred to that refers to it."""
    heif, old, new = original.heif, original.picture, coded.picture
    shared = (r.targets for r in heif.references if r.kind == b"dimg" and r.source not in old)
    inputs = (number for number in itertools.chain(*shared) if number != heif.primary)
    gone = old.keys() - original.parts_of(inputs) - {heif.primary}
    numbers = dict(
        zip(new, itertools.chain([heif.primary], itertools.count(_free_number(heif))), strict=False)
    )
    inherited = [
        each
        for each in original.main.properties
        if each.box.name not in CODING or (keeps_crop and each.box.name == b"clap")
    ]
    coded.main.flags, coded.main.naming = original.main.flags, original.main.naming
    coded.main.properties = sorted(
        {each.box: each for each in coded.main.properties + inherited}.values(),
        key=lambda each: each.box.name in TRANSFORMS,
    )
    # A mask is a picture of its own, which is turned only if it says so itself.
    for mask in (item for item in new.values() if item is not coded.main and item.bodies(b"auxC")):
        mask.properties += [each for each in inherited if each.box.name in TRANSFORMS]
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


def _recode(coder: Coder, original: Container, photo: Photo, quality: int | None, usual: CodedColour) -> Box:
    """Put the photo in place of the main picture. Returns the brands that its coding needs."""
    colour = original.colour or (UNSPECIFIED if original.embedded_profile else usual)
    if coder.keeps_crop:
        hidden = [
            (w.start, side - w.stop)
            for w, side in zip(original.window, original.coded_size[::-1], strict=True)
        ]
        photo = replace(photo, pixels=np.pad(photo.pixels, [*hidden, (0, 0)], "edge"))
    coded = Container(coder.encode(photo, quality, colour))
    _set_colour(coded, colour, original.embedded_profile)
    _graft(original, coded, coder.keeps_crop)
    return coded.heif.boxes[0]


def _realign_gain_map(coder: Coder, original: Container, number: int, realign: Realignment) -> None:
    """One that is grey, or that cannot be read, stays as it is."""
    try:
        alone = original.alone(number)
        gains = coder.decode(alone, Path(), Metadata())
    except (LcaError, ValueError, RuntimeError, LookupError):
        return
    moved = realign(as_stored(upright(gains.pixels, alone.orientation), original.orientation))
    if moved is not None:
        pixels = np.ascontiguousarray(as_stored(upright(moved, original.orientation), alone.orientation))
        heif = replace(original.heif, primary=number)
        _recode(coder, Container(b"", heif), replace(gains, pixels=pixels), None, UNSPECIFIED)
        original.heif.items, original.heif.references = heif.items, heif.references


def rewrite_with(coder: Coder, file: BinaryIO, photo: Photo, rewriting: Rewriting) -> None:
    original = Container(rewriting.shell)
    heif, xmp = original.heif, original.xmp
    # A sequence's table of frames points into the data, which moves.
    is_sequence = any(box.name == b"moov" for box in heif.boxes)
    if is_sequence or not rewriting.keeps_pixels:
        if rewriting.realign:
            for number in original.gain_maps:
                _realign_gain_map(coder, original, number, rewriting.realign)
        brands = _recode(coder, original, photo, rewriting.encoding.quality, SRGB)
        heif.boxes[0] = _with_brands(heif.boxes[0].body, brands.body)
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


def write_with(coder: Coder, file: BinaryIO, photo: Photo, changes: TagChanges, encoding: Encoding) -> None:
    photo, source = rendered(photo), source_of(photo)
    # Beside HDR's codes, a profile would win, and hide the highlights.
    profile = None if (hdr := hdr_colour_of(photo.icc_profile)) else photo.icc_profile
    colour = hdr or (UNSPECIFIED if profile else SRGB)
    coded = Container(coder.encode(photo, encoding.quality, colour))
    _set_colour(coded, colour, profile and b"prof" + profile)
    for number, item in coded.picture.items():
        if number == coded.heif.primary or item.bodies(b"auxC"):
            item.properties += [Property(box, True) for box in _turns_for(photo.orientation)]
    _describe(coded.heif, Item(b"Exif", len(EXIF).to_bytes(4) + EXIF + exif_for(source, changes), flags=1))
    if packet := xmp_packet(source.metadata, changes):
        _describe(coded.heif, _xmp_item(packet))
    file.write(write_heif(coded.heif))

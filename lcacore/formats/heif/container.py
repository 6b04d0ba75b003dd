"""What a HEIF file says of its main picture (ISO/IEC 23008-12)."""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from lcacore.formats.boxes import Box
from lcacore.formats.coded_colour import CodedColour, profile_for
from lcacore.formats.heif.av1 import colour_in_av1
from lcacore.formats.heif.items import INCOMPLETE, Heif, Item, read_heif, write_heif
from lcacore.formats.packets import exif_block_in
from lcacore.formats.source import (
    CREDENTIALS,
    FRAMES,
    FURTHER_PICTURES,
    UNKNOWN_DATA,
    VIDEO,
    SourceMetadata,
    present,
)
from lcacore.image.orientation import upright
from lcacore.metadata.tags import Metadata, read_metadata, with_geometry, with_xmp
from lcacore.model import counted

# A box that starts with a version and flags has its content after these.
VERSION_BYTES = 4
ALPHA_KINDS = (b"urn:mpeg:hevc:2015:auxid:1", b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha")
XMP_TYPE = b"application/rdf+xml"
CREDENTIALS_UUID = bytes.fromhex("d8fec3d61b0e483c92975828877ec481")
UNSPECIFIED = CodedColour(2, 2)
UNDERSTOOD = (b"ftyp", b"meta", b"mdat", b"free", b"skip", b"moov", b"mpvd")


@dataclass(frozen=True, eq=False)
class HeifSource(SourceMetadata):
    # 420, 422 or 444.
    chroma: int | None = None
    bits: int | None = None
    # Of the main picture alone.
    coded_bytes: int = 0


def orientation_after(turns: Iterable[Box]) -> int:
    """The EXIF orientation that does what these turns and mirrorings do, in their order."""
    probe = shown = np.arange(6).reshape(2, 3)
    for box in turns:
        if box.name == b"irot":
            shown = np.rot90(shown, int.from_bytes(box.body[:1]) % 4)
        elif box.name == b"imir":
            shown = np.flip(shown, int.from_bytes(box.body[:1]) % 2)
    return next(number for number in range(1, 9) if np.array_equal(upright(probe, number), shown))


def is_credentials(box: Box) -> bool:
    return box.name == b"uuid" and box.body.startswith(CREDENTIALS_UUID)


def _span(whole: int, length: float, offset: float) -> slice:
    start = max(int(offset + (whole - length) / 2), 0)
    return slice(start, min(start + round(length), whole))


class Container:
    """`window` is the rows and columns to show, and `size` its width and height."""

    def __init__(self, content: bytes, heif: Heif | None = None) -> None:
        self.content, self.heif = content, heif or read_heif(content)
        self.main = self.heif.items[self.heif.primary]
        try:
            width, height = struct.unpack_from(">II", self.main.bodies(b"ispe")[0], VERSION_BYTES)
            self.coded_size, self.window = (width, height), (slice(0, height), slice(0, width))
            for crop in self.main.bodies(b"clap"):
                # Fractions: its width and height, then how far its middle lies from the picture's.
                across, down, right, below = (
                    top / max(under, 1) for top, under in struct.iter_unpack(">iI", crop)
                )
                self.window = _span(height, down, below), _span(width, across, right)
        except (LookupError, struct.error, ValueError) as error:
            raise ValueError(INCOMPLETE) from error
        self.size = self.window[1].stop - self.window[1].start, self.window[0].stop - self.window[0].start

    def referring(self, kind: bytes) -> dict[int, Item]:
        """The items that refer to the main picture in this way."""
        heif = self.heif
        numbers = (r.source for r in heif.references if r.kind == kind and heif.primary in r.targets)
        return {number: heif.items[number] for number in numbers if number in heif.items}

    def parts_of(self, numbers: Iterable[int]) -> dict[int, Item]:
        """These items, and all that they are put together from, such as tiles."""
        inputs = {r.source: r.targets for r in self.heif.references if r.kind == b"dimg"}
        waiting, found = list(numbers), {}
        for number in waiting:
            if number in self.heif.items and number not in found:
                found[number] = self.heif.items[number]
                waiting += inputs.get(number, ())
        return found

    @property
    def picture(self) -> dict[int, Item]:
        """The items of the main picture and of its transparency."""
        alphas = [
            number
            for number, item in self.referring(b"auxl").items()
            if any(kind.startswith(ALPHA_KINDS, VERSION_BYTES) for kind in item.bodies(b"auxC"))
        ]
        return self.parts_of([self.heif.primary, *alphas])

    @property
    def gain_maps(self) -> list[int]:
        """A tone-mapped picture is made of the main one and then its gain map (ISO 21496-1)."""
        heif = self.heif
        mapped = (r for r in heif.references if r.kind == b"dimg" and r.source in self.referring(b"dimg"))
        return [r.targets[1] for r in mapped if heif.items[r.source].kind == b"tmap" and len(r.targets) == 2]

    @property
    def peers(self) -> list[int]:
        """The other pictures that a viewer shows in their own right, as of a burst."""
        heif = self.heif
        parts = {n for r in heif.references if r.kind == b"dimg" for n in r.targets}
        aids = {r.source for r in heif.references if r.kind in (b"thmb", b"auxl")}
        shown = (n for n, item in heif.items.items() if item.bodies(b"ispe") and not item.flags % 2)
        return [n for n in shown if n not in {heif.primary, *parts, *aids} and heif.items[n].kind != b"tmap"]

    def alone(self, number: int) -> Container:
        """Another of its pictures, as a file of its own."""
        items = self.parts_of([number])
        items[number] = replace(items[number], flags=0)
        references = [r for r in self.heif.references if r.kind == b"dimg" and r.source in items]
        brands = Box(b"ftyp", self.heif.boxes[0].body.replace(b"tmap", b"mif1"))
        return Container(write_heif(Heif([brands], b"", self.heif.meta[:1], number, items, references)))

    def first(self, name: bytes, start: bytes | tuple[bytes, ...] = b"") -> bytes | None:
        """A property of the main picture; failing that, of its tiles."""
        bodies = (body for item in self.parts_of([self.heif.primary]).values() for body in item.bodies(name))
        return next((body for body in bodies if body.startswith(start)), None)

    @property
    def orientation(self) -> int:
        return orientation_after(box for box, _ in self.main.properties)

    @property
    def colour(self) -> CodedColour | None:
        codes = self.first(b"colr", b"nclx") or b""
        stated = CodedColour(*struct.unpack_from(">HH", codes, 4)) if len(codes) >= 8 else None
        coded = (item.data for item in self.parts_of([self.heif.primary]).values() if item.kind == b"av01")
        return colour_in_av1(next(coded, b"")) or stated if stated in (None, UNSPECIFIED) else stated

    @property
    def embedded_profile(self) -> bytes | None:
        return self.first(b"colr", (b"prof", b"rICC"))

    @property
    def icc_profile(self) -> bytes | None:
        if self.embedded_profile and not (self.colour and self.colour.is_hdr):
            return self.embedded_profile[4:]
        return profile_for(self.colour) if self.colour else None

    @property
    def xmp(self) -> tuple[int, Item] | None:
        """The main picture's. A gain map has its own."""
        described = {r.source for r in self.heif.references if r.kind == b"cdsc"}
        loose = {number: item for number, item in self.heif.items.items() if number not in described}
        candidates = (self.referring(b"cdsc") | loose).items()
        return next((each for each in candidates if each[1].naming.rstrip(b"\0").endswith(XMP_TYPE)), None)

    def source(self, metadata: Metadata, **more: Any) -> HeifSource:
        heif, picture = self.heif, self.picture
        names = {box.name for box in heif.boxes if not is_credentials(box)}
        plain = picture.keys() | self.parts_of(self.referring(b"thmb")) | {self.xmp[0] if self.xmp else -1}
        others = [item for number, item in heif.items.items() if number not in plain and item.kind != b"Exif"]
        exifs = (
            item.data
            for item in (*self.referring(b"cdsc").values(), *heif.items.values())
            if item.kind == b"Exif"
        )
        has_pictures = any(item.bodies(b"ispe") for item in others)
        peers = self.peers
        notes = (f"only the main one of its {len(peers) + 1} pictures was corrected",) if peers else ()
        return HeifSource(
            metadata=metadata,
            shell=self.content,
            exif_block=exif_block_in(next(exifs, b"")),
            coded_bytes=sum(len(item.data) for item in picture.values()),
            # Brightness and colour apart, as YCbCr, cannot be turned back exactly.
            is_lossy=(self.first(b"colr", b"nclx") or b"")[8:10] != bytes(2),
            left_behind=present(
                {CREDENTIALS: any(map(is_credentials, heif.boxes)), FRAMES: b"moov" in names}
            ),
            attachments=present(
                {
                    VIDEO: b"mpvd" in names,
                    f"its {counted(len(peers), 'other picture')}": peers,
                    FURTHER_PICTURES: has_pictures
                    and (not peers or self.gain_maps or self.referring(b"auxl")),
                    UNKNOWN_DATA: heif.trailer
                    or names.difference(UNDERSTOOD)
                    or (others and not has_pictures),
                }
            ),
            notes=notes + more.pop("notes", ()),
            **more,
        )


def heif_metadata(path: Path) -> Metadata:
    """Viewers turn the picture as the container says, whatever EXIF does."""
    metadata = read_metadata(path)
    with contextlib.suppress(NotImplementedError, ValueError):
        container = Container(path.read_bytes())
        metadata = with_xmp(metadata, container.xmp[1].data if container.xmp else b"")
        return with_geometry(metadata, container.size, container.orientation)
    return metadata

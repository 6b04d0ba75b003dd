"""A HEIF file as its items, and back (ISO/IEC 14496-12, section 8.11; ISO/IEC 23008-12).

No library lets one picture be replaced while the other items stay as they were coded.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from lcacore.formats.boxes import Box, bodies_of, joined, split

# The boxes of `meta` that are read here, and written anew.
TABLES = (b"pitm", b"iloc", b"iinf", b"iref", b"iprp", b"idat")
IN_FILE, IN_META = 0, 1
# Items may share their data, but a file in which they do so this often is damaged.
MOST_REPEATS = 64
INCOMPLETE = "its header is incomplete"


class Property(NamedTuple):
    box: Box
    is_essential: bool = False


class Reference(NamedTuple):
    kind: bytes
    source: int
    targets: tuple[int, ...]


@dataclass
class Item:
    """`naming` is its name and, for XMP, its media type. The lowest of the `flags` hides it."""

    kind: bytes
    data: bytes = b""
    naming: bytes = b"\0"
    flags: int = 0
    stored: int = IN_FILE
    properties: list[Property] = field(default_factory=list)

    def bodies(self, name: bytes) -> list[bytes]:
        return [box.body for box, _ in self.properties if box.name == name]


@dataclass
class Heif:
    """`boxes` are the file's, and `meta` those in its box of that name that are not `TABLES`.

    `spare` is the media data that belongs to no item.
    """

    boxes: list[Box]
    trailer: bytes
    meta: list[Box]
    primary: int
    items: dict[int, Item]
    references: list[Reference]
    spare: bytes = b""


class _Fields:
    """Reads the fields of a box that starts with a version and flags."""

    def __init__(self, body: bytes) -> None:
        self._body, self._place = body, 0
        self.version, self.flags = self.number(1), self.number(3)

    def take(self, size: int) -> bytes:
        self._place += size
        if self._place > len(self._body):
            raise ValueError(INCOMPLETE)
        return self._body[self._place - size : self._place]

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def identifier(self, first_wide_version: int) -> int:
        return self.number(4 if self.version >= first_wide_version else 2)

    def rest(self) -> bytes:
        return self.take(len(self._body) - self._place)


def _read_items(iinf: bytes) -> dict[int, Item]:
    table, items = _Fields(iinf), {}
    table.identifier(1)
    for box in split(table.rest())[0]:
        fields = _Fields(box.body)
        number, is_protected = fields.identifier(3), fields.number(2)
        if is_protected:
            raise NotImplementedError("it is encrypted")
        kind = fields.take(4) if fields.version >= 2 else b"mime"
        items[number] = Item(kind, naming=fields.rest(), flags=fields.flags)
    return items


def _read_data(iloc: bytes, stores: tuple[bytes, bytes], items: dict[int, Item]) -> list[tuple[int, int]]:
    """Give each item its data. Returns the start and end of each part of the file that is used."""
    fields, used, allowance = _Fields(iloc), [], MOST_REPEATS * len(stores[IN_FILE])
    offset_bytes, length_bytes, base_bytes, index_bytes = (n for b in fields.take(2) for n in divmod(b, 16))
    for _ in range(fields.identifier(2)):
        item = items.get(fields.identifier(2), Item(b""))
        item.stored = fields.number(2) % 16 if fields.version else IN_FILE
        if fields.number(2) or item.stored > IN_META:
            raise NotImplementedError("its pictures lie in other files or items")
        store, base, parts = stores[item.stored], fields.number(base_bytes), []
        for _ in range(fields.number(2)):
            fields.take(index_bytes if fields.version else 0)
            start = base + fields.number(offset_bytes)
            end = start + (fields.number(length_bytes) or max(len(store) - start, 0))
            allowance -= end - start + MOST_REPEATS
            if end > len(store) or allowance < 0:
                raise ValueError("it ends too early")
            parts.append(store[start:end])
            used += [(start, end)] * (item.stored == IN_FILE)
        item.data = b"".join(parts)
    return used


def _read_properties(iprp: bytes, items: dict[int, Item]) -> None:
    boxes = split(iprp)[0]
    every = split(bodies_of(boxes)[b"ipco"])[0]
    for fields in (_Fields(box.body) for box in boxes if box.name == b"ipma"):
        size = 1 + fields.flags % 2
        for _ in range(fields.number(4)):
            item = items.get(fields.identifier(1), Item(b""))
            for _ in range(fields.number(1)):
                is_essential, number = divmod(fields.number(size), 2 ** (8 * size - 1))
                item.properties += [Property(every[number - 1], bool(is_essential))] if number else []


def _read_references(iref: bytes) -> list[Reference]:
    references = []
    for box in split(_Fields(iref).rest())[0]:
        fields = _Fields(iref[:4] + box.body)
        source, count = fields.identifier(1), fields.number(2)
        references.append(Reference(box.name, source, tuple(fields.identifier(1) for _ in range(count))))
    return references


def _spare(content: bytes, boxes: list[Box], used: list[tuple[int, int]]) -> bytes:
    gaps, end = [], 0
    for box in boxes:
        end += box.size
        place = end - len(box.body)
        for start, stop in [*sorted(used), (end, end)] if box.name == b"mdat" else []:
            gaps.append(content[place : min(start, end)])
            place = max(place, stop)
    return b"".join(gap for gap in gaps if gap.strip(b"\0"))


def read_heif(content: bytes) -> Heif:
    """Raises ValueError for a damaged file, and NotImplementedError for a sound one of another kind."""
    boxes, trailer = split(content)
    top = bodies_of(boxes)
    meta = split(top.get(b"meta", b"")[4:])[0]
    tables = bodies_of(meta)
    if b"pitm" not in tables and top.keys() & {b"moov", b"mini"}:
        raise NotImplementedError(
            "a sequence with no still picture" if b"moov" in top else "a minimised file"
        )
    try:
        items, primary = _read_items(tables[b"iinf"]), _Fields(tables[b"pitm"]).identifier(1)
        used = _read_data(tables[b"iloc"], (content, tables.get(b"idat", b"")), items)
        _read_properties(tables[b"iprp"], items)
    except LookupError as error:
        raise ValueError(INCOMPLETE) from error
    if primary not in items or sum(box.name == b"mdat" for box in boxes) * len(used) > MOST_REPEATS * len(
        content
    ):
        raise ValueError(INCOMPLETE)
    others = [box for box in meta if box.name not in TABLES]
    references = _read_references(tables.get(b"iref", bytes(4)))
    return Heif(boxes, trailer, others, primary, items, references, _spare(content, boxes, used))


def _full(name: bytes, version: int, *parts: bytes, flags: int = 0) -> Box:
    return Box(name, b"".join([bytes([version]), flags.to_bytes(3), *parts]))


def _properties_box(items: dict[int, Item], is_wide: bool) -> Box:
    every = dict.fromkeys(box for item in items.values() for box, _ in item.properties)
    numbers, size = {box: number for number, box in enumerate(every, 1)}, 1 + (len(every) > 127)
    rows = [
        number.to_bytes(4 if is_wide else 2)
        + bytes([len(item.properties)])
        + b"".join(
            (is_essential << 8 * size - 1 | numbers[box]).to_bytes(size)
            for box, is_essential in item.properties
        )
        for number, item in sorted(items.items())
        if item.properties
    ]
    table = _full(b"ipma", is_wide, len(rows).to_bytes(4), *rows, flags=size - 1)
    return Box(b"iprp", joined([Box(b"ipco", joined(every)), table]))


def _meta_box(heif: Heif, media_start: int) -> Box:
    is_wide = max(heif.items) >= 2**16

    def identifier(number: int) -> bytes:
        return number.to_bytes(4 if is_wide else 2)

    # Exiv2 reads only this form: one extent each, with no base.
    places, locations = [media_start, 0], []
    for number, item in heif.items.items():
        extent = places[item.stored].to_bytes(4) + len(item.data).to_bytes(4)
        locations.append(
            identifier(number)
            + item.stored.to_bytes(2)
            + b"\0\0"
            + (b"\0\1" + extent if item.data else b"\0\0")
        )
        places[item.stored] += len(item.data)
    entries = (
        _full(b"infe", 2 + is_wide, identifier(number), bytes(2), item.kind, item.naming, flags=item.flags)
        for number, item in heif.items.items()
    )
    references = joined(
        Box(kind, b"".join([identifier(source), len(targets).to_bytes(2), *map(identifier, targets)]))
        for kind, source, targets in heif.references
    )
    inline = b"".join(item.data for item in heif.items.values() if item.stored == IN_META)
    tables = [
        _full(b"pitm", is_wide, identifier(heif.primary)),
        _full(b"iinf", is_wide, identifier(len(heif.items)), joined(entries)),
        _full(b"iloc", 1 + is_wide, b"\x44\0", identifier(len(heif.items)), *locations),
        *[_full(b"iref", is_wide, references)] * bool(references),
        _properties_box(heif.items, is_wide),
        *[Box(b"idat", inline)] * bool(inline),
    ]
    # The handler must come first.
    return _full(b"meta", 0, joined([*heif.meta[:1], *tables, *heif.meta[1:]]))


def write_heif(heif: Heif) -> bytes:
    """The brands, the tables and the items' data; then all other boxes, in their order."""
    media = Box(
        b"mdat", b"".join([*(i.data for i in heif.items.values() if i.stored == IN_FILE), heif.spare])
    )
    brands, *rest = (box for box in heif.boxes if box.name not in (b"meta", b"mdat"))
    meta = _meta_box(heif, brands.size + _meta_box(heif, 0).size + len(media.header))
    return joined([brands, meta, media, *rest]) + heif.trailer

"""TIFF's directories of tags, which EXIF and makers' notes use too (TIFF 6.0, section 2).

Other libraries write such a structure anew. Here it is edited where it lies, since a maker's note
may point anywhere in it.
"""

from __future__ import annotations

import bisect
import contextlib
import itertools
import struct
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

BYTE, SHORT, LONG, RATIONAL, UNDEFINED, DIRECTORY = 1, 3, 4, 5, 7, 13
VALUE_BYTES = dict(enumerate((1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4), 1)) | {129: 1}
# Where the header holds the place of the first directory.
FIRST_LINK = 4
ORIENTATION, EXIF_DIRECTORY, MAKER_NOTE = 274, 34665, 37500
# Tags that hold the places of directories.
DIRECTORY_TAGS = (330, 400, EXIF_DIRECTORY, 34853, 40965)
# Those that hold the places of strips, free space, tiles and JPEG data, with those that hold their sizes.
DATA_TAGS = {273: 279, 288: 289, 324: 325, 513: 514}
# No sound file has more entries and pointers than this.
MOST_STEPS = 2**21
# A maker's name comes before the directory of its note, and takes up to this many bytes.
LONGEST_NOTE_HEADER = 20
ENTRY_BYTES = 12


def entries(content: bytes | bytearray, start: int, order: str) -> Iterator[tuple[int, ...]]:
    """Each entry's code, type, count and offset, and the place of that offset. Raises struct.error."""
    (count,) = struct.unpack_from(order + "H", content, start)
    for place in range(start + 2, start + 2 + ENTRY_BYTES * count, ENTRY_BYTES):
        yield *struct.unpack_from(order + "HHII", content, place), place + 8


class Entry(NamedTuple):
    """Its value lies at `start`. That differs from `slot`, its last four bytes, if the value is longer."""

    kind: int
    start: int
    size: int
    slot: int


class Value(NamedTuple):
    kind: int
    content: bytes


class Tiff:
    """A link is the place where a directory's own place is stored. Damage raises ValueError."""

    def __init__(self, content: bytes | bytearray) -> None:
        if content[:4] not in (b"II*\0", b"MM\0*"):
            raise ValueError("it has no TIFF header")
        self.content = bytearray(content)
        self.order: Literal["<", ">"] = "<" if content[:2] == b"II" else ">"

    def _format(self, size: int) -> str:
        return self.order + ("H" if size == 2 else "I")

    def number(self, place: int, size: int = 4) -> int:
        if not 0 <= place <= len(self.content) - size:
            raise ValueError("a tag points outside the file")
        return int(struct.unpack_from(self._format(size), self.content, place)[0])

    def set_number(self, place: int, number: int, size: int = 4) -> None:
        struct.pack_into(self._format(size), self.content, place, number)

    def value(self, kind: int, *numbers: int) -> Value:
        return Value(kind, b"".join(struct.pack(self._format(VALUE_BYTES[kind]), n) for n in numbers))

    def stored(self, entry: Entry | None) -> bytes:
        return bytes(self.content[entry.start : entry.start + entry.size]) if entry else b""

    def next_link(self, link: int) -> int:
        return self.number(link) + 2 + ENTRY_BYTES * self.number(self.number(link), 2)

    def _entries_at(self, start: int) -> dict[int, Entry]:
        found = {}
        self.number(start + ENTRY_BYTES * self.number(start, 2), 2)
        for code, kind, count, offset, slot in entries(self.content, start, self.order):
            size = count * VALUE_BYTES.get(kind, 0)
            entry = Entry(kind, offset if size > 4 else slot, size, slot)
            if kind in VALUE_BYTES and entry.start + size <= len(self.content):
                found[code] = entry
        return found

    def directory(self, link: int = FIRST_LINK) -> dict[int, Entry]:
        """The sound entries, by their codes."""
        return self._entries_at(self.number(link))

    def amend(self, changes: Mapping[int, Value | None], link: int = FIRST_LINK) -> None:
        """Set some entries, and remove those that are None. Whatever grows goes to the end."""
        start, end = self.number(link), self.next_link(link)
        rows = {
            code: bytes(self.content[entry.slot - 8 : entry.slot + 4])
            for code, entry in self.directory(link).items()
            if code not in changes
        }
        following = self.content[end : end + 4].ljust(4, b"\0")
        for code, value in changes.items():
            if value is not None:
                kind, slot = value
                head = struct.pack(self.order + "HHI", code, kind, len(slot) // VALUE_BYTES[kind])
                slot = slot if len(slot) <= 4 else self.value(LONG, self._append(slot)).content
                rows[code] = head + slot.ljust(4, b"\0")
        table = b"".join(
            [self.value(SHORT, len(rows)).content, *map(rows.__getitem__, sorted(rows)), following]
        )
        if start + len(table) <= min(end + 4, len(self.content)):
            self.content[start : start + len(table)] = table
        else:
            self.set_number(link, self._append(table))

    def _append(self, content: bytes) -> int:
        self.content += bytes(len(self.content) % 2) + content
        return len(self.content) - len(content)

    def maker_note(self) -> Entry | None:
        with contextlib.suppress(ValueError, KeyError):
            return self.directory(self.directory()[EXIF_DIRECTORY].start)[MAKER_NOTE]
        return None

    def _pointers_in(self, note: Entry) -> list[int]:
        """Some makers count places from the note, and some from the file. Only the latter point into it."""
        for start in range(note.start, note.start + LONGEST_NOTE_HEADER + 1, 2):
            with contextlib.suppress(ValueError):
                count = self.number(start, 2)
                found = self._entries_at(start).values() if ENTRY_BYTES * count < note.size else []
                distant = [entry for entry in found if entry.start != entry.slot]
                inside = [entry.slot for entry in distant if 0 <= entry.start - note.start < note.size]
                if 2 * len(found) > count and 2 * len(inside) > len(distant):
                    return inside
        return []

    def _places_in(self, entry: Entry | None) -> range:
        """Of each of its whole numbers."""
        if entry is None or entry.kind not in (SHORT, LONG, DIRECTORY):
            return range(0)
        return range(entry.start, entry.start + entry.size, VALUE_BYTES[entry.kind])

    def _directories(self) -> Iterator[tuple[int, dict[int, Entry]]]:
        """Each sound one, with its link."""
        links, seen, steps = [FIRST_LINK], {0}, 0
        while links and steps < MOST_STEPS:
            link = links.pop()
            try:
                start = self.number(link)
                is_new = start not in seen
                steps += 1 + is_new * self.number(start, 2)
                found = self.directory(link) if is_new else {}
            except ValueError:
                continue
            seen.add(start)
            for code, entry in found.items():
                leads_on = entry.kind == DIRECTORY or (code in DIRECTORY_TAGS and entry.kind == LONG)
                steps += len(self._places_in(entry)) * (leads_on or code in DATA_TAGS)
                links += self._places_in(entry) if leads_on and steps < MOST_STEPS else ()
            links += [self.next_link(link)] * is_new
            if start and steps < MOST_STEPS:
                yield link, found
        if steps >= MOST_STEPS:
            raise ValueError("its directories have no end")

    def _pointers(self) -> Iterator[tuple[int, int]]:
        """The place and size of every number that is itself a place."""
        for link, found in self._directories():
            yield link, 4
            yield from ((entry.slot, 4) for entry in found.values() if entry.start != entry.slot)
            for places in (self._places_in(found.get(code)) for code in DATA_TAGS):
                yield from ((place, places.step) for place in places)
        if note := self.maker_note():
            yield from ((place, 4) for place in self._pointers_in(note))

    def take_trailer(self) -> bytes:
        """Remove and return what follows all that the directories account for."""
        end = 0
        for link, found in self._directories():
            end = max(end, self.next_link(link) + 4, *(entry.start + entry.size for entry in found.values()))
            for codes in DATA_TAGS.items():
                starts, sizes = (self._places_in(found.get(code)) for code in codes)
                for start, size in zip(starts, sizes, strict=False):
                    end = max(end, self.number(start, starts.step) + self.number(size, sizes.step))
        trailer, self.content = bytes(self.content[end:]), self.content[:end]
        return trailer

    def cut_out(self, spans: Iterable[tuple[int, int]]) -> None:
        """Remove some bytes, each run given by its start and size, and mend all that points past them."""
        gaps: list[list[int]] = []
        for start, size in sorted(spans):
            if gaps and start <= gaps[-1][1] + 1:
                gaps[-1][1] = max(gaps[-1][1], start + size)
            else:
                gaps.append([start, start + size])
        # Directories must stay at even places.
        gaps = [[start, end - (end - start) % 2] for start, end in gaps]
        ends, removed = [end for _, end in gaps], [0, *itertools.accumulate(b - a for a, b in gaps)]
        found = {place: (self.number(place, size), size) for place, size in self._pointers()}
        for place, (target, size) in found.items():
            self.set_number(place, target - removed[bisect.bisect(ends, target)], size)
        bounds = [0, *itertools.chain(*gaps), len(self.content)]
        self.content = bytearray().join(
            self.content[a:b] for a, b in zip(bounds[::2], bounds[1::2], strict=True)
        )

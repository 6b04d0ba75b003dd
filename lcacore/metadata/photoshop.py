"""Photoshop's image resources, and the IPTC record among them."""

from __future__ import annotations

import contextlib
import re
import struct
from collections.abc import Iterator
from dataclasses import replace

import exiv2

from lcacore.metadata.tags import FAILURES, Metadata, exiv2_lock

IPTC_RESOURCE, PATH_RESOURCES = 0x404, range(2000, 2998)
# A dataset's marker, record, number and length.
DATASET = re.compile(rb"\x1c(.)(.)([\0-\x7f].)", re.S)


def resources_of(block: bytes) -> Iterator[tuple[int, bytes]]:
    place = 0
    with contextlib.suppress(struct.error):
        while True:
            number, name_bytes = struct.unpack_from(">HB", block, place + 4)
            place += 6 + (name_bytes + 2) // 2 * 2 + 4
            (size,) = struct.unpack_from(">I", block, place - 4)
            yield number, block[place : place + size]
            place += size + size % 2


def has_paths(block: bytes) -> bool:
    return any(number in PATH_RESOURCES for number, _ in resources_of(block))


def iptc_in(block: bytes) -> bytes:
    return b"".join(body for number, body in resources_of(block) if number == IPTC_RESOURCE)


def with_iptc_as_stored(metadata: Metadata, record: bytes) -> Metadata:
    """Exiv2 would rewrite values that it understands: a time with no zone would become Greenwich's."""
    iptc, place = exiv2.IptcData(), 0
    with exiv2_lock, contextlib.suppress(*FAILURES):
        while dataset := DATASET.match(record, place):
            place = dataset.end() + int.from_bytes(dataset[3])
            value = exiv2.DataValue(record[dataset.end() : place])
            iptc.add(exiv2.IptcKey(ord(dataset[2]), ord(dataset[1])), value)
    return replace(metadata, iptc=iptc) if 0 < metadata.iptc.count() <= iptc.count() else metadata

"""From the paths on a command line to the pictures they mean."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

PICTURE_SUFFIXES = frozenset(
    [
        "3fr",
        "arq",
        "arw",
        "cr2",
        "cr3",
        "crw",
        "dcr",
        "dng",
        "erf",
        "fff",
        "gpr",
        "iiq",
        "jfif",
        "jpe",
        "jpeg",
        "jpg",
        "k25",
        "kdc",
        "mdc",
        "mef",
        "mos",
        "mrw",
        "nef",
        "nrw",
        "orf",
        "ori",
        "pef",
        "png",
        "raf",
        "raw",
        "rw2",
        "rwl",
        "sr2",
        "srf",
        "srw",
        "tif",
        "tiff",
        "x3f",
    ]
)
SIGNATURES = (
    b"\xff\xd8\xff",
    b"\x89PNG",
    b"II*\0",
    b"MM\0*",
    b"II+\0",
    b"MM\0+",
    b"IIRO",
    b"IIU\0",
    b"FUJI",
    b"II\x1a\0",
)
OUR_OUTPUT = re.compile(r".*_lca\.(dng|tif|png|jpg)", re.I | re.S)
# Thumbnails that network drives and Windows keep among the photos.
SYSTEM_FOLDERS = ("@eaDir", "$RECYCLE.BIN", "__MACOSX")


@dataclass(frozen=True)
class Found:
    """A picture, and its folder relative to the one that the user named."""

    path: Path
    subfolder: Path = Path()


def _is_picture(path: Path) -> bool:
    if OUR_OUTPUT.fullmatch(path.name) or not path.is_file():
        return False
    if path.suffix:
        return path.suffix[1:].lower() in PICTURE_SUFFIXES
    try:
        with open(path, "rb") as file:
            head = file.read(11)
    except OSError:
        return False
    return head.startswith(SIGNATURES) or head.endswith(b"ftypcrx")


def _below(top: Path, visited: set[str]) -> Iterator[Found]:
    unreadable: list[OSError] = []
    for folder, subfolders, names in os.walk(top, onerror=unreadable.append, followlinks=True):
        if os.path.realpath(folder) in visited:
            subfolders.clear()
            continue
        visited.add(os.path.realpath(folder))
        subfolders[:] = sorted(name for name in subfolders if name[0] != "." and name not in SYSTEM_FOLDERS)
        for name in sorted(names):
            if name[0] != "." and _is_picture(Path(folder, name)):
                yield Found(Path(folder, name), Path(folder).relative_to(top))
    # A folder that cannot be listed is reported like a file that cannot be read.
    yield from (Found(Path(error.filename)) for error in unreadable)


def find_pictures(paths: Sequence[Path]) -> list[Found]:
    """Named files as they are; folders recursively, less hidden files, other kinds and our outputs."""
    visited: set[str] = set()
    pictures: dict[str, Found] = {}
    for path in paths:
        for found in _below(path, visited) if os.path.isdir(path) else [Found(path)]:
            pictures.setdefault(os.path.realpath(found.path), found)
    return list(pictures.values())

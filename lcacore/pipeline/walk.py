"""From the paths that the user gave to the pictures they mean, and to what they hold besides."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from lcacore import formats
from lcacore.drafts import PARTIAL_SUFFIX, remove_abandoned_drafts
from lcacore.pipeline.job import Action, Destination, Job
from lcacore.pipeline.own_copies import is_own_copy
from lcacore.pipeline.settings import Settings

OUTPUT_ENDINGS = tuple(f"_lca{entry.suffixes[0]}" for entry in formats.WRITABLE)
# Thumbnails that network drives and Windows keep among the photos.
SYSTEM_FOLDERS = ("@eaDir", "$RECYCLE.BIN", "__MACOSX")
# Folders that a program owns. A new file in one can damage its catalogue.
BUNDLES = re.compile(
    r".*\.((migrated)?(photos?|ap)library|lr(data|cat-data|library)|cocatalog|imovielibrary|fcpbundle"
    r"|app|framework|(sparse)?bundle)",
    re.I | re.S,
)
VIDEO_SUFFIXES = (".mov", ".mp4", ".m4v", ".avi", ".mts", ".m2ts", ".mkv", ".mpg", ".3gp", ".webm", ".wmv")
OWN_OUTPUT, VIDEO, HIDDEN, OTHER = "own_outputs", "videos", "hidden", "other"
HIDDEN_FOLDER = "hidden_folders"


class Found(NamedTuple):
    """A picture, and its folder relative to the one that the user named."""

    path: Path
    subfolder: Path = Path()
    was_named: bool = False


@dataclass
class Search:
    pictures: list[Found] = field(default_factory=list)
    # How many files were left out, for each reason.
    passed_over: Counter[str] = field(default_factory=Counter)
    bundles: list[Path] = field(default_factory=list)

    def left_out(self, companions: Iterable[Path]) -> Counter[str]:
        """`passed_over`, less the files that followed their photos."""
        return self.passed_over - Counter(filter(None, map(_why_passed_over, set(companions))))


def _has_picture_signature(path: Path) -> bool:
    try:
        with open(path, "rb") as file:
            head = file.read(formats.HEAD_BYTES)
    except OSError:
        return False
    return any(entry.has_signature(head) for entry in formats.FORMATS.values())


def _why_passed_over(path: Path) -> str | None:
    suffix = path.suffix.lower()
    if path.name[0] == ".":
        return HIDDEN
    if path.name.lower().endswith(OUTPUT_ENDINGS) or is_own_copy(path):
        return OWN_OUTPUT
    if suffix in VIDEO_SUFFIXES:
        return VIDEO
    is_listed = suffix in formats.PICTURE_SUFFIXES or suffix in formats.FOREIGN_SUFFIXES
    return None if path.is_file() and (is_listed if suffix else _has_picture_signature(path)) else OTHER


def _below(top: Path, visited: set[str], search: Search) -> Iterator[Found]:
    unreadable: list[OSError] = []
    for folder, subfolders, names in os.walk(top, onerror=unreadable.append, followlinks=True):
        if os.path.realpath(folder) in visited:
            subfolders.clear()
            continue
        visited.add(os.path.realpath(folder))
        shown = sorted(name for name in subfolders if name[0] != "." and name not in SYSTEM_FOLDERS)
        search.passed_over.update(HIDDEN_FOLDER for name in subfolders if name not in shown)
        subfolders[:] = [name for name in shown if not BUNDLES.fullmatch(name)]
        search.bundles += [Path(folder, name) for name in shown if name not in subfolders]
        for name in sorted(name for name in names if not name.endswith(PARTIAL_SUFFIX)):
            if reason := _why_passed_over(Path(folder, name)):
                search.passed_over[reason] += 1
            else:
                yield Found(Path(folder, name), Path(folder).relative_to(top))
    # A folder that cannot be listed is reported like a file that cannot be read.
    yield from (Found(Path(error.filename)) for error in unreadable)


def find_pictures(paths: Sequence[Path], avoided: Path | None = None) -> Search:
    """Named files as they are, and folders recursively. `avoided` is entered only if it is named."""
    search, pictures = Search(), dict[str, Found]()
    visited = {os.path.realpath(avoided)} - set(map(os.path.realpath, paths)) if avoided else set()
    for path in paths:
        for found in _below(path, visited, search) if os.path.isdir(path) else [Found(path, was_named=True)]:
            pictures.setdefault(os.path.realpath(found.path), found)
    search.pictures = list(pictures.values())
    return search


def jobs_for(action: Action, pictures: Sequence[Found], settings: Settings) -> list[Job]:
    return [Job(action, found.path, settings, was_named=found.was_named) for found in pictures]


def correction_jobs(
    pictures: Sequence[Found], settings: Settings, folder: Path | None, destination: Destination
) -> list[Job]:
    """Each copy goes into its photo's subfolder of `folder`, or else beside the photo.

    `destination` says how it is written.
    """
    # Only a file named like an output can be in an output's way; a link may lead to one.
    protected = (
        *(found.path for found in pictures if "_lca." in os.path.realpath(found.path).lower()),
        *filter(None, (settings.coefficients, settings.library)),
    )
    folders = [folder / found.subfolder if folder else found.path.parent for found in pictures]
    families = defaultdict[tuple[Path, str], list[Path]](list)
    for found, into in zip(pictures, folders, strict=True):
        families[into, found.path.stem.casefold()].append(found.path)

    def job(found: Found, into: Path) -> Job:
        namesakes = tuple(path for path in families[into, found.path.stem.casefold()] if path != found.path)
        own = destination._replace(folder=into, protected=protected, namesakes=namesakes)
        return Job("correct", found.path, settings, own, found.was_named)

    return list(map(job, pictures, folders))


def tidy_up(jobs: Sequence[Job]) -> int:
    """Remove what killed runs left half written in these jobs' folders, and say how many files that was."""
    return sum(map(remove_abandoned_drafts, {job.destination.home for job in jobs if job.destination}))

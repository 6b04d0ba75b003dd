"""Where a copy goes, and whether it may go there. Only the content of the files decides that."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import lcacore
from lcacore import formats
from lcacore.drafts import Draft
from lcacore.formats.seal import is_intact
from lcacore.model import Header, LcaError, Notice, WriteError, is_original, not_ours
from lcacore.pipeline.job import SAME_FORMAT, Destination, Job
from lcacore.pipeline.outcome import CopyState
from lcacore.pipeline.own_copies import is_own_copy, recall_copy
from lcacore.pipeline.receipt import Original, Receipt, places_of, recipe_of
from lcacore.storage import is_copy, same_file, tidy


class Place(NamedTuple):
    """A name for a photo's copy, and how the file that has it now stands. `why` says that in words."""

    path: Path
    state: CopyState = "new"
    why: Notice | None = None
    receipt: Receipt | None = None
    is_writable: bool = True


def format_for(header: Header, destination: Destination) -> formats.Format:
    if destination.file is not None:
        return formats.FORMAT_OF_SUFFIX[destination.file.suffix.lower()]
    own = formats.FORMATS[header.format]
    if destination.format == SAME_FORMAT:
        return own if own.suffixes else formats.FORMATS[own.default_output]
    return formats.FORMATS[destination.format or own.default_output]


def _is_free(path: Path) -> bool:
    return not os.path.lexists(path) or (path.is_file() and path.stat().st_size == 0)


def _out_of_date(path: Path, cause: str, receipt: Receipt | None) -> Place:
    why = Notice(f"its copy {path.name} is out of date: {cause}", "out_of_date", "add --update to replace it")
    return Place(path, "out_of_date", why, receipt)


def _changed(path: Path, words: str) -> Place:
    return Place(path, "changed", Notice(f"{path.name} {words}", "changed", "add --force to replace it"))


def _is_from(receipt: Receipt, original: Original, destination: Destination) -> bool:
    """The same bytes are the same photo, wherever they lie. So are the same pixels in the same place."""

    def lies_at(path: Path) -> bool:
        return not set(receipt.places).isdisjoint(places_of(path, destination.home))

    if lies_at(original.path):
        return receipt.original == original.fingerprint or receipt.pixels == (original.pixels() or "unknown")
    return receipt.original == original.fingerprint and not any(map(lies_at, destination.namesakes))


def _untouched(path: Path, receipt: Receipt, original: Original, job: Job) -> Place:
    if receipt.original != original.fingerprint:
        return _out_of_date(path, "the original has changed", receipt)
    if receipt.recipe != recipe_of(job):
        return _out_of_date(path, "it was made with other settings", receipt)
    if receipt.version != lcacore.__version__:
        return _out_of_date(path, "another version of lca made it", receipt)
    return Place(path, "current", Notice(f"its copy {path.name} is up to date", "current"), receipt)


def _standing(
    path: Path, original: Original, job: Job, destination: Destination
) -> tuple[Place | None, bool]:
    """How a file stands, or None if lca did not make it; and whether it may be this photo's copy."""
    header, (remembered, is_untouched) = None, recall_copy(path)
    with contextlib.suppress(LcaError):
        header = None if is_untouched else formats.read_header(path)
    if header and header.already_corrected:
        remembered, is_untouched = header.receipt, bool(header.seal and is_intact(path, header.seal))
    if receipt := Receipt.of(remembered):
        is_own = _is_from(receipt, original, destination)
        if is_untouched:
            return _untouched(path, receipt, original, job), is_own
        return _changed(path, "has been changed since lca wrote it"), is_own
    if is_copy(path, original.path):
        return _out_of_date(path, "another version of lca made it", None), True
    if header and header.already_corrected:
        is_own = header.made_from == tidy(original.path.name) and header.made_from_hash == original.pixels()
        return _changed(path, "was made by another version of lca, and may have been edited since"), is_own
    # Earlier versions' exact copies have no record.
    return None, not (formats.FORMAT_OF_SUFFIX[path.suffix.lower()].is_copied_plain or is_own_copy(path))


def _names(source: Path, suffix: str) -> Iterator[str]:
    yield f"{source.stem}_lca{suffix}"
    marked = f"{source.stem}_{source.suffix[1:].lower() or 'file'}"
    yield f"{marked}_lca{suffix}"
    yield from (f"{marked}_{number}_lca{suffix}" for number in itertools.count(2))


def _spare_the_inputs(path: Path, *inputs: Path) -> None:
    if any(same_file(path, each) for each in inputs):
        raise WriteError(is_original(path))


def _named_place(path: Path, original: Original, job: Job, destination: Destination) -> Place:
    """The user has chosen this very name, so any untouched copy gives way, even another photo's."""
    _spare_the_inputs(path, job.file, *destination.protected)
    if _is_free(path):
        return Place(path)
    place, _ = _standing(path, original, job, destination)
    if job.settings.force or (place and place.state != "changed"):
        return Place(path, "out_of_date")
    if place and place.why:
        raise WriteError(place.why.reworded(place.why.replace(path.name, f"{path}:", 1)))
    raise WriteError(not_ours(path, "add --force to replace it"))


def _gives_way(place: Place, job: Job, destination: Destination) -> bool:
    awaits_defringing = job.settings.removes_halo and not (
        place.receipt and place.receipt.recipe.get("defringe")
    )
    return job.settings.force or (place.state == "out_of_date" and (destination.updates or awaits_defringing))


def place_for(job: Job, destination: Destination, original: Original, suffix: str) -> Place:
    """The photo's own copy if it has one, or else the first name that is free. Raises if there is no way."""
    if destination.file is not None:
        return _named_place(destination.file, original, job, destination)
    free: list[Path] = []
    for path in (destination.folder / name for name in _names(job.file, suffix)):
        if _is_free(path):
            # One gap is looked past, as another photo's copy may have been deleted.
            if len(free := [*free, path]) > 1:
                break
            continue
        _spare_the_inputs(path, job.file)
        place, is_own = _standing(path, original, job, destination)
        if place and is_own:
            if is_writable := _gives_way(place, job, destination):
                _spare_the_inputs(path, *destination.protected)
            return place._replace(is_writable=is_writable)
        if is_own and not free:
            _spare_the_inputs(path, *destination.protected)
            raise WriteError(not_ours(path, "move it, or choose a name with -o"))
    return Place(free[0])


def place_for_uncorrected(job: Job, destination: Destination, original: Original) -> Place:
    """Under the photo's own name, or the next that does not hold another file or an edited copy."""
    numbered = (f"{job.file.stem}_{number}{job.file.suffix}" for number in itertools.count(2))
    for path in (destination.folder / name for name in itertools.chain([job.file.name], numbered)):
        if not os.path.lexists(path):
            break
        if is_copy(path, job.file):
            return Place(path, "current", is_writable=False)
        remembered, is_untouched = recall_copy(path)
        if is_untouched and (receipt := Receipt.of(remembered)) and _is_from(receipt, original, destination):
            place = _out_of_date(path, "the original has changed", receipt)
            return place._replace(is_writable=job.settings.force or destination.updates)
    return Place(path)


def give_name(draft: Draft, find_place: Callable[[], Place]) -> Place:
    """The place is judged afresh, since a file may have come or been edited while the draft was made."""
    while (place := find_place()).is_writable:
        if place.state != "new" or (place.path.is_file() and _is_free(place.path)):
            draft.take_attributes(place.path)
            draft.replace(place.path)
            return place._replace(state="new" if place.state == "new" else "replaced", why=None)
        if draft.claim(place.path):
            break
    return place

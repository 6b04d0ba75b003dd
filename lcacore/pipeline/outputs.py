"""Where a corrected picture goes, and whether it may go there."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from lcacore.formats import read_header
from lcacore.formats.registry import FORMAT_OF_SUFFIX, FORMATS, Format
from lcacore.formats.source import source_of
from lcacore.metadata.tags import tidy
from lcacore.model import Header, LcaError, Photo, WriteError
from lcacore.pipeline.job import SAME_FORMAT, Destination
from lcacore.pipeline.own_copies import is_own_copy
from lcacore.storage import has_date_of, is_copy, same_file


def format_for(header: Header, destination: Destination) -> Format:
    if destination.file is not None:
        return FORMAT_OF_SUFFIX[destination.file.suffix.lower()]
    own = FORMATS[header.format]
    if destination.format == SAME_FORMAT:
        return own if own.suffixes else FORMATS[own.default_output]
    return FORMATS[destination.format or own.default_output]


def _our_header(output: Path) -> Header | None:
    """None unless lca made this file."""
    try:
        header = read_header(output)
    except LcaError:
        return None
    return header if header.already_corrected else None


def _names(source: Path, suffix: str) -> Iterator[str]:
    yield f"{source.stem}_lca{suffix}"
    marked = f"{source.stem}_{source.suffix[1:].lower() or 'file'}"
    yield f"{marked}_lca{suffix}"
    yield from (f"{marked}_{number}_lca{suffix}" for number in itertools.count(2))


def default_output(source: Path, folder: Path, suffix: str, photo: Callable[[], Photo]) -> Path:
    """NAME_lca.EXT, or the next name that does not hold another photo's result.

    Cameras reuse names, so the pixels must match too.
    """

    def is_free(output: Path) -> bool:
        earlier = _our_header(output)
        if earlier is None and (FORMAT_OF_SUFFIX[suffix].is_copied_plain or is_own_copy(output)):
            # An exact copy has no record.
            return not output.exists() or is_copy(output, source)
        return earlier is None or (
            earlier.made_from == tidy(source.name)
            and earlier.made_from_hash == source_of(photo()).content_hash
        )

    return next(filter(is_free, (folder / name for name in _names(source, suffix))))


def is_done(output: Path, inputs: list[Path], named: bool, force: bool) -> bool:
    """Whether an earlier run's result should stay. Raises if the file there must not be replaced.

    `inputs` starts with the picture itself. `named` says that the user gave this very name.
    """
    may_be_copy = FORMAT_OF_SUFFIX[output.suffix.lower()].is_copied_plain or is_own_copy(output)
    is_unchanged_copy = may_be_copy and is_copy(output, inputs[0])
    is_ours = is_unchanged_copy or _our_header(output) is not None
    if is_ours and not (named or force or same_file(output, inputs[0])):
        return True
    if any(same_file(output, path) for path in inputs):
        raise WriteError(f"{output}: is an original, which lca never overwrites; choose another name")
    if is_ours or not os.path.lexists(output) or (output.is_file() and output.stat().st_size == 0):
        return False
    if named and force:
        return False
    way_out = "add --force to replace it" if named else "move it, or choose a name with -o"
    raise WriteError(f"{output}: exists already and was not made by lca; {way_out}")


def awaits_defringing(output: Path, source: Path) -> bool:
    """Whether an earlier run's result still has its purple fringes, and nobody has edited it since."""
    earlier = _our_header(output)
    return has_date_of(output, source) and not (earlier and earlier.was_defringed)

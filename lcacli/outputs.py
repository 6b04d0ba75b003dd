"""Where a corrected picture goes, and whether it may go there."""

from __future__ import annotations

import os
from pathlib import Path

from lcacore.errors import LcaError, WriteError
from lcacore.files import read_header
from lcacore.files.metadata import tidy
from lcacore.storage import same_file

SUFFIX_OF_FORMAT = {"dng": ".dng", "tiff": ".tif", "png": ".png", "jpeg": ".jpg"}
LOSSLESS_FORMAT = {"raw": "dng", "png": "png"}


def _suffix(source: Path, wanted: str | None) -> str:
    return SUFFIX_OF_FORMAT[wanted or LOSSLESS_FORMAT.get(read_header(source).kind, "tiff")]


def made_from(output: Path) -> str | None:
    """The name of the picture that lca made this file from; None if it is not ours."""
    try:
        header = read_header(output)
    except LcaError:
        return None
    return (header.made_from or "") if header.already_corrected else None


def default_output(source: Path, folder: Path, wanted: str | None, namesakes: list[Path]) -> Path:
    """NAME_lca.EXT, unless another picture has a claim to that.

    `namesakes` come earlier in the batch, and share this picture's stem and output folder.
    """
    suffix, rivals = _suffix(source, wanted), []
    for namesake in namesakes:
        try:
            rivals += [namesake] if _suffix(namesake, wanted) == suffix else []
        except LcaError:
            continue
    plain = folder / f"{source.stem}_lca{suffix}"
    if not rivals and (not plain.exists() or made_from(plain) in (None, tidy(source.name))):
        return plain
    twins = sum(rival.suffix.casefold() == source.suffix.casefold() for rival in rivals)
    marks = [source.stem, source.suffix[1:].lower() or "file", *([str(twins + 1)] if twins else [])]
    return folder / f"{'_'.join(marks)}_lca{suffix}"


def is_done(output: Path, inputs: list[Path], named: bool, force: bool) -> bool:
    """Whether an earlier run's result should stay. Raises if the file there must not be replaced.

    `inputs` starts with the picture itself. `named` says that the user gave this very name.
    """
    is_ours = made_from(output) is not None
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

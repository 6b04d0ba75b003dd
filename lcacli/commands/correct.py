"""`lca correct`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import click

from lcacli import options, terminal, wording
from lcacli.batch import finish, pictures, run_batch
from lcacore import formats, model, pipeline

FORMAT_NAMES = {entry.name: entry.name for entry in formats.WRITABLE} | {
    "jpg": "jpeg",
    "tif": "tiff",
    "heic": "heif",
    pipeline.SAME_FORMAT: pipeline.SAME_FORMAT,
}


def _account_for_the_rest(outcomes: list[pipeline.Outcome], folder: Path) -> None:
    if copied := sum(outcome.copy is not None for outcome in outcomes):
        terminal.note(f"In {folder} with no correction: {model.counted(copied, 'photo')}.")
        return
    elsewhere = (
        o for o in outcomes if not Path(os.path.realpath(o.file)).is_relative_to(os.path.realpath(folder))
    )
    if missing := sum(outcome.output is None and not outcome.obstacle for outcome in elsewhere):
        terminal.note(
            f"Missing from {folder}: {model.counted(missing, 'photo')} that got no correction. "
            "Add --copy-uncorrected to have them copied across as they are."
        )


def _output_file(output: str | None, paths: tuple[Path, ...], wanted: str | None) -> Path | None:
    """`-o` as a file name, or None if it names a folder."""
    if output is None or os.path.isdir(output) or output.endswith(("/", os.sep)):
        return None
    suffix, several = Path(output).suffix.lower(), len(paths) > 1 or os.path.isdir(paths[0])
    if suffix not in formats.FORMAT_OF_SUFFIX:
        if suffix and not several:
            raise click.UsageError(f"-o must end in {formats.WRITABLE_SUFFIXES}, or in / for a folder")
        return None
    if several:
        raise click.UsageError("with several photos, -o must be a folder")
    if wanted not in (None, pipeline.SAME_FORMAT, formats.FORMAT_OF_SUFFIX[suffix].name):
        raise click.UsageError(f"--format {wanted} contradicts the extension {suffix}")
    return Path(output)


@click.command()
@options.photos
@click.option(
    "-o", "--output", metavar="FILE|DIR", help="Where to write.  [default: NAME_lca.EXT beside the photo]"
)
@click.option(
    "--format",
    "format_name",
    type=click.Choice(list(FORMAT_NAMES), case_sensitive=False),
    callback=lambda context, option, name: FORMAT_NAMES.get(name),
    help="'same' is each photo's own, if lca can write it.  "
    "[default: DNG for a raw, PNG for a PNG, else TIFF]",
)
@click.option("--no-compression", is_flag=True, help="Leave a DNG or TIFF uncompressed.")
@click.option(
    "--quality",
    type=click.IntRange(1, 100),
    metavar="1-100",
    help="Of a JPEG, HEIF, AVIF, JPEG XL or WebP.  [default: about the photo's own]",
)
@click.option(
    "--copy-uncorrected",
    is_flag=True,
    help="Make -o DIR complete: copy the other photos too, and videos and memos.",
)
@click.option(
    "--report", "page", type=options.PATH, metavar="PAGE.html", help="Also write a web page of what was done."
)
@options.together(options.correcting, options.jobs, options.as_json_or_events, options.verbose)
@click.option("--whole-frame", is_flag=True, help="Leave the maker's crop out of a DNG, as darktable does.")
@click.option("--only-if-needed", is_flag=True, help="Write no copy of a photo that would not visibly gain.")
@click.option("--update", is_flag=True, help="Replace copies that are out of date, unless they were edited.")
@click.option(
    "--force", is_flag=True, help="Correct a corrected picture again, and replace even edited copies."
)
def correct(
    paths: tuple[Path, ...],
    output: str | None,
    format_name: str | None,
    no_compression: bool,
    quality: int | None,
    copy_uncorrected: bool,
    whole_frame: bool,
    only_if_needed: bool,
    update: bool,
    page: Path | None,
    workers: int | None,
    as_json: bool,
    verbose: bool,
    **given: Any,
) -> None:
    """Remove the fringes. Originals are never changed."""
    settings = options.correction_settings(given)
    output_file = _output_file(output, paths, format_name)
    into = Path(output) if output and not output_file else None
    if copy_uncorrected and into is None:
        raise click.UsageError("--copy-uncorrected needs -o and a folder")
    # An earlier run's copies have their originals' names, and would be taken for new photos.
    search = pictures(paths, into if copy_uncorrected else None)
    destination = pipeline.Destination(
        file=output_file,
        format=format_name,
        compress=not no_compression,
        quality=quality,
        copies_the_rest=copy_uncorrected,
        whole_frame=whole_frame,
        updates=update,
        only_if_needed=only_if_needed,
    )
    jobs = pipeline.correction_jobs(search.pictures, settings, into, destination)
    outcomes = run_batch(jobs, search, workers, as_json, verbose, page)
    if into is not None and (len(jobs) > 1 or copy_uncorrected):
        _account_for_the_rest(outcomes, into)
    changed = (o.output for o in outcomes if o.output and o.status in ("measured", "predicted"))
    if any(path.suffix.lower() == ".dng" for path in changed):
        terminal.note(wording.CONVERTER_ADVICE)
    finish(outcomes)

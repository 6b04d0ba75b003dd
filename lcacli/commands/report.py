"""`lca report`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import click

from lcacli import options, pages, terminal
from lcacli.batch import finish, pictures, run_batch
from lcacore import pipeline
from lcacore import report as reporting


def _one_photo(photo: Path, output: Path, settings: pipeline.Settings) -> None:
    pages.check_page_path(output, [photo])
    with terminal.quiet_decoders(), terminal.progress("Making the report", 1):
        plan, comparison = pipeline.try_correction(pipeline.open_photo(photo, settings), settings)
        said = reporting.sentences("try", pipeline.Outcome(photo).with_plan(plan))
        page = pages.comparison_page(comparison, [photo.name], said[1:], said[0])
    verdict = reporting.verdict(comparison, True) if plan.shift else ()
    terminal.result(f"{photo}: {' '.join([*said, *verdict])}")
    pages.write_page(output, page, [photo])


@click.command()
@options.together(options.photos, options.page, options.correcting, options.jobs)
@click.option("--force", is_flag=True, help="Show a second correction of a corrected picture.")
def report(paths: tuple[Path, ...], output: Path | None, workers: int | None, **given: Any) -> None:
    """Write a web page that shows what `lca correct` would do.

    It takes the same options. One photo gets crops and measurements, in NAME_lca.html beside it unless -o
    says otherwise. A folder or several photos get a row each, and need -o.
    """
    settings = options.correction_settings(given)
    if len(paths) == 1 and not os.path.isdir(photo := paths[0]):
        _one_photo(photo, output or photo.parent / f"{photo.stem}_lca.html", settings)
        return
    if output is None:
        raise click.UsageError("with a folder or several photos, give the page's name with -o")
    search = pictures(paths)
    jobs = pipeline.jobs_for("try", search.pictures, settings)
    finish(run_batch(jobs, search, workers, as_json=False, verbose=False, page=output), ("error",))

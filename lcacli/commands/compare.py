"""`lca compare`."""

from __future__ import annotations

from pathlib import Path

import click

import lcacore
from lcacli import options, pages, terminal
from lcacore import pipeline, report


@click.command()
@click.argument("before", type=options.PATH)
@click.argument("after", type=options.PATH)
@options.together(options.page, options.as_json)
def compare(before: Path, after: Path, output: Path | None, as_json: bool) -> None:
    """Judge any program's correction of a picture.

    The page is AFTER_compare.html, unless -o says otherwise. With --json, only -o writes one.
    """
    output = output or (None if as_json else after.parent / f"{after.stem}_compare.html")
    if output is not None:
        pages.check_page_path(output, [before, after])
    try:
        with terminal.quiet_decoders(), terminal.progress("Comparing", 1):
            comparison = pipeline.compare(lcacore.load(before), lcacore.load(after))
            page = output and pages.comparison_page(comparison, [before.name, after.name])
    except lcacore.LcaError as error:
        if as_json:
            terminal.result_json({"format_version": 1, "status": "error", "message": str(error)})
        raise
    if as_json:
        terminal.result_json({"status": "measured", "message": None} | comparison.to_json())
    else:
        terminal.result(" ".join(report.verdict(comparison, False)))
    if output is not None and page:
        pages.write_page(output, page, [before, after])

"""`lca info`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from lcacli import options, terminal
from lcacli.batch import finish, run_on
from lcacore import pipeline


@click.command()
@click.argument("paths", metavar="[PHOTO|DIR]...", nargs=-1, type=options.PATH)
@options.together(options.shot, options.as_json_or_events)
def info(paths: tuple[Path, ...], as_json: bool, **settings: Any) -> None:
    """Show a photo's camera, lens and settings. With no photo, show what a bug report needs."""
    if not paths:
        from lcacli import installation

        terminal.result_json({**installation.facts(), "format_version": 1}) if as_json else terminal.result(
            *installation.in_lines()
        )
        return
    finish(run_on("info", paths, pipeline.Settings(**settings), 1, as_json))

"""`lca app`."""

from __future__ import annotations

from pathlib import Path

import click

import lcaapp
from lcacli import options

HOW_TO_GET_IT = (
    "The window needs Qt, which was left out when lca was installed. In lca's folder, run: "
    'uv tool install --reinstall --python ">=3.11,<3.14" ".[app]" (or, with pip: pip install ".[app]")'
)


@click.command()
@click.argument("paths", metavar="[PHOTO|DIR]...", nargs=-1, type=options.PATH)
def app(paths: tuple[Path, ...]) -> None:
    """Open the window: drop photos on it, look, and save."""
    if not lcaapp.has_qt():
        raise click.ClickException(HOW_TO_GET_IT)
    try:
        from lcaapp.main import run
    except ImportError as error:
        raise click.ClickException(
            f"Qt cannot be loaded ({error}); install the library that it names"
        ) from error
    if not lcaapp.has_screen():
        raise click.ClickException("There is no screen to open the window on; use `lca correct` instead")
    run(paths)

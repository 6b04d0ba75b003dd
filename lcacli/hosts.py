"""Installing into GIMP and darktable, and checking on it, in the user's words."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import click

from lcacli import terminal

# The installers are imported where they are used, so that `lca --help` does not wait for them.


def install_in_gimp(profiles: Sequence[Path]) -> None:
    from lca_gimp import installer

    for profile in profiles:
        terminal.result(f"Installed in {installer.install(profile)}")
    terminal.result(
        "Restart GIMP, then choose Filters > Enhance > Chromatic Aberration (Automatic).",
        *installer.cautions(),
    )


def install_in_darktable(folders: Sequence[Path]) -> None:
    from lca_darktable import installer

    for folder in folders:
        installer.install(folder)
        terminal.result(f"Installed in {folder}", *installer.cautions(folder))
    terminal.result("Restart darktable, select photos, and press 'lca: correct' among the actions on them.")


def build_kernels() -> None:
    """So that the first photo need not wait for them."""
    from lcacore import rehearsal

    steps = rehearsal.steps()
    with terminal.progress("Building routines for this computer", len(steps)) as advance:
        for step in steps:
            step()
            advance()


def check(
    folders: Sequence[Path], problems_in: Callable[[Path], list[str]], noun: str, cautions: Sequence[str]
) -> None:
    """Say what is wrong in each folder, and exit with 1 if anything is."""
    problems = {folder: problems_in(folder) for folder in folders}
    for folder, lines in problems.items():
        all_well = f"The {noun} is installed, and its engine answers."
        terminal.result(f"{folder}:", *(f"  {line}" for line in lines or [all_well]))
    for caution in cautions:
        terminal.result(caution)
    raise click.exceptions.Exit(int(any(problems.values())))

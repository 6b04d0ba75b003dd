"""`lca gimp`: the plug-in's installer."""

from __future__ import annotations

from pathlib import Path

import click

from lcacli import hosts, options, terminal
from lcacore import image

profile_option = click.option(
    "--profile",
    type=options.PATH,
    metavar="DIR",
    help="The GIMP folder that holds 'plug-ins'.  [default: every GIMP 3 profile]",
)


def _profiles(profile: Path | None) -> list[Path]:
    from lca_gimp.installer import find_profiles

    return [profile.parent if profile.name == "plug-ins" else profile] if profile else find_profiles()


@click.group()
def gimp() -> None:
    """Set up the plug-in for GIMP 3."""


@gimp.command()
@profile_option
def install(profile: Path | None) -> None:
    """Install the plug-in, or bring it up to date."""
    hosts.install_in_gimp(_profiles(profile))
    image.load_kernels()


@gimp.command()
@profile_option
def uninstall(profile: Path | None) -> None:
    """Remove the plug-in. The lens library stays."""
    from lca_gimp import installer

    for folder in _profiles(profile):
        removed = installer.uninstall(folder)
        terminal.result(f"Removed {removed}" if removed else f"{folder}: the plug-in was not installed")


@gimp.command()
@profile_option
def check(profile: Path | None) -> None:
    """Find out why the plug-in does not work."""
    from lca_gimp import installer

    hosts.check(_profiles(profile), installer.problems, "plug-in", installer.cautions())

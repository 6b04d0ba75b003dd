"""`lca darktable`: the script's installer, and the two commands that only the script runs."""

from __future__ import annotations

from pathlib import Path

import click

from lcacli import host_job, hosts, options, terminal
from lcacore import formats, image

config_option = click.option(
    "--config",
    type=options.PATH,
    metavar="DIR",
    help="darktable's configuration folder, which holds darktablerc.  [default: the usual one]",
)


def _folders(config: Path | None) -> list[Path]:
    from lca_darktable.installer import find_folders

    return [config] if config else find_folders()


@click.group()
def darktable() -> None:
    """Set up the script for darktable 4.2 and later."""


@darktable.command()
@config_option
def install(config: Path | None) -> None:
    """Install the script, or bring it up to date."""
    hosts.install_in_darktable(_folders(config))
    image.load_kernels()


@darktable.command()
@config_option
def uninstall(config: Path | None) -> None:
    """Remove the script. The copies and the lens library stay."""
    from lca_darktable import installer

    for folder in _folders(config):
        removed = installer.uninstall(folder)
        terminal.result(f"Removed from {folder}" if removed else f"{folder}: the script was not installed")


@darktable.command()
@config_option
def check(config: Path | None) -> None:
    """Find out why the script does not work."""
    from lca_darktable import installer

    folders = _folders(config)
    cautions = [caution for folder in folders for caution in installer.cautions(folder)]
    hosts.check(folders, installer.problems, "script", cautions)


@darktable.command(hidden=True)
@click.argument("job")
@click.pass_context
def run(context: click.Context, job: str) -> None:
    """Run the command that the script left in JOB.arguments."""
    lca = context.find_root().command
    context.exit(lca.main(host_job.take_over(job), prog_name="lca", standalone_mode=False) or 0)


@darktable.command(hidden=True)
@click.argument("files", nargs=2, type=options.PATH)
@click.argument("names", nargs=2)
@click.argument("numbers", nargs=3)
def sidecar(files: tuple[Path, Path], names: tuple[str, str], numbers: tuple[str, str, str]) -> None:
    """Give a copy the edits in its original's sidecar."""
    from lca_darktable import modules, sidecar

    # Lua writes numbers as the user's language does.
    focal_length, aperture, distance = (float(number.replace(",", ".")) for number in numbers)
    # darktable misreads the focal length of some raws, such as Canon's CRW, but not that of their copies.
    focal_length = formats.read_header(files[1]).shot.focal_length or focal_length
    if note := sidecar.write(*files, modules.Exposure(*names, focal_length, aperture, distance)):
        terminal.note(note)

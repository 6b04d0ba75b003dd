"""`lca setup`."""

from __future__ import annotations

import click

from lcaapp import desktop_entry
from lcacli import hosts, terminal
from lcacore import model


def _remove() -> None:
    from lcaapp.hosts import HOSTS
    from lcacore import kernel_cache

    for host in HOSTS:
        terminal.result(host.remove())
    desktop_entry.remove()
    kernel_cache.clear()
    terminal.result("lca's menu entry and the routines that it built are gone. Your lens library stays.")


@click.command()
@click.option("--remove", is_flag=True, help="Undo all of that. The lens library stays.")
def setup(remove: bool) -> None:
    """Add lca to GIMP, darktable and the desktop's menu.

    This also builds lca's routines for this computer.
    """
    from lca_darktable.installer import folders_in_use
    from lca_gimp.installer import find_profiles

    if remove:
        _remove()
        return
    found = failed = 0
    for name, find, install in (
        ("GIMP", find_profiles, hosts.install_in_gimp),
        ("darktable", folders_in_use, hosts.install_in_darktable),
    ):
        terminal.result(f"{name}:")
        folders = []
        try:
            install(folders := find())
        except model.LcaError as error:
            terminal.result(str(error))
            failed += bool(folders)
        found += bool(folders)
    if desktop_entry.add():
        terminal.result("lca's window is now in your desktop's menu.")
    hosts.build_kernels()
    terminal.result("lca is ready.")
    raise click.exceptions.Exit(0 if found and not failed else 1)

"""The table of learned lenses, with a box to tick for each."""

from __future__ import annotations

from collections.abc import Callable

from gi.repository import Gtk, Pango

from lca_gimp.front import wording
from lca_gimp.protocol import Message

TITLES = ("Lens", "Photos", "Learned at", "Coverage")


class LensTable:
    """`on_change` is called when other lenses are ticked."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._lenses = on_change, list[Message]()
        self._rows = Gtk.ListStore(bool, *[str] * len(TITLES))
        view, tick = Gtk.TreeView(model=self._rows), Gtk.CellRendererToggle()
        view.get_selection().set_mode(Gtk.SelectionMode.NONE)
        tick.connect("toggled", self._toggle)
        view.append_column(Gtk.TreeViewColumn("", tick, active=0))  # type: ignore[call-arg]
        for index, title in enumerate(TITLES):
            cell = Gtk.CellRendererText(
                ellipsize=Pango.EllipsizeMode.NONE if index else Pango.EllipsizeMode.END
            )
            column = Gtk.TreeViewColumn(title, cell, text=index + 1)  # type: ignore[call-arg]
            column.set_expand(index == 0)
            view.append_column(column)
        self.widget = Gtk.ScrolledWindow(min_content_height=170, shadow_type=Gtk.ShadowType.IN)
        self.widget.add(view)

    def _toggle(self, cell: Gtk.CellRendererToggle, path: str) -> None:
        self._rows[path][0] = not self._rows[path][0]
        self._on_change()

    def show(self, events: list[Message]) -> None:
        """A lens starts ticked if it has raws, which is what a profile is for."""
        events = [event for event in events if event["record"]["domains"]]
        self._lenses = [event["record"] for event in events]
        self._rows.clear()
        for event in events:
            self._rows.append(["sensor" in event["record"]["domains"], *wording.lens_row(event)])
        self._on_change()

    @property
    def ticked(self) -> list[Message]:
        return [lens for index, lens in enumerate(self._lenses) if self._rows[index][0]]

"""Small helpers for laying out the dialogs. Text is always set as text, never as markup."""

from __future__ import annotations

from collections.abc import Callable

from gi.repository import GdkPixbuf, GLib, Gtk, Pango


def label(text: str = "", bold: bool = False, dim: bool = False, characters: int = 0) -> Gtk.Label:
    """With `characters`, it wraps at that width."""
    widget = Gtk.Label(label=text, xalign=0)
    if characters:
        widget.set_line_wrap(True)
        widget.set_line_wrap_mode(Pango.WrapMode.WORD_CHAR)
        widget.set_width_chars(characters)
        widget.set_max_width_chars(characters)
    if bold:
        attributes = Pango.AttrList()
        attributes.insert(Pango.attr_weight_new(Pango.Weight.BOLD))
        widget.set_attributes(attributes)
    if dim:
        widget.get_style_context().add_class("dim-label")
    return widget


def show_text(widget: Gtk.Label, text: str) -> None:
    """An empty label takes no room."""
    widget.set_text(text)
    widget.set_visible(bool(text))


def box(
    *children: Gtk.Widget, vertical: bool = False, spacing: int = 6, grow: Gtk.Widget | None = None
) -> Gtk.Box:
    container = Gtk.Box(
        orientation=Gtk.Orientation.VERTICAL if vertical else Gtk.Orientation.HORIZONTAL, spacing=spacing
    )
    for child in children:
        container.pack_start(child, child is grow, True, 0)
    return container


def linked(*buttons: Gtk.Widget) -> Gtk.Box:
    group = box(*buttons, spacing=0)
    group.get_style_context().add_class("linked")
    return group


def button(text: str, tip: str, action: Callable[[], None]) -> Gtk.Button:
    widget = Gtk.Button(label=text, use_underline=True, tooltip_text=tip)
    widget.connect("clicked", lambda _: action())
    return widget


def pixbuf(pixels: bytes, size: list[int], channels: int) -> GdkPixbuf.Pixbuf:
    return GdkPixbuf.Pixbuf.new_from_bytes(
        GLib.Bytes.new(pixels),
        GdkPixbuf.Colorspace.RGB,
        channels == 4,
        8,
        size[0],
        size[1],
        size[0] * channels,
    )

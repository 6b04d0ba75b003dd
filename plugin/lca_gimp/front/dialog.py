"""The correction dialog."""

from __future__ import annotations

from functools import partial

from gi.repository import Gimp, GimpUi, GLib, Gtk

from lca_gimp.front import widgets, wording
from lca_gimp.front.arguments import settings_of, suit_a_person
from lca_gimp.front.background import Background
from lca_gimp.front.engine import EngineError
from lca_gimp.front.layer import Layer
from lca_gimp.front.preview import Preview
from lca_gimp.protocol import Message

TITLE = "Chromatic Aberration (Automatic)"
SIDE_CHARACTERS, FINDINGS_HEIGHT = 40, 150
# The sliders' reach. Larger shifts can be typed.
SLIDER_PX = 3.0


class CorrectionDialog:
    def __init__(self, procedure: Gimp.Procedure, config: Gimp.ProcedureConfig, layer: Layer) -> None:
        self._config, self._layer = config, layer
        self._background = Background(self._fail)
        self._sending = layer.send()
        # One preview is asked for at a time; changes meanwhile make one more, not one each.
        self._busy, self._stale, self._error = True, False, ""
        config.set_property("force", False)
        suit_a_person(config)
        self._window = GimpUi.ProcedureDialog.new(procedure, config, TITLE)
        self._preview = Preview((layer.width, layer.height), self._refresh)
        side = widgets.box(*self._findings(), *self._controls(), vertical=True)
        content = widgets.box(self._preview.widget, side, spacing=12, grow=self._preview.widget)
        self._window.get_content_area().pack_start(content, True, True, 0)
        content.show_all()
        self._force.hide()
        self._shift.hide()
        self._handler = config.connect("notify", lambda *_: self._refresh())

    def _findings(self) -> list[Gtk.Widget]:
        self._camera, self._lens, self._shift, self._message = (
            widgets.label(text, bold=bold, dim=dim, characters=SIDE_CHARACTERS)
            for text, bold, dim in (
                (" ", True, False),
                (" ", False, True),
                ("", False, False),
                ("Measuring…", True, False),
            )
        )
        self._progress = Gtk.ProgressBar()
        self._plot, self._top, self._bottom = Gtk.Image(), widgets.label(dim=True), widgets.label(dim=True)
        self._plot.set_size_request(270, 96)
        self._plot.set_tooltip_text("The shift that is removed, from the centre to the corner")
        middle, key = widgets.label("0", dim=True), widgets.label("— red   - - blue", dim=True)
        key.set_xalign(0.5)
        plot = Gtk.Grid(column_spacing=4)
        plot.attach(widgets.box(self._top, middle, self._bottom, vertical=True, grow=middle), 0, 0, 1, 1)
        plot.attach(self._plot, 1, 0, 1, 1)
        plot.attach(
            widgets.box(widgets.label("centre", dim=True), key, widgets.label("corner", dim=True), grow=key),
            1,
            1,
            1,
            1,
        )
        # The words keep one height, or the controls below would move under the pointer.
        words = Gtk.ScrolledWindow(min_content_height=FINDINGS_HEIGHT, hscrollbar_policy=Gtk.PolicyType.NEVER)
        shot = widgets.box(self._camera, self._lens, vertical=True, spacing=0)
        words.add(widgets.box(shot, self._message, self._progress, self._shift, vertical=True))
        words.set_can_focus(False)
        return [words, plot]

    def _slider(self, name: str) -> Gtk.Widget:
        is_shift = name.startswith(("red", "blue"))
        slider = GimpUi.prop_spin_scale_new(
            self._config, name, 0.01 if is_shift else 1, 0.1 if is_shift else 10, 2 if is_shift else 1
        )
        if not name.endswith("strength"):
            slider.set_scale_limits(*((-SLIDER_PX, SLIDER_PX) if is_shift else (0, 100)))
        return slider

    def _section(self, title: str, *names: str) -> Gtk.Widget:
        # A saved setting must not act from where it cannot be seen.
        changed = any(self._config.get_property(name) not in (0, 50) for name in names)
        section = Gtk.Expander(label=title, expanded=changed)
        section.add(widgets.box(*map(self._slider, names), vertical=True, spacing=2))
        return section

    def _controls(self) -> list[Gtk.Widget]:
        source = GimpUi.prop_choice_combo_box_new(self._config, "source")
        source_label = Gtk.Label(label="So_urce", use_underline=True, mnemonic_widget=source)
        self._force = GimpUi.prop_check_button_new(self._config, "force", None)
        self._defringe = GimpUi.prop_check_button_new(self._config, "defringe", None)
        self._strength, self._defringe_strength = map(self._slider, ("strength", "defringe-strength"))
        self._centre = self._section("Optical centre (cropped pictures)", "centre-x", "centre-y")
        self._learn = widgets.button(
            "_Add Photo to Lens Library",
            "Learn from the file that this picture was opened from",
            self._add_photo,
        )
        self._learn.set_sensitive(False)
        self._learned = widgets.label(dim=True, characters=SIDE_CHARACTERS)
        return [
            widgets.box(
                widgets.box(self._defringe, self._force, grow=self._defringe),
                self._defringe_strength,
                vertical=True,
                spacing=2,
            ),
            widgets.box(source_label, source, grow=source),
            widgets.box(
                self._strength,
                self._slider("red-adjust"),
                self._slider("blue-adjust"),
                vertical=True,
                spacing=2,
            ),
            self._section("Sideways shifts (scans)", "red-x", "red-y", "blue-x", "blue-y"),
            self._centre,
            GimpUi.prop_check_button_new(self._config, "new-layer", None),
            self._learn,
            self._learned,
        ]

    def _send_strip(self) -> bool:
        """GIMP may be spoken to only from this thread, so the pixels go between other events."""
        try:
            done = next(self._sending, None)
        except EngineError as error:
            self._fail(str(error))
        else:
            if done is not None:
                self._progress.set_fraction(0.6 * done)
                return True
            self._background.run(self._layer.await_engine, lambda _: self._settled())
            self._stale = True
        self._sender = 0
        return False

    def _refresh(self) -> None:
        self._stale = True
        if not self._busy and not self._error:
            self._busy, self._stale = True, False
            request = self._preview.request() | {"do": "preview", "settings": settings_of(self._config)}
            self._background.run(partial(self._layer.engine.ask, request), partial(self._show, request))

    def _settled(self) -> None:
        self._busy = False
        if self._stale:
            self._refresh()

    def _show(self, request: Message, answer: tuple[Message, bytes]) -> None:
        reply, pixels = answer
        self._plot.set_from_pixbuf(
            widgets.pixbuf(self._preview.show(request, reply, pixels), reply["plot_size"], 4)
        )
        self._top.set_text(f"+{reply['plot_limit']:.1f} px")
        self._bottom.set_text(f"\N{MINUS SIGN}{reply['plot_limit']:.1f} px")
        for widget, key in (
            (self._camera, "camera"),
            (self._lens, "lens"),
            (self._shift, "shift"),
            (self._message, "message"),
        ):
            widgets.show_text(widget, reply[key])
        self._progress.hide()
        self._force.set_visible(reply["corrected"])
        self._strength.set_sensitive(request["settings"]["source"] != "manual")
        self._defringe_strength.set_sensitive(self._config.get_property("defringe"))
        self._centre.set_sensitive(request["settings"]["source"] != "library")
        self._learn.set_sensitive(reply["learnable"] and not self._learned.get_text())
        self._settled()

    def _add_photo(self) -> None:
        events: list[Message] = []

        def show(succeeded: bool) -> None:
            self._learned.set_text(wording.one_photo(events))
            self._refresh()

        self._learn.set_sensitive(False)
        self._learned.set_text("Learning…")
        command = partial(self._layer.engine.events, ["learn"], [self._layer.file or ""], events.append)
        self._background.run(command, show)

    def _fail(self, message: str) -> None:
        self._error = self._error or message
        self._window.response(Gtk.ResponseType.CANCEL)

    def run(self) -> bool:
        """Return whether OK was pressed; the engine then has the pixels and is idle."""
        self._sender = GLib.idle_add(self._send_strip)
        accepted = self._window.run()
        self._background.abandon()
        self._config.disconnect(self._handler)
        if self._sender:
            GLib.source_remove(self._sender)
        self._window.destroy()
        if self._error:
            raise EngineError(self._error)
        if accepted:
            self._background.finish()
            if self._sender:
                list(self._sending)
                self._layer.await_engine()
        return accepted

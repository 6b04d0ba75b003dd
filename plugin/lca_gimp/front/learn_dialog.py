"""The dialog that learns lenses from a folder, and makes their Lensfun profiles."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import partial

from gi.repository import GimpUi, Gtk

from lca_gimp.front import widgets
from lca_gimp.front.background import Background
from lca_gimp.front.engine import Engine

TITLE = "Learn Lenses from Photos"
CHARACTERS = 78


def _heading(text: str, explanation: str) -> Gtk.Widget:
    return widgets.box(
        widgets.label(text, bold=True),
        widgets.label(explanation, dim=True, characters=CHARACTERS),
        vertical=True,
        spacing=2,
    )


class LearnDialog:
    """Each button runs one `lca` command, and shows what it says."""

    def __init__(self, engine: Engine, folder: str | None) -> None:
        self._engine, self._background = engine, Background(self._fail)
        self._window = GimpUi.Dialog(title=TITLE, role="lca-learn")
        self._window.add_button("_Close", Gtk.ResponseType.CLOSE)
        self._folder = Gtk.Entry(text=folder or "", placeholder_text="A folder of raw photos")
        self._folder.connect("activate", lambda _: self._learn())
        self._lenses = Gtk.ComboBoxText()
        self._match = Gtk.Entry(placeholder_text="Only if lca asks which Lensfun entry is your lens")
        self._actions = widgets.box(
            _heading(
                "1. Learn",
                "Ordinary photos will do. Subfolders are searched too.",
            ),
            widgets.box(
                self._folder,
                widgets.button("_Browse…", "Choose the folder", self._browse),
                widgets.button("_Learn", "Measure these photos into the lens library", self._learn),
                grow=self._folder,
            ),
            _heading(
                "2. Make a Lensfun profile",
                "darktable and RawTherapee then remove the fringes from every raw taken with the lens.",
            ),
            widgets.box(widgets.label("Lens"), self._lenses, grow=self._lenses),
            widgets.box(widgets.label("Match"), self._match, grow=self._match),
            widgets.box(
                widgets.button(
                    "_Install Profile",
                    "Put it where the converters find it",
                    partial(self._lensfun, "install"),
                ),
                widgets.button(
                    "Save _Profile…",
                    "Save it as an XML file",
                    partial(self._save, "export", "lca-profile.xml"),
                ),
                widgets.button(
                    "Save _Submission…",
                    "Prepare it for Lensfun's maintainers",
                    partial(self._save, "submission", "lensfun-submission.xml"),
                ),
                widgets.button(
                    "_Uninstall",
                    "Remove the profiles that lca installed",
                    partial(self._run, ["lensfun", "uninstall"]),
                ),
            ),
            vertical=True,
            spacing=8,
        )
        self._log = Gtk.TextView(
            editable=False,
            cursor_visible=False,
            wrap_mode=Gtk.WrapMode.WORD_CHAR,
            left_margin=6,
            top_margin=6,
        )
        scroller = Gtk.ScrolledWindow(min_content_height=230, shadow_type=Gtk.ShadowType.IN)
        scroller.add(self._log)
        self._spinner, self._status = Gtk.Spinner(), widgets.label(dim=True)
        content = widgets.box(
            self._actions,
            scroller,
            widgets.box(self._spinner, self._status),
            vertical=True,
            spacing=8,
            grow=scroller,
        )
        content.set_border_width(12)
        self._window.get_content_area().pack_start(content, True, True, 0)
        content.show_all()

    def _say(self, line: str) -> None:
        text = self._log.get_buffer()
        text.insert(text.get_end_iter(), line + "\n")
        text.place_cursor(text.get_end_iter())
        self._log.scroll_mark_onscreen(text.get_insert())

    def _fail(self, message: str) -> None:
        self._say(message)
        self._done(False)

    def _done(self, succeeded: bool) -> None:
        self._spinner.stop()
        self._status.set_text("Done." if succeeded else "Not everything could be done; see above.")
        self._actions.set_sensitive(True)

    def _run(self, arguments: list[str], then: Callable[[], None] | None = None) -> None:
        def finished(succeeded: bool) -> None:
            self._done(succeeded)
            if then is not None:
                then()

        self._actions.set_sensitive(False)
        self._spinner.start()
        self._status.set_text("Working… Closing this window stops, and keeps what is finished.")
        self._log.get_buffer().set_text("")
        self._background.run(
            partial(self._engine.command, arguments, partial(self._background.in_window, self._say)), finished
        )

    def _list_lenses(self) -> None:
        lines: list[str] = []

        def show(succeeded: bool) -> None:
            self._lenses.remove_all()
            self._lenses.append("all", "All lenses")
            for lens in (json.loads(line) for line in lines if line.startswith('{"id"')):
                self._lenses.append(f"#{lens['id']}", lens["lens"])
                missing = lens["domains"].get("sensor", {}).get("missing_focal_lengths")
                if missing:
                    lengths = ", ".join(f"{length:g}" for length in missing)
                    self._say(f"{lens['lens']} still needs a raw at {lengths} mm.")
            self._lenses.set_active(0)

        self._background.run(partial(self._engine.command, ["lenses", "--json"], lines.append), show)

    def _choose(self, title: str, action: Gtk.FileChooserAction, name: str = "") -> str | None:
        chooser = Gtk.FileChooserNative.new(title, self._window, action, None, None)
        if name:
            chooser.set_current_name(name)
            chooser.set_do_overwrite_confirmation(True)
        return chooser.get_filename() if chooser.run() == Gtk.ResponseType.ACCEPT else None

    def _browse(self) -> None:
        self._folder.set_text(
            self._choose("Folder of Photos", Gtk.FileChooserAction.SELECT_FOLDER) or self._folder.get_text()
        )

    def _learn(self) -> None:
        if not self._folder.get_text():
            self._browse()
        if self._folder.get_text():
            self._run(["learn", "--", self._folder.get_text()], self._list_lenses)

    def _lensfun(self, command: str, *options: str) -> None:
        lens, match = self._lenses.get_active_id(), self._match.get_text().strip()
        self._run(
            [
                "lensfun",
                command,
                *options,
                *([f"--match={match}"] if match else []),
                *([lens] if lens and lens != "all" else []),
            ]
        )

    def _save(self, command: str, name: str) -> None:
        if path := self._choose("Save", Gtk.FileChooserAction.SAVE, name):
            self._lensfun(command, f"--output={path}")

    def run(self) -> None:
        self._background.run(self._engine.greet, lambda _: self._list_lenses())
        self._window.run()  # type: ignore[no-untyped-call]
        self._background.abandon()
        self._window.destroy()

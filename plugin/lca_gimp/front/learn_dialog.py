"""The dialog that learns lenses from a folder, and makes their Lensfun profiles."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from gi.repository import GimpUi, Gtk

from lca_gimp.front import choosers, widgets, wording
from lca_gimp.front.background import Background
from lca_gimp.front.engine import Engine
from lca_gimp.front.lens_table import LensTable
from lca_gimp.front.lens_work import BUTTONS, UPKEEP, LensWork
from lca_gimp.protocol import Message

TITLE = "Learn Lenses from Photos"
CHARACTERS = 84


def _heading(text: str, explanation: str) -> Gtk.Widget:
    lines = widgets.label(text, bold=True), widgets.label(explanation, dim=True, characters=CHARACTERS)
    return widgets.box(*lines, vertical=True, spacing=2)


class LearnDialog:
    """Each button runs `lca` commands, and words their events."""

    def __init__(self, engine: Engine, folder: str) -> None:
        self._engine, self._folder = engine, folder
        self._background = Background(lambda message: self._finish([message]))
        self._work = LensWork(
            self._run, lambda choice: choosers.choose_entry(self._window, choice), self._finish
        )
        self._crops = Gtk.CheckButton(
            label="Show c_orners of my photos in a submission", use_underline=True, active=True
        )
        self._is_busy = self._was_stopped = False
        self._window = GimpUi.Dialog(title=TITLE, role="lca-learn")
        self._window.add_button("_Close", Gtk.ResponseType.CLOSE)
        self._table = LensTable(self._offer_actions)
        self._report = widgets.label(characters=CHARACTERS)
        self._report.set_properties(selectable=True, yalign=0, can_focus=False)
        report = Gtk.ScrolledWindow(min_content_height=130, hscrollbar_policy=Gtk.PolicyType.NEVER)
        report.add(self._report)
        content = widgets.box(
            _heading(
                "1. Learn your lenses", "Ordinary photos will do, and raws are best. Subfolders count too."
            ),
            self._learning_row(),
            self._table.widget,
            _heading(
                "2. Make Lensfun profiles of the ticked lenses",
                "darktable and RawTherapee can then reduce the colour fringes in raws taken with them.",
            ),
            self._crops,
            self._profile_row(),
            report,
            vertical=True,
            spacing=8,
            grow=self._table.widget,
        )
        content.set_border_width(12)
        self._window.get_content_area().pack_start(content, True, True, 0)
        content.show_all()

    def _learning_row(self) -> Gtk.Widget:
        self._learn = widgets.button("_Learn from Folder…", "Measure its photos", self._learn_from_folder)
        self._stop = widgets.button("S_top", "What is learned so far is kept", self._stop_learning)
        self._progress = Gtk.ProgressBar(show_text=True, text="", valign=Gtk.Align.CENTER)
        return widgets.box(self._learn, self._progress, self._stop, spacing=12, grow=self._progress)

    def _profile_row(self) -> Gtk.Widget:
        self._makers = [
            widgets.button(b.text, b.tip, partial(self._make_profiles, n)) for n, b in BUTTONS.items()
        ]
        self._upkeep = [
            widgets.button(b.text, b.tip, partial(self._work.keep_up, n)) for n, b in UPKEEP.items()
        ]
        row = widgets.box(*self._makers, *self._upkeep)
        row.set_homogeneous(True)
        return row

    def _offer_actions(self) -> None:
        for button in (self._learn, *self._upkeep):
            button.set_sensitive(not self._is_busy)
        for button in self._makers:
            button.set_sensitive(not self._is_busy and bool(self._table.ticked))

    def _run(self, command: list[str], operands: list[str], then: Callable[[list[Message]], None]) -> None:
        events: list[Message] = []

        def hear(event: Message) -> None:
            events.append(event)
            if event["event"] == "progress":
                self._background.in_window(self._show_progress, event)

        self._is_busy = True
        self._offer_actions()
        self._background.run(partial(self._engine.events, command, operands, hear), lambda _: then(events))

    def _show_progress(self, event: Message) -> None:
        self._progress.set_fraction(event["done"] / event["total"])
        self._progress.set_text(f"{event['done']} of {wording.counted(event['total'], 'photo')}")
        self._stop.set_sensitive(event["done"] < event["total"])

    def _finish(self, lines: list[str]) -> None:
        self._report.set_text("\n".join(lines))
        self._is_busy = False
        self._stop.set_sensitive(False)
        self._offer_actions()

    def _list_lenses(self, lines: list[str]) -> None:
        def show(events: list[Message]) -> None:
            self._table.show(wording.of_kind(events, "lens"))
            self._finish(list(dict.fromkeys(lines + wording.failures(events))))

        self._run(["lenses"], [], show)

    def _learn_from_folder(self) -> None:
        def show(events: list[Message]) -> None:
            self._list_lenses(["Stopped."] * self._was_stopped + wording.learning(events))

        if folder := choosers.choose_folder(self._window, "Folder of Photos", self._folder):
            self._folder, self._was_stopped = folder, False
            self._report.set_text("Learning…")
            self._run(["learn"], [folder], show)

    def _stop_learning(self) -> None:
        self._was_stopped = True
        self._engine.stop_command()

    def _make_profiles(self, command: str) -> None:
        folder = "" if command == "install" else choosers.choose_folder(self._window, "Save In", self._folder)
        if folder is not None:
            self._report.set_text("Working…")
            photos = [self._folder] if self._folder and self._crops.get_active() else []
            self._work.make(command, folder, self._table.ticked, photos)

    def run(self) -> None:
        self._finish([])
        self._background.run(self._engine.greet, lambda _: self._list_lenses([]))
        self._window.run()  # type: ignore[no-untyped-call]
        self._background.abandon()
        self._window.destroy()

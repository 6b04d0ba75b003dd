"""What the buttons that make lens profiles do. GIMP's dialog and lca's window both use it."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from typing import NamedTuple

from lca_gimp.front import wording
from lca_gimp.protocol import Message

Then = Callable[[list[Message]], None]


class Button(NamedTuple):
    """In `text`, an underscore comes before the letter of its key. `done` heads the report."""

    text: str
    tip: str
    done: str = ""


BUTTONS = {
    "install": Button(
        "_Install", "Put them where the converters find them", f"Installed. {wording.CONVERTER_STEPS}"
    ),
    "export": Button("E_xport…", "Save them as XML files", "Exported."),
    "submission": Button(
        "_Submit…", "Prepare them for Lensfun's maintainers", f"Prepared. {wording.SUBMISSION_STEPS}"
    ),
}
UPKEEP = {
    "update": Button("Update Lensfun's _Data", "Fetch Lensfun's current database from the internet"),
    "uninstall": Button("_Uninstall All", "Remove what lca installed"),
}


class LensWork:
    """`run` starts an `lca` command with its operands, and later passes on its events.

    `choose` asks the question of a `choice` event, and `finish` shows the report's lines.
    """

    def __init__(
        self,
        run: Callable[[list[str], list[str], Then], None],
        choose: Callable[[Message], str | None],
        finish: Callable[[list[str]], None],
    ) -> None:
        self._run, self._choose, self._finish = run, choose, finish
        # The user's answers to doubtful matches, by lens.
        self._matches: dict[int, str] = {}

    def make(
        self,
        command: str,
        folder: str,
        lenses: list[Message],
        photos: list[str],
        heard: list[Message] | None = None,
    ) -> None:
        """One lens at a time, because each may need a question answered. `photos` are for crops."""
        heard = heard or []
        if not lenses:
            heading = [BUTTONS[command].done] if wording.of_kind(heard, "written") else []
            self._finish(heading + wording.profiles(heard))
            return
        lens = lenses[0]
        options = [f"--photos={place}" for place in photos] if command == "submission" else ["--allow-jpeg"]
        if lens["id"] in self._matches:
            options.append(f"--match={self._matches[lens['id']]}")
        if folder:
            name = re.sub(r"\W+", "-", f"{lens['lens']} {lens['lens_serial'] or ''}").strip("-")[:80] + ".xml"
            options.append(f"--output={os.path.join(folder, name) if command == 'export' else folder}")

        def go_on(events: list[Message]) -> None:
            choices = [] if lens["id"] in self._matches else wording.of_kind(events, "choice")
            if choices and (entry := self._choose(choices[0])):
                self._matches[lens["id"]] = entry
                self.make(command, folder, lenses, photos, heard)
            else:
                self.make(command, folder, lenses[1:], photos, heard + events)

        self._run(["lensfun", command, *options], [f"#{lens['id']}"], go_on)

    def keep_up(self, command: str) -> None:
        def show(events: list[Message]) -> None:
            self._matches.clear()
            self._finish(
                wording.failures(events)
                or [n["finding"]["sentence"] for n in wording.of_kind(events, "note")]
            )

        self._run(["lensfun", command], [], show)

"""One file's work, as it is sent to a worker process. This loads no image library."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Literal, NamedTuple

from lcacore.pipeline.settings import Settings

Action = Literal["info", "measure", "lookup", "learn", "correct", "try", "check", "pass"]
# What an outcome shows of a correction: nothing, or the place that changed most.
View = Literal["none", "crops"]

SAME_FORMAT = "same"
# What `outputs` adds to a name that is taken: an extension and a number.
NAME_MARKS = re.compile(r"(_[a-z][a-z0-9]{1,3}(_\d+)?)+$")


class Destination(NamedTuple):
    """Where a corrected picture goes: to `file`, or under a default name into `folder`.

    `format` is a name in the registry, or `SAME_FORMAT`. No output may replace a file in `protected`.
    """

    folder: Path = Path()
    file: Path | None = None
    format: str | None = None
    protected: tuple[Path, ...] = ()
    compress: bool = True
    quality: int | None = None
    whole_frame: bool = False
    # Whether `folder` also gets the photos that get no correction, and every photo's companions.
    copies_the_rest: bool = False
    # Whether a copy that is out of date and untouched is replaced.
    updates: bool = False
    # Whether a photo that would not visibly gain gets no copy.
    only_if_needed: bool = False
    # The other photos of the batch that have this one's name and go into this folder.
    namesakes: tuple[Path, ...] = ()

    @property
    def home(self) -> Path:
        return self.file.parent if self.file else self.folder


class Job(NamedTuple):
    """To "try" is to correct and write nothing, and to "check" is only to see how the copy stands.

    A photo that is to "pass" gets no correction, but an output folder that is to be complete still gets it.
    """

    action: Action
    file: Path
    settings: Settings
    destination: Destination | None = None
    # Not if it was only found in a folder.
    was_named: bool = True
    view: View = "none"

    @property
    def output_family(self) -> tuple[str, str] | None:
        """Jobs that agree in this may want one output name ("a.jpg" and "a_jpg.tif" do), and take turns."""
        if self.destination is None:
            return None
        return os.path.realpath(self.destination.folder), NAME_MARKS.sub("", self.file.stem.casefold())

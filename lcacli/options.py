"""Arguments and options that several commands share."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from lcacli import events, terminal
from lcacore import pipeline

Decorator = Callable[[Any], Any]

# Whether a path can be read is found out per file, so that one bad file does not stop the rest.
PATH = click.Path(path_type=Path, readable=False)
# As in the GIMP dialog.
LARGEST_SHIFT_PX = 30


class Number(click.FloatRange):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if isinstance(value, str):
            if re.fullmatch(r"\s*[+-]?[1-9]\d{0,2},\d{3}\s*", value) and (self.max or 0) >= 1000:
                self.fail(
                    f"{value} could mean two numbers; write it with a point, or with no comma", param, ctx
                )
            # As it is typed in much of the world, or pasted from a page.
            value = value.replace(",", ".").replace("\N{MINUS SIGN}", "-")
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail("is not a number", param, ctx)
        return number


def _parse_centre(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    # With decimal commas, a semicolon or a percent sign must part the two.
    halves = re.split(r";|(?<=%)\s*,", text, maxsplit=1)
    halves = [half.replace(",", ".") for half in halves] if len(halves) == 2 else text.split(",")
    parts = [re.fullmatch(r"\s*(-?\d+(?:\.\d+)?)\s*(%?)\s*", part) for part in halves]
    if len(parts) != 2 or not all(parts):
        raise click.BadParameter("give X,Y in pixels (3000,1850) or in percent (50%,42%)")
    return tuple(pipeline.Coordinate(float(part[1]), bool(part[2])) for part in parts if part)


def correction_settings(given: dict[str, Any]) -> pipeline.Settings:
    """The settings that the options in `correcting` give."""
    share = given["defringe_strength"]
    defringing: dict[str, Any] = {
        "defringe": given["defringe"] or share is not None,
        "defringe_strength": 1.0 if share is None else share,
    }
    amounts = given.pop("red"), given.pop("blue")
    red, blue = (pipeline.ManualShift(amount or 0.0) for amount in amounts)
    settings = pipeline.Settings(**given | defringing, manual=(red, blue))
    if settings.coefficients and (settings.source != "auto" or settings.centre):
        raise click.UsageError("--coefficients cannot be used with --source or --centre")
    if settings.centre and settings.source == "library":
        raise click.UsageError("--centre cannot be used with --source library")
    is_default = click.get_current_context().get_parameter_source("source") == ParameterSource.DEFAULT
    if amounts != (None, None) and is_default and not settings.coefficients:
        return replace(settings, source="manual")
    return settings


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


photos = click.argument("paths", metavar="PHOTO|DIR...", nargs=-1, required=True, type=PATH)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, one object per line.")
as_events = click.option(
    "--events",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=lambda context, option, wanted: events.turn_on() if wanted else None,
    help="Print progress, results and notes as JSON events, for another program.",
)
as_json_or_events = together(as_json, as_events)
verbose = click.option("-v", "--verbose", is_flag=True, help="Show each file's result in a long run too.")
debug = click.option(
    "--debug",
    is_flag=True,
    expose_value=False,
    callback=lambda context, option, wanted: terminal.show_log(with_decisions=True) if wanted else None,
    help="Show each decision of the engine, with its numbers.",
)
jobs = click.option(
    "-j",
    "--jobs",
    "workers",
    type=click.IntRange(min=1),
    metavar="N",
    help="Files to work on at once.  [default: one per core]",
)
library = click.option(
    "--library",
    type=PATH,
    metavar="FILE",
    help="The lens library.  [default: LCA_LIBRARY, else in your user data folder]",
)
prediction = click.option(
    "--prediction",
    type=click.Choice(["surface", "nearest"]),
    default="surface",
    show_default=True,
    help="Predict from a fit to all photos, or from the nearest one.",
)
shot = together(
    click.option("--lens", metavar="NAME", help="The lens, if the file does not name it."),
    click.option("--focal-length", type=Number(0.5, 10000), metavar="MM", help="The focal length, likewise."),
    click.option(
        "--crop-factor", type=Number(0.1, 20), metavar="X", help="The sensor's crop factor, likewise."
    ),
)
measuring = together(
    click.option(
        "--method",
        type=click.Choice(["fast", "reference"]),
        default="fast",
        show_default=True,
        help="'reference' is the slow algorithm of the 2011 thesis, for comparison.",
    ),
    click.option(
        "--centre",
        "--center",
        "centre",
        metavar="X,Y",
        callback=_parse_centre,
        help="The optical centre of a cropped picture or a shifted lens, in pixels or percent "
        "from the top left of the stored (unrotated) picture.",
    ),
    debug,
)
source = together(
    click.option(
        "--source",
        type=click.Choice(["auto", "measure", "library"]),
        default="auto",
        show_default=True,
        help="Use this photo's evidence, the lens library, or (auto) both.",
    ),
    click.option(
        "--coefficients", type=PATH, metavar="FILE", help="Apply what `lca measure --json` printed."
    ),
)
page = click.option("-o", "--output", type=PATH, metavar="PAGE.html", help="Where to write the page.")
strength = click.option(
    "--strength", type=Number(0, 2), default=1.0, show_default=True, help="The share of the shift to remove."
)


defringe = together(
    click.option(
        "--defringe",
        is_flag=True,
        help="Also remove purple fringes, if there are any. This may change green.",
    ),
    click.option(
        "--defringe-strength",
        type=Number(0, 2),
        metavar="X",
        help="Up to 1, the share of them to remove; above 1, doubtful ones go too. "
        "Implies --defringe.  [default: 1]",
    ),
)
by_hand = together(
    *(
        click.option(
            f"--{colour}",
            type=Number(-LARGEST_SHIFT_PX, LARGEST_SHIFT_PX),
            metavar="PX",
            help=f"How much further out than green {colour} lies at the corners (negative: further in). "
            "Used in place of a measurement; with --source or --coefficients, added to it.",
        )
        for colour in ("red", "blue")
    )
)
correcting = together(source, by_hand, strength, defringe, measuring, prediction, shot, library)

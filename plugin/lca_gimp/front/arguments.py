"""The arguments of `plug-in-lca-correct`. Scripts rely on their names and order: only add, at the end."""

from __future__ import annotations

from gi.repository import Gimp, GObject

from lca_gimp.protocol import Message

SOURCES = (
    ("photo", "This photo", "Measure this photo, helped by the lens library if it knows the lens"),
    ("library", "Lens library", "Use what earlier photos from this lens showed"),
    ("manual", "Manual", "Use only the shifts set by hand"),
)
LARGEST_SHIFT_PX = 30.0
# Name, label, description, least, most, default.
NUMBERS = (
    ("strength", "Shift stre_ngth (%)", "How much of the shift that was found to remove", 0.0, 200.0, 100.0),
    *(
        (
            f"{colour}-{part}",
            text.format(colour.title()),
            tip.format(colour),
            -LARGEST_SHIFT_PX,
            LARGEST_SHIFT_PX,
            0.0,
        )
        for part, text, tip in (
            ("adjust", "{} fine-tuning (px)", "How much further out than green {} lies at the corners"),
            ("x", "{} horizontal (px)", "How far to the right of green {} lies everywhere"),
            ("y", "{} vertical (px)", "How far below green {} lies everywhere"),
        )
        for colour in ("red", "blue")
    ),
    (
        "centre-x",
        "From the left (%)",
        "The optical centre, as a share of the layer's width",
        -100.0,
        200.0,
        50.0,
    ),
    (
        "centre-y",
        "From the top (%)",
        "The optical centre, as a share of the layer's height",
        -100.0,
        200.0,
        50.0,
    ),
)
# These describe one picture, and would spoil the next.
OF_ONE_PICTURE = ("red-x", "red-y", "blue-x", "blue-y", "centre-x", "centre-y")


def declare(procedure: Gimp.Procedure) -> None:
    flags, choice = GObject.ParamFlags.READWRITE, Gimp.Choice.new()
    for number, (nick, text, tip) in enumerate(SOURCES):
        choice.add(nick, number, text, tip)
    procedure.add_choice_argument(
        "source", "So_urce", "Where the correction comes from", choice, "photo", flags
    )
    for name, text, tip, least, most, default in NUMBERS:
        procedure.add_double_argument(name, text, tip, least, most, default, flags)
    procedure.add_boolean_argument(
        "force", "Correct it a_gain", "Correct a picture that lca corrected before", False, flags
    )
    procedure.add_boolean_argument(
        "defringe", "Remove _purple fringes", "Also remove purple fringes beside highlights", False, flags
    )
    tip = "Up to 100, the share of the purple fringes to remove; above 100, doubtful ones go too"
    procedure.add_double_argument("defringe-strength", "_Fringe strength (%)", tip, 0.0, 200.0, 100.0, flags)
    tip = "Put the result on a new layer with a mask, and leave this one as it is"
    procedure.add_boolean_argument("new-layer", "On a new _layer", tip, False, flags)
    procedure.add_boolean_aux_argument(
        "was-shown", "Was shown", "Whether the dialog has been used", False, flags
    )
    procedure.add_string_aux_argument("picture", "Picture", "The one that these values were for", "", flags)
    procedure.add_string_return_value(
        "status", "Status", "measured, predicted, negligible, manual or skipped", "", flags
    )


def settings_of(config: Gimp.ProcedureConfig) -> Message:
    return {
        name: config.get_property(name)
        for name in ("source", "force", "defringe", "defringe-strength", *(number[0] for number in NUMBERS))
    }


def suit_a_person(config: Gimp.ProcedureConfig) -> None:
    """The dialog's first defaults. Scripts rely on the procedure's own."""
    if not config.get_property("was-shown"):
        for name in ("defringe", "new-layer", "was-shown"):
            config.set_property(name, True)


def carry_over(config: Gimp.ProcedureConfig, picture: str) -> None:
    """Fit the values that GIMP remembered to the picture that they are now used on."""
    if config.get_property("picture") != picture:
        # Fine-tuning mends one measurement, but amounts that stand alone describe the lens.
        tuning = () if config.get_property("source") == "manual" else ("red-adjust", "blue-adjust")
        for name, *_, default in NUMBERS:
            if name in (*OF_ONE_PICTURE, *tuning):
                config.set_property(name, default)
        config.set_property("force", False)
    config.set_property("picture", picture)

"""The two procedures that GIMP sees."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from functools import partial
from typing import cast

import gi

# GExiv2's version is whichever Gimp's loads.
gi.require_versions(
    {
        "Babl": "0.1",
        "Gdk": "3.0",
        "Gegl": "0.4",
        "Gimp": "3.0",
        "GimpUi": "3.0",
        "Gtk": "3.0",
    }
)

from gi.repository import Gegl, Gimp, GLib, GObject

from lca_gimp.front import arguments
from lca_gimp.front.engine import Engine, EngineError
from lca_gimp.front.layer import Layer, UndoStep, check, file_of
from lca_gimp.protocol import Message

CORRECT, LEARN = "plug-in-lca-correct", "plug-in-lca-learn"
MENU = "<Image>/Filters/Enhance"
# The share of the progress bar that reading the pixels takes.
READING = 0.4

Action = Callable[
    [Gimp.Procedure, Gimp.RunMode, Gimp.Image, list[Gimp.Drawable], Gimp.ProcedureConfig], "str | None"
]


def _start_windows(name: str) -> None:
    # GTK is loaded only here, so that scripts and GIMP's start-up need no display.
    from gi.repository import GimpUi

    GimpUi.init(name)


def _correct(
    procedure: Gimp.Procedure,
    mode: Gimp.RunMode,
    image: Gimp.Image,
    drawables: list[Gimp.Drawable],
    config: Gimp.ProcedureConfig,
) -> str | None:
    check(image, drawables)
    with Engine() as engine, UndoStep(image) as step:
        Gegl.init(None)
        layers = [Layer(image, cast("Gimp.Layer", drawable), engine) for drawable in drawables]
        if mode != Gimp.RunMode.NONINTERACTIVE:
            arguments.carry_over(config, layers[0].identity)
        if mode == Gimp.RunMode.INTERACTIVE:
            _start_windows(CORRECT)
            from lca_gimp.front.dialog import CorrectionDialog

            if not CorrectionDialog(procedure, config, layers[0]).run():
                return None
        results: list[Message] = []
        for layer in layers:
            Gimp.progress_init("Removing colour fringes")
            # The dialog has sent the first already.
            if results or mode != Gimp.RunMode.INTERACTIVE:
                for done in layer.send():
                    Gimp.progress_update(READING * done)
                layer.await_engine()
            settings, on_new_layer = arguments.settings_of(config), config.get_property("new-layer")
            results.append(layer.correct(settings, on_new_layer, step, _show_writing))
        Gimp.progress_update(1.0)
    return _status_of(layers, results, mode)


def _show_writing(share: float) -> None:
    Gimp.progress_update(READING + (1 - READING) * share)


def _status_of(layers: list[Layer], results: list[Message], mode: Gimp.RunMode) -> str:
    """That of the first layer that changed. It is an error only if none could."""
    changed = [findings for findings in results if findings["changes"]]
    # The dialog has shown what the first one gets.
    told = 1 if mode == Gimp.RunMode.INTERACTIVE and not results[0]["is_refuted"] else 0
    untold = [
        (f"{layer.drawable.get_name()}: " if len(layers) > 1 else "") + findings["message"]
        for layer, findings in list(zip(layers, results, strict=True))[told:]
        if not findings["changes"] and findings["status"] != "manual"
    ]
    if untold and all(findings["status"] == "unmeasurable" for findings in results):
        raise EngineError("\n".join(untold))
    if untold and mode != Gimp.RunMode.NONINTERACTIVE:
        Gimp.message("\n".join(untold))
    return str((changed or results)[0]["status"])


def _learn(
    procedure: Gimp.Procedure,
    mode: Gimp.RunMode,
    image: Gimp.Image | None,
    drawables: list[Gimp.Drawable],
    config: Gimp.ProcedureConfig,
) -> str | None:
    folder, lines = config.get_property("folder"), list[str]()
    with Engine() as engine:
        if mode != Gimp.RunMode.NONINTERACTIVE:
            _start_windows(LEARN)
            from lca_gimp.front.learn_dialog import LearnDialog

            file = file_of(image) if image else None
            LearnDialog(engine, folder or os.path.dirname(file or "")).run()
            return ""
        if not folder:
            raise EngineError("Give the folder to learn from.")
        engine.greet()
        succeeded = engine.command(["learn", "--", folder], lines.append)
        if config.get_property("install"):
            succeeded &= engine.command(["lensfun", "install"], lines.append)
    if not succeeded:
        raise EngineError("\n".join(lines))
    return "\n".join(lines)


def _run(
    action: Action,
    procedure: Gimp.Procedure,
    mode: Gimp.RunMode,
    image: Gimp.Image,
    drawables: list[Gimp.Drawable],
    config: Gimp.ProcedureConfig,
    *_: object,
) -> Gimp.ValueArray:
    try:
        result = action(procedure, mode, image, drawables, config)
    except EngineError as error:
        return procedure.new_return_values(Gimp.PDBStatusType.EXECUTION_ERROR, GLib.Error(str(error)))
    values = procedure.new_return_values(
        Gimp.PDBStatusType.CANCEL if result is None else Gimp.PDBStatusType.SUCCESS, None
    )
    if result is not None:
        values.remove(1)
        values.insert(1, GObject.Value(GObject.TYPE_STRING, result))
    return values


class Lca(Gimp.PlugIn):
    def do_set_i18n(self, name: str) -> bool:
        return False

    def do_query_procedures(self) -> list[str]:
        return [CORRECT, LEARN]

    def do_create_procedure(self, name: str) -> Gimp.Procedure:
        procedure = Gimp.ImageProcedure.new(
            self, name, Gimp.PDBProcType.PLUGIN, partial(_run, _correct if name == CORRECT else _learn), None
        )
        if name == CORRECT:
            procedure.set_menu_label("C_hromatic Aberration (Automatic)...")
            procedure.set_documentation(
                "Remove colour fringes toward the corners",
                "Measures lateral chromatic aberration and moves red and blue onto green.",
                None,
            )
            # Grey and indexed pictures are let in, to be told what to do.
            procedure.set_image_types("*")
            procedure.set_sensitivity_mask(
                Gimp.ProcedureSensitivityMask.DRAWABLE | Gimp.ProcedureSensitivityMask.DRAWABLES
            )
            arguments.declare(procedure)
        else:
            procedure.set_menu_label("Learn Lenses from Photos...")
            procedure.set_documentation(
                "Learn your lenses' fringes, and make Lensfun profiles",
                "Measures a folder of photos into the lens library.",
                None,
            )
            procedure.set_sensitivity_mask(Gimp.ProcedureSensitivityMask.ALWAYS)
            flags = GObject.ParamFlags.READWRITE
            procedure.add_string_argument("folder", "Folder", "The folder of photos to learn from", "", flags)
            procedure.add_boolean_argument(
                "install", "Install", "Install the Lensfun profiles afterwards", False, flags
            )
            procedure.add_string_return_value("log", "Log", "What was done", "", flags)
        procedure.add_menu_path(MENU)
        procedure.set_attribution("The lca developers", "GPL-3.0-or-later", "2026")
        return procedure


def main() -> None:
    Gimp.main(Lca.__gtype__, sys.argv)

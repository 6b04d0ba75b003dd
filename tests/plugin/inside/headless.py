"""Runs inside GIMP: each case calls the procedure, and leaves its pixels and outcome in files."""

import json
import os
from pathlib import Path

import gi

gi.require_version("GExiv2", "0.10")
from gi.repository import Babl, Gegl, GExiv2, Gimp, Gio

outcomes = {}


def opened(name):
    image = Gimp.file_load(Gimp.RunMode.NONINTERACTIVE, Gio.File.new_for_path(os.path.abspath(name)))
    return image, image.get_layers()[0]


def pixels(layer):
    whole = Gegl.Rectangle.new(0, 0, layer.get_width(), layer.get_height())
    return layer.get_buffer().get(whole, 1.0, Babl.get_name(layer.get_format()), Gegl.AbyssPolicy.NONE)


def call(name, image, layers, **arguments):
    procedure = Gimp.get_pdb().lookup_procedure(name)
    config = procedure.create_config()
    config.set_property("image", image)
    config.set_core_object_array("drawables", layers)
    for key, value in arguments.items():
        config.set_property(key.replace("_", "-"), value)
    result = procedure.run(config)
    return {"ok": result.index(0) == Gimp.PDBStatusType.SUCCESS, "text": result.index(1)}


def case(name, image, layer, **arguments):
    Path(f"{name}.before").write_bytes(pixels(layer))
    outcome = call("plug-in-lca-correct", image, [layer], **arguments)
    Path(f"{name}.after").write_bytes(pixels(layer))
    metadata = image.get_metadata()
    record = (
        metadata and GExiv2.Metadata.try_get_tag_string(metadata, "Xmp.lca.Correction")
        if outcome["ok"]
        else None
    )
    outcomes[name] = outcome | {"encoding": Babl.format_get_encoding(layer.get_format()), "record": record}


for name in ("8.png", "16.tif", "float.tif", "camera.jpg", "alpha.png", "blank.png", "clean.png"):
    case(name, *opened(name))

for precision in (
    "U8_LINEAR",
    "U16_LINEAR",
    "U32_NON_LINEAR",
    "HALF_LINEAR",
    "FLOAT_NON_LINEAR",
    "DOUBLE_LINEAR",
):
    image, layer = opened("8.png")
    image.convert_precision(getattr(Gimp.Precision, precision))
    case(precision, image, layer)
case("again", image, layer)

image, layer = opened("8.png")
image.resize(1200, 900, 170, 90)
image.select_rectangle(Gimp.ChannelOps.REPLACE, 170, 90, 300, 200)
case("selection", image, layer)
case("same selection", image, layer)
Gimp.file_save(Gimp.RunMode.NONINTERACTIVE, image, Gio.File.new_for_path(os.path.abspath("part.xcf")))
image, layer = opened("part.xcf")
Gimp.Selection.none(image)
case("the rest", image, layer)
other = Gimp.Layer.new_from_drawable(opened("8.png")[1], image)
image.insert_layer(other, None, 0)
case("other layer", image, other)
case("corrected file", *opened("8_lca.png"))

image, layer = opened("8.png")
for name in ("alpha.png", "blank.png"):
    image.insert_layer(Gimp.Layer.new_from_drawable(opened(name)[1], image), None, 0)
before = list(map(pixels, layers := image.get_layers()))
outcomes["new layers"] = call("plug-in-lca-correct", image, layers, new_layer=True) | {
    "are_untouched": before == list(map(pixels, layers)),
    "have_masks": [each.get_mask() is not None for each in image.get_layers()],
}
Path("new layer.after").write_bytes(pixels(image.get_layers()[-2]))

case("defringed", *opened("violet.png"), defringe=True)
case("half defringed", *opened("violet.png"), defringe=True, defringe_strength=50.0)
case("not defringed", *opened("violet.png"))
case("manual", *opened("clean.png"), source="manual", red_x=1.0, blue_y=-2.0)

image, layer = opened("8.png")
layer.set_lock_content(True)
case("locked", image, layer)
image, layer = opened("8.png")
image.convert_grayscale()
case("grey", image, layer)
image, layer = opened("8.png")
image.convert_indexed(Gimp.ConvertDitherType.NONE, Gimp.ConvertPaletteType.GENERATE, 64, False, False, "")
outcomes["indexed"] = call("plug-in-lca-correct", image, [layer])

outcomes["learn"] = call("plug-in-lca-learn", image, [], folder=os.path.abspath("shoot"))
image, layer = opened("shoot/portrait.png")
image.policy_rotate(False)
case("rotated", image, layer, source="library")

settings = Path(Gimp.directory(), "plug-ins/lca-correct/engine.json")
kept = settings.read_text()
settings.write_text(json.dumps({"python": "/moved/away/python"}))
case("missing", *opened("8.png"))
settings.write_text(kept)

for name in ("plug-in-lca-correct", "plug-in-lca-learn"):
    procedure = Gimp.get_pdb().lookup_procedure(name)
    config = procedure.create_config()
    outcomes[name] = {
        "arguments": [[spec.name, config.get_property(spec.name)] for spec in procedure.get_arguments()[3:]],
        "returns": [spec.name for spec in procedure.get_return_values()],
    }

Path("outcomes.json").write_text(json.dumps(outcomes))

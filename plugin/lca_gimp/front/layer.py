"""Moving a layer's pixels to the engine and back, in the layer's own format.

Any other format would be converted on the way, and green would not come back bit for bit.
"""

from __future__ import annotations

import base64
import contextlib
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from gi.repository import Babl, Gegl, GExiv2, Gimp, GLib

from lca_gimp import protocol
from lca_gimp.front.engine import Engine, EngineError
from lca_gimp.protocol import Message

RECORD_KEY = "Xmp.lca.Correction"
# A layer's says where it was corrected. An image's says that its record is about those layers only.
PARASITE = "lca-correction"
# Longer tags are makers' binary blocks, which say nothing about the lens.
LONGEST_TAG = 200


def check(image: Gimp.Image, drawables: list[Gimp.Drawable]) -> None:
    """Raise with what the user should do, unless these can be corrected."""
    if image.get_base_type() == Gimp.ImageBaseType.GRAY:
        raise EngineError(
            "This picture is greyscale, so it has no colour fringes. Correct the colour original."
        )
    if image.get_base_type() == Gimp.ImageBaseType.INDEXED:
        raise EngineError("This picture has indexed colours. Choose Image > Mode > RGB first.")
    if not drawables or any(not drawable.is_layer() or drawable.is_group() for drawable in drawables):
        raise EngineError("Select one or more layers, and no group, mask or channel.")


def _check_unlocked(item: Gimp.Item | None) -> None:
    while item is not None:
        if item.get_lock_content():
            raise EngineError("This layer's pixels are locked. Unlock them in the Layers dialog first.")
        item = item.get_parent()


class UndoStep:
    """All that is done inside it is undone together. It leaves no empty step."""

    def __init__(self, image: Gimp.Image) -> None:
        self._image, self._is_open = image, False

    def begin(self) -> None:
        if not self._is_open:
            self._is_open = self._image.undo_group_start()

    def __enter__(self) -> UndoStep:
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_open:
            self._image.undo_group_end()
            Gimp.displays_flush()


def file_of(image: Gimp.Image) -> str | None:
    source = image.get_imported_file() or image.get_file()
    return source.get_path() if source is not None else None


def _gexiv2(name: str) -> Any:
    """GIMP's metadata object lacks GExiv2's methods in Python, so they are called unbound.

    Those that raise errors start with "try_" until GExiv2 0.16, which drops that.
    """
    return getattr(GExiv2.Metadata, f"try_{name}", None) or getattr(GExiv2.Metadata, name)


def _parasite(content: bytes) -> Gimp.Parasite:
    # The bytes are declared as signed, so only text passes unharmed.
    flags = Gimp.PARASITE_PERSISTENT | Gimp.PARASITE_UNDOABLE
    return Gimp.Parasite.new(PARASITE, flags, list(base64.b64encode(content)))


def _tags(image: Gimp.Image) -> dict[str, str]:
    metadata, tags = image.get_metadata(), {}
    if metadata is None:
        return {}
    for key in (*GExiv2.Metadata.get_exif_tags(metadata), *GExiv2.Metadata.get_xmp_tags(metadata)):
        with contextlib.suppress(GLib.Error, UnicodeError):
            if key.startswith("Exif") or key == RECORD_KEY:
                tags[key] = _gexiv2("get_tag_string")(metadata, key) or ""
    return {key: value for key, value in tags.items() if len(value) <= LONGEST_TAG or key == RECORD_KEY}


class Layer:
    def __init__(self, image: Gimp.Image, drawable: Gimp.Layer, engine: Engine) -> None:
        self.image, self.drawable, self.engine = image, drawable, engine
        self.width, self.height = drawable.get_width(), drawable.get_height()
        self.format = Babl.get_name(drawable.get_format())
        self.file = file_of(image)
        self.tags = _tags(image)
        self._came_corrected = RECORD_KEY in self.tags and image.get_parasite(PARASITE) is None

    @property
    def identity(self) -> str:
        """Tells this picture from the next one."""
        return ascii((self.image.get_id(), self.file, self.width, self.height))

    def _history(self) -> bytes:
        parasite = self.drawable.get_parasite(PARASITE)
        with contextlib.suppress(ValueError):
            return base64.b64decode(bytes(parasite.get_data())) if parasite else b""
        return b""

    def _strips(self, pixel_bytes: int, left: int = 0, top: int = 0) -> Iterator[tuple[int, Gegl.Rectangle]]:
        rows = max(protocol.STRIP_BYTES // (self.width * pixel_bytes), 1)
        for row in range(0, self.height, rows):
            yield row, Gegl.Rectangle.new(left, top + row, self.width, min(rows, self.height - row))

    def _send_selection(self) -> None:
        buffer, packer = self.image.get_selection().get_buffer(), zlib.compressobj(1)
        parts = [
            packer.compress(buffer.get(strip, 1.0, "Y u8", Gegl.AbyssPolicy.NONE))
            for _, strip in self._strips(1, *self.drawable.get_offsets()[1:])
        ]
        self.engine.tell({"do": "selection"}, b"".join([*parts, packer.flush()]))

    def send(self) -> Iterator[float]:
        """Send the pixels a strip at a time, yielding the share done. Then call `await_engine`."""
        profile = self.image.get_color_profile()
        self.engine.tell({"do": "hello"})
        self.engine.tell(
            {
                "do": "open",
                "width": self.width,
                "height": self.height,
                "file": self.file,
                "tags": self.tags,
                "encoding": Babl.format_get_encoding(self.drawable.get_format()),
                "corrected": self._came_corrected,
                "profile": bytes(profile.get_icc_profile()).hex() if profile is not None else None,
            },
            self._history(),
        )
        if not Gimp.Selection.is_empty(self.image):
            self._send_selection()
        buffer = self.drawable.get_buffer()
        for top, strip in self._strips(self.drawable.get_bpp()):
            self.engine.tell(
                {"do": "rows", "top": top}, buffer.get(strip, 1.0, self.format, Gegl.AbyssPolicy.NONE)
            )
            yield top / self.height

    def await_engine(self) -> None:
        self.engine.hear_greeting()
        self.engine.hear()

    def _new_layer(self) -> Gimp.Layer:
        """A copy just above, with a mask that shows all of it."""
        original, copy = self.drawable, self.drawable.copy()
        copy.set_name(f"{original.get_name()} (lca)")
        self.image.insert_layer(copy, original.get_parent(), self.image.get_item_position(original))
        copy.set_lock_content(False)
        # Or the two would add up wherever they are partly transparent.
        copy.set_composite_mode(Gimp.LayerCompositeMode.CLIP_TO_BACKDROP)
        if copy.get_mask() is None:
            copy.add_mask(copy.create_mask(Gimp.AddMaskType.WHITE))
            copy.set_edit_mask(False)
        return copy

    def correct(
        self, settings: Message, on_new_layer: bool, step: UndoStep, progress: Callable[[float], object]
    ) -> Message:
        """Apply the correction, and return the engine's findings."""
        overlaps, left, top, width, height = self.drawable.mask_intersect()
        if not overlaps:
            raise EngineError("The selection does not touch this layer. Choose Select > None first.")
        on_new_layer = on_new_layer and not self.drawable.is_floating_sel()
        _check_unlocked(self.drawable.get_parent() if on_new_layer else self.drawable)
        shadow = self.drawable.get_shadow_buffer()

        def store(part: Message, pixels: bytes) -> None:
            shadow.set(Gegl.Rectangle.new(left, part["top"], width, part["rows"]), self.format, pixels)
            progress((part["top"] - top) / height)

        findings, history = self.engine.ask(
            {"do": "apply", "settings": settings, "bounds": [left, top, width, height]}, store
        )
        if findings["changes"]:
            shadow.flush()
            step.begin()
            target = self._new_layer() if on_new_layer else self.drawable
            if on_new_layer:
                area, own_shadow = Gegl.Rectangle.new(left, top, width, height), target.get_shadow_buffer()
                shadow.copy(area, Gegl.AbyssPolicy.NONE, own_shadow, area)
                own_shadow.flush()
            target.merge_shadow(True)
            self._record(target, findings, history)
            target.update(left, top, width, height)
            target.free_shadow()
        self.drawable.free_shadow()
        return findings

    def _record(self, target: Gimp.Layer, findings: Message, history: bytes) -> None:
        target.attach_parasite(_parasite(history))
        if not self._came_corrected:
            self.image.attach_parasite(_parasite(b"by layer"))
        metadata = self.image.get_metadata() or Gimp.Metadata.new()
        with contextlib.suppress(GLib.Error):
            _gexiv2("register_xmp_namespace")(findings["namespace"], "lca")
        for key, value in findings["record"].items():
            _gexiv2("set_tag_string")(metadata, key, value)
        self.image.set_metadata(metadata)

"""Moving a layer's pixels to the engine and back, in the layer's own format.

Any other format would be converted on the way, and green would not come back bit for bit.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from gi.repository import Babl, Gegl, GExiv2, Gimp, GLib

from lca_gimp import protocol
from lca_gimp.front.engine import Engine, EngineError
from lca_gimp.protocol import Message

RECORD_KEY = "Xmp.lca.Correction"
# Longer tags are makers' binary blocks, which say nothing about the lens.
LONGEST_TAG = 200


def checked(image: Gimp.Image, drawables: list[Gimp.Drawable]) -> Gimp.Drawable:
    """Return the one layer to correct, or raise with what the user should do."""
    if image.get_base_type() == Gimp.ImageBaseType.GRAY:
        raise EngineError(
            "This picture is greyscale, so it has no colour fringes. Correct the colour original."
        )
    if image.get_base_type() == Gimp.ImageBaseType.INDEXED:
        raise EngineError("This picture has indexed colours. Choose Image > Mode > RGB first.")
    if len(drawables) != 1 or not drawables[0].is_layer() or drawables[0].is_group():
        raise EngineError("Select one layer, not a group, mask or channel.")
    item: Gimp.Item | None = drawables[0]
    while item is not None:
        if item.get_lock_content():
            raise EngineError("This layer's pixels are locked. Unlock them in the Layers dialog first.")
        item = item.get_parent()
    return drawables[0]


def _tags(image: Gimp.Image) -> dict[str, str]:
    # GIMP's metadata object lacks GExiv2's methods in Python, so they are called unbound.
    metadata, tags = image.get_metadata(), {}
    if metadata is None:
        return {}
    for key in (*GExiv2.Metadata.get_exif_tags(metadata), *GExiv2.Metadata.get_xmp_tags(metadata)):
        with contextlib.suppress(GLib.Error, UnicodeError):
            if key.startswith("Exif") or key == RECORD_KEY:
                tags[key] = GExiv2.Metadata.try_get_tag_string(metadata, key) or ""
    return {key: value for key, value in tags.items() if len(value) <= LONGEST_TAG or key == RECORD_KEY}


class Layer:
    def __init__(self, image: Gimp.Image, drawable: Gimp.Drawable, engine: Engine) -> None:
        self.image, self.drawable, self.engine = image, drawable, engine
        self.width, self.height = drawable.get_width(), drawable.get_height()
        self.format = Babl.get_name(drawable.get_format())
        source = image.get_imported_file() or image.get_file()
        self.file = source.get_path() if source is not None else None
        self.tags = _tags(image)
        self.corrected = RECORD_KEY in self.tags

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
                "corrected": self.corrected,
                "profile": bytes(profile.get_icc_profile()).hex() if profile is not None else None,
            }
        )
        buffer, rows = (
            self.drawable.get_buffer(),
            max(protocol.STRIP_BYTES // (self.width * self.drawable.get_bpp()), 1),
        )
        for top in range(0, self.height, rows):
            strip = Gegl.Rectangle.new(0, top, self.width, min(rows, self.height - top))
            self.engine.tell(
                {"do": "rows", "top": top}, buffer.get(strip, 1.0, self.format, Gegl.AbyssPolicy.NONE)
            )
            yield top / self.height

    def await_engine(self) -> None:
        self.engine.hear_greeting()
        self.engine.hear()

    def correct(self, settings: Message, progress_from: float) -> Message:
        """Apply the correction as one undo step, and return the engine's findings."""
        overlaps, left, top, width, height = self.drawable.mask_intersect()
        if not overlaps:
            raise EngineError("The selection does not touch this layer. Choose Select > None first.")
        shadow = self.drawable.get_shadow_buffer()

        def store(part: Message, pixels: bytes) -> None:
            shadow.set(Gegl.Rectangle.new(left, part["top"], width, part["rows"]), self.format, pixels)
            Gimp.progress_update(progress_from + (1 - progress_from) * (part["top"] - top) / height)

        findings, _ = self.engine.ask(
            {"do": "apply", "settings": settings, "bounds": [left, top, width, height]}, store
        )
        if findings["changes"]:
            shadow.flush()
            self.image.undo_group_start()
            try:
                self.drawable.merge_shadow(True)
                self._record(findings)
            finally:
                self.image.undo_group_end()
            self.drawable.update(left, top, width, height)
            Gimp.displays_flush()
        self.drawable.free_shadow()
        return findings

    def _record(self, findings: Message) -> None:
        metadata = self.image.get_metadata() or Gimp.Metadata.new()
        with contextlib.suppress(GLib.Error):
            GExiv2.Metadata.try_register_xmp_namespace(findings["namespace"], "lca")
        for key, value in findings["record"].items():
            GExiv2.Metadata.try_set_tag_string(metadata, key, value)
        self.image.set_metadata(metadata)

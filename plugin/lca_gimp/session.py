"""One layer's pixels in the engine, and what the dialog's settings make of them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from lca_gimp.history import HALO, PLANES, SHIFT, WHOLLY, History
from lca_gimp.protocol import Message
from lcacore.formats import read_header
from lcacore.image import rgb_profile
from lcacore.metadata import RECORD_KEY, metadata_from_tags, read_record, read_shot
from lcacore.model import Array, Halo, Header, LcaError, Photo, Shot, check_size
from lcacore.pipeline import Coordinate, ManualShift, Plan, Planner, Settings

SAMPLE_TYPES = {"u8": "u1", "u16": "u2", "u32": "u4", "half": "f2", "float": "f4", "double": "f8"}
U32_WHITE = 2**32 - 1

Window = tuple[slice, slice]


def _profile(encoding: str, stated: str | None) -> bytes | None:
    """Babl writes RGB for linear light, R'G'B' for the profile's curve and R~G~B~ for sRGB's."""
    if "'" in encoding:
        return bytes.fromhex(stated) if stated else None
    if "~" in encoding:
        return None
    return rgb_profile(1.0)


class Session:
    def __init__(self, layer: Message) -> None:
        check_size("The layer", layer["width"], layer["height"])
        model, sample = layer["encoding"].split()
        self.layer = layer
        self.pixels = np.empty((layer["height"], layer["width"], 3 + ("A" in model)), SAMPLE_TYPES[sample])
        # How fully each pixel is selected; None if there is no selection.
        self.selection: Array | None = None
        self.history: History | None = None

    def store_rows(self, top: int, content: bytes) -> None:
        rows = np.frombuffer(content, self.pixels.dtype).reshape(-1, *self.pixels.shape[1:])
        self.pixels[top : top + len(rows)] = rows

    @cached_property
    def selected(self) -> Array:
        everything = np.broadcast_to(np.uint8(WHOLLY), self.pixels.shape[:2])
        return everything if self.selection is None else self.selection

    @cached_property
    def done(self) -> Array:
        """As in `History`. A layer without one is as its file was."""
        if self.history is not None:
            return self.history.done
        earlier = read_record(self.layer["tags"].get(RECORD_KEY)) if self.layer["corrected"] else None
        stages = np.array([self.layer["corrected"], earlier is not None and earlier.halo is not None])
        return np.broadcast_to(WHOLLY * stages.astype(np.uint8)[:, None, None], (2, *self.pixels.shape[:2]))

    def outstanding(self, stage: int, window: Window = (slice(None), slice(None))) -> Array:
        """How much of each pixel is selected, and has not been through a stage."""
        return np.asarray(np.minimum(self.selected[window], WHOLLY - self.done[stage][window]))

    def _has_had(self, stage: int) -> bool:
        if self.history is None:
            return bool(self.done[stage, 0, 0])
        # Along the feathered edge of a selection that is corrected a second time, up to half is outstanding.
        return int(self.outstanding(stage).max()) <= (int(self.selected.max()) + 1) // 2

    @cached_property
    def is_corrected(self) -> bool:
        return self._has_had(SHIFT)

    @cached_property
    def is_defringed(self) -> bool:
        return self._has_had(HALO)

    @cached_property
    def photo(self) -> Photo:
        pixels = self.pixels
        if pixels.dtype == np.uint32:
            pixels = pixels.astype(np.float32) / np.float32(U32_WHITE)
        earlier = self.history.applied if self.history else read_record(self.layer["tags"].get(RECORD_KEY))
        if earlier is not None:
            earlier = replace(earlier, halo=Halo("measured") if self.is_defringed else None)
        return Photo(
            pixels,
            self.shot,
            icc_profile=_profile(self.layer["encoding"], self.layer["profile"]),
            already_corrected=self.is_corrected,
            earlier=earlier,
        )

    @cached_property
    def header(self) -> Header | None:
        """Of the file that GIMP opened, which knows more than GIMP kept."""
        with contextlib.suppress(LcaError):
            return read_header(Path(self.layer["file"])) if self.layer["file"] else None
        return None

    @cached_property
    def turn(self) -> int:
        """The EXIF orientation that GIMP applied on import; it then resets the tag."""
        kept = metadata_from_tags(self.layer["tags"]).orientation
        return self.header.orientation if self.header is not None and kept == 1 else 1

    @cached_property
    def shot(self) -> Shot:
        size = self.layer["width"], self.layer["height"]
        if self.header is None:
            return read_shot(metadata_from_tags(self.layer["tags"]), size)
        stored = size[::-1] if self.turn > 4 else size
        if self.header.size == stored:
            return self.header.shot
        return replace(self.header.shot, framing="rotated" if self.header.size == stored[::-1] else "cropped")

    @cached_property
    def planner(self) -> Planner:
        return Planner(self.photo, self.history.found if self.history and not self.is_corrected else None)

    def settings(self, arguments: Message) -> Settings:
        """The procedure's arguments, in the pipeline's terms."""
        x, y = (Coordinate(arguments[f"centre-{axis}"], is_percent=True) for axis in "xy")
        red, blue = (
            ManualShift(*(arguments[f"{colour}-{part}"] for part in ("adjust", "x", "y")))
            for colour in ("red", "blue")
        )
        return Settings(
            source="auto" if arguments["source"] == "photo" else arguments["source"],
            centre=None if (x.value, y.value) == (50, 50) else (x, y),
            strength=arguments["strength"] / 100,
            manual=(red, blue),
            defringe=bool(arguments["defringe"]),
            defringe_strength=arguments["defringe-strength"] / 100,
            force=arguments["force"],
            turned=self.turn,
        )

    def plan(self, arguments: Message) -> Plan:
        return self.planner.plan(self.settings(arguments))

    def blended(
        self, plan: Plan, pixels_by: Callable[[Plan], Array], window: Window, for_gimp: bool
    ) -> Array:
        """A window's pixels, with each stage as far as it is outstanding. `pixels_by` applies a plan there.

        GIMP applies the selection itself, but knows nothing of what was corrected before.
        """
        whole = self.selected[window] if for_gimp else np.uint8(WHOLLY)
        is_forced = {SHIFT: self.is_corrected, HALO: self.is_defringed}
        wanted = [
            self.selected[window] if is_forced[stage] else self.outstanding(stage, window)
            for stage in map(PLANES.__getitem__, plan.stages)
        ]
        if all(np.all(amount == whole) for amount in wanted):
            return pixels_by(plan)
        before = self.photo.pixels[window]
        mixed = before.astype(np.result_type(before, np.float32))
        for count, amount in enumerate(wanted, 1):
            after = pixels_by(plan if count == len(wanted) else replace(plan, removal=None))
            share = (amount / np.maximum(whole, 1, dtype=np.float32))[..., None]
            mixed, before = mixed + np.nan_to_num(after.astype(mixed.dtype) - before) * share, after
        if before.dtype.kind == "u":
            mixed = np.rint(mixed).clip(0, np.iinfo(before.dtype).max)
        return mixed.astype(before.dtype)

    def history_after(self, plan: Plan) -> History:
        done = self.done.copy()
        for stage in map(PLANES.__getitem__, plan.stages):
            done[stage] += self.outstanding(stage)
        found = plan.found if plan.found.status != "unmeasurable" and not self.is_corrected else None
        return History(done, found or (self.history.found if self.history else None), plan.applied)

    def in_own_format(self, result: Array, window: Window) -> Array:
        """A window's new pixels, as GIMP stores them."""
        if self.pixels.dtype != np.uint32:
            return result
        # Floats hold fewer bits, so what did not change is taken from the layer.
        whole = self.pixels[window].copy()
        for colour in range(3):
            changed = result[..., colour] != self.photo.pixels[window][..., colour]
            whole[changed, colour] = np.rint(result[changed, colour].clip(0, 1).astype(float) * U32_WHITE)
        return whole

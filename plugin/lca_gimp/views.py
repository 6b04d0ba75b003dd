"""The pictures and words that the dialog shows. The engine makes them, since GIMP has no NumPy."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from lca_gimp.protocol import Message
from lca_gimp.session import Session
from lcacore.develop import for_display
from lcacore.image import gaussian_taps, smooth
from lcacore.model import GREEN, Array
from lcacore.pipeline import Outcome, Plan
from lcacore.report import channel_in_words, sentences

EMPHASIS = 5.0
# Colour that varies more slowly than this blur, in pixels, is the scene's and is not emphasised.
SCENE_COLOUR_SIGMA = 4.0
OVERVIEW_SIZE = (132, 88)
# From the outside in: one of the two shows on any picture.
FRAME = ((3, (0, 0, 0)), (2, (255, 230, 0)))
PLOT_SIZE = (270, 96)
PLOT_COLOURS = ((230, 97, 40), (70, 150, 240))
# The worst fringe is looked for among about this many samples, in blocks of this many a side.
SEARCH_SAMPLES, SEARCH_BLOCK = 400_000, 12


def _emphasised(view: Array) -> Array:
    planes = view.astype(np.float32).transpose(2, 0, 1)
    grey = planes.mean(axis=0)
    colours = [plane - grey - smooth(plane - grey, gaussian_taps(SCENE_COLOUR_SIGMA)) for plane in planes]
    return np.asarray(
        (64 + grey[..., None] / 2 + EMPHASIS * np.stack(colours, axis=-1)).clip(0, 255).astype(np.uint8)
    )


def pane(session: Session, pixels: Array, zoom: int, emphasis: bool) -> bytes:
    view = for_display(replace(session.photo, pixels=pixels))
    return (_emphasised(view) if emphasis else view).repeat(zoom, axis=0).repeat(zoom, axis=1).tobytes()


def worst_place(session: Session, plan: Plan) -> tuple[int, int]:
    """The worst halo; else where strong edges meet a large shift, or just where the edges are."""
    photo, halo = session.photo, plan.found.halo
    if halo is not None and halo.worst is not None and session.selected[halo.worst[::-1]]:
        return halo.worst
    step = max(round((photo.width * photo.height / SEARCH_SAMPLES) ** 0.5), 1)
    rows, columns = ((size - 2) // step // SEARCH_BLOCK for size in (photo.height, photo.width))
    shape = rows, SEARCH_BLOCK, columns, SEARCH_BLOCK

    def green(down: int, across: int) -> Array:
        samples = photo.pixels[down::step, across::step, GREEN][
            : rows * SEARCH_BLOCK, : columns * SEARCH_BLOCK
        ]
        return np.asarray(np.nan_to_num(samples.astype(np.float32), posinf=0, neginf=0).reshape(shape))

    if not rows or not columns:
        return photo.width // 2, photo.height // 2
    here = green(0, 0)
    edges = np.stack(
        [np.square(green(*offset) - here).mean(axis=(1, 3)) for offset in ((0, 2), (2, 0))], axis=-1
    )
    y, x = (np.indices((rows, columns)) + 0.5) * step * SEARCH_BLOCK
    shifts = sum(curve.shift(x, y) ** 2 for curve in plan.found.curves) + 1e-6
    scores = (np.sum(edges * shifts, axis=-1) + 1e-12) * session.selected[y.astype(int), x.astype(int)]
    if not scores.any():
        # The selection lies between the samples.
        across, down = (np.flatnonzero(session.selected.any(axis=axis)) for axis in (0, 1))
        return (int(across.mean()), int(down.mean())) if across.size else (0, 0)
    best = np.unravel_index(scores.argmax(), x.shape)
    return int(x[best]), int(y[best])


def overview(session: Session, window: tuple[slice, slice]) -> Array:
    """The whole layer, small, with a frame around the window that the panes show."""
    photo = session.photo
    step = max(-(-photo.width // OVERVIEW_SIZE[0]), -(-photo.height // OVERVIEW_SIZE[1]))
    view = for_display(replace(photo, pixels=photo.pixels[::step, ::step])).copy()
    view[session.selected[::step, ::step] == 0] //= 2
    (top, bottom), (left, right) = ((side.start // step, side.stop // step + 1) for side in window)
    inside = view[top:bottom, left:right].copy()
    for margin, colour in FRAME:
        view[max(top - margin, 0) : bottom + margin, max(left - margin, 0) : right + margin] = colour
    view[top:bottom, left:right] = inside
    return view


def plot(plan: Plan) -> tuple[bytes, float]:
    """RGBA pixels of shift against radius (red solid, blue dashed), and the shift at the top."""
    width, height = PLOT_SIZE
    shifts = [curve.radial_shift(np.linspace(0, 1, width)) for curve in plan.applied.curves]
    limit = max(np.ceil(np.abs(shifts).max() * 2.1) / 2, 0.5)
    canvas = np.zeros((height, width, 4), np.uint8)
    canvas[:] = 128, 128, 128, 36
    canvas[height // 2] = 128, 128, 128, 190
    for dashed, (shift, colour) in enumerate(zip(shifts, PLOT_COLOURS, strict=True)):
        line = height // 2 - shift / limit * (height / 2 - 1)
        distance = np.abs(np.arange(height)[:, None] - line) / np.hypot(1, np.gradient(line))
        ink = (1.6 - distance).clip(0, 1) * (np.arange(width) % 10 < (6 if dashed else 10))
        drawn = ink * 255 > canvas[..., 3]
        canvas[drawn, :3], canvas[drawn, 3] = colour, 255 * ink[drawn]
    return canvas.tobytes(), float(limit)


def _advice(plan: Plan, settings: Message) -> list[str]:
    """What the dialog's own controls can do about it."""
    if settings["source"] == "manual" and not plan.shift:
        return ["Set the shifts by hand, until the fringes go."]
    if plan.found.status == "unmeasurable" and not plan.shift:
        return ["You can still set the fringes by hand."]
    if plan.status == "negligible" and plan.found.status != "negligible":
        return ["Raise the shift strength to remove its colour fringes."]
    return []


def findings(session: Session, plan: Plan, settings: Message) -> Message:
    shot, found = session.shot, plan.found
    exposure = (shot.focal_length and f"{shot.focal_length:g} mm", shot.aperture and f"f/{shot.aperture:g}")
    shift = "Red {}\nBlue {}".format(*map(channel_in_words, found.curves))
    said = sentences("try", Outcome(Path(session.layer["file"] or "")).with_plan(plan))
    return {
        "status": "manual" if plan.source == "manual" else plan.status,
        "camera": shot.camera or "Unknown camera",
        "lens": ", ".join(str(part) for part in (shot.lens or "Unknown lens", *exposure) if part),
        "shift": "" if found.status == "unmeasurable" else shift,
        "message": " ".join([*said, *_advice(plan, settings)]),
        "corrected": session.is_corrected,
        "changes": bool(plan.stages),
        "learnable": session.header is not None,
    }

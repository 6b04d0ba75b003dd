"""Loading a photo for the pipeline."""

from __future__ import annotations

import threading
from dataclasses import replace
from pathlib import Path

from lcacore import correction, image
from lcacore.formats.reading import load
from lcacore.metadata.lens_name import focal_range_with_converter
from lcacore.model import Photo, Shot
from lcacore.pipeline.settings import Settings


def with_overrides(shot: Shot, settings: Settings) -> Shot:
    if settings.lens:
        focal_range = focal_range_with_converter(settings.lens, shot.teleconverter) or shot.focal_range
        shot = replace(shot, lens=settings.lens, lens_candidates=(), focal_range=focal_range)
    return replace(
        shot,
        focal_length=settings.focal_length or shot.focal_length,
        crop_factor=settings.crop_factor or shot.crop_factor,
    )


def open_photo(file: Path, settings: Settings) -> Photo:
    """Load a photo, with what the settings say of its lens and camera."""
    photo = load(file)
    return replace(photo, shot=with_overrides(photo.shot, settings))


def _load_engine() -> None:
    image.load_kernels()
    correction.session()


def warm_up() -> None:
    """Load the kernels and the network in the background, while a picture is read and measured."""
    threading.Thread(target=_load_engine, daemon=True).start()

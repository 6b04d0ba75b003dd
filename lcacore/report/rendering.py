"""Filling in a page's template, and putting pictures into it."""

from __future__ import annotations

import base64
from typing import Any

import imagecodecs
import jinja2
import numpy as np

from lcacore.model import Array


def _printable(value: object) -> object:
    return "".join(c if c.isprintable() else "\ufffd" for c in value) if type(value) is str else value


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lcacore.report"),
        autoescape=True,
        finalize=_printable,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(values)


def data_uri(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def picture_uri(pixels: Array, quality: int | None = None) -> str:
    """Lossless, unless a JPEG's `quality` is given. Subsampled colour would hide the fringes."""
    pixels = np.ascontiguousarray(pixels)
    if quality is None:
        return data_uri("png", imagecodecs.png_encode(pixels))
    subsampling = "444" if pixels.ndim == 3 else None
    return data_uri("jpeg", imagecodecs.jpeg8_encode(pixels, level=quality, subsampling=subsampling))

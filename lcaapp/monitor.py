"""The colour profile of the screen that a window is on."""

from __future__ import annotations

import contextlib
import ctypes
import ctypes.util
import importlib
from pathlib import Path

from PySide6.QtGui import QColorSpace, QGuiApplication
from PySide6.QtWidgets import QWidget

# In units of four bytes.
LONGEST_PROFILE = 2**22


def _from_x11(number: int) -> bytes:
    """By "ICC Profiles in X", which every colour manager follows."""
    x11, pointer, long = (
        ctypes.CDLL(ctypes.util.find_library("X11") or "libX11.so.6"),
        ctypes.c_void_p,
        ctypes.c_ulong,
    )
    x11.XOpenDisplay.restype, x11.XDefaultRootWindow.restype, x11.XInternAtom.restype = pointer, long, long
    if not (display := pointer(x11.XOpenDisplay(None))):
        return b""
    atom = x11.XInternAtom(display, f"_ICC_PROFILE_{number}".removesuffix("_0").encode(), False)
    kind, bits, count, rest, content = long(), ctypes.c_int(), long(), long(), pointer()
    question = map(long, (x11.XDefaultRootWindow(display), atom, 0, LONGEST_PROFILE, False, 0))
    x11.XGetWindowProperty(display, *question, *map(ctypes.byref, (kind, bits, count, rest, content)))
    profile = ctypes.string_at(content, count.value) if content and bits.value == 8 else b""
    x11.XFree(content)
    x11.XCloseDisplay(display)
    return profile


def _from_windows(window: int) -> bytes:
    # Pillow's own function would open the profile, and Qt wants its bytes.
    path = importlib.import_module("PIL.ImageCms").core.get_display_profile_win32(window)
    return Path(path).read_bytes() if path else b""


def colour_space_of(widget: QWidget) -> QColorSpace | None:
    """None if it has no profile. macOS and Wayland convert the whole window from sRGB themselves."""
    profile, platform = b"", QGuiApplication.platformName()
    with contextlib.suppress(OSError):
        if platform == "xcb":
            profile = _from_x11(QGuiApplication.screens().index(widget.screen()))
        elif platform == "windows":
            profile = _from_windows(int(widget.window().winId()))
    return space if profile and (space := QColorSpace.fromIccProfile(profile)).isValidTarget() else None

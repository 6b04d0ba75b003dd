"""The desktop window. Importing this package does not load Qt."""

import importlib.util
import os
import sys
from pathlib import Path

ICON = Path(__file__).with_name("icon.svg")


def has_qt() -> bool:
    return importlib.util.find_spec("PySide6") is not None


def has_screen() -> bool:
    """Without one, Qt would abort the process."""
    return sys.platform != "linux" or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    )

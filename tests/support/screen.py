"""A virtual screen."""

import contextlib
import ctypes.util
import os
import subprocess

from tests.support import needs


@contextlib.contextmanager
def virtual_screen(monkeypatch, size="1400x1000"):
    for program in ("Xvfb", "xdotool", "openbox"):
        needs.program(program)
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", f"{size}x24", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        monkeypatch.setenv("DISPLAY", f":{server.stdout.readline().strip()}")
        try:
            yield os.environ["DISPLAY"]
        finally:
            server.terminate()


def set_monitor_profile(profile):
    """As a colour manager does."""
    x11, long, cardinal = ctypes.CDLL(ctypes.util.find_library("X11")), ctypes.c_ulong, 6
    x11.XOpenDisplay.restype = ctypes.c_void_p
    display = ctypes.c_void_p(x11.XOpenDisplay(None))
    root, atom = x11.XDefaultRootWindow(display), x11.XInternAtom(display, b"_ICC_PROFILE", False)
    x11.XChangeProperty(display, long(root), long(atom), long(cardinal), 8, 0, bytes(profile), len(profile))
    x11.XCloseDisplay(display)

"""A virtual screen."""

import contextlib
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

"""Running a real GIMP 3: the system's, or the one that .ci/install-gimp put in a Debian 13 root."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from tests.support.peers import home_environment

ROOT = Path(os.environ.get("LCA_GIMP_ROOT", "/var/tmp/lca-gimp-root"))
CHECKOUT = Path(__file__).resolve().parents[2]
IS_NATIVE = shutil.which("gimp-console-3.0") is not None


def available():
    return IS_NATIVE or ((ROOT / "usr/bin/gimp-console").is_file() and os.geteuid() == 0)


class Gimp:
    """A scratch home with the plug-in installed in its GIMP profile."""

    def __init__(self, home):
        self.home, self.profile = home, home / "profile"
        self.environment = {k: v for k, v in home_environment(home).items() if not k.startswith("PYTHON")}
        self.environment |= {
            "GIMP3_DIRECTORY": str(self.profile),
            "LCA_LIBRARY": str(home / "library.sqlite"),
            "NUMBA_CACHE_DIR": os.environ.get("NUMBA_CACHE_DIR", str(home / "kernels")),
            "PATH": "/usr/sbin:/usr/bin:/sbin:/bin",
            "LANG": "C.UTF-8",
            "TMPDIR": str(home / "tmp"),
        }
        (home / "tmp").mkdir()
        subprocess.run(
            [sys.executable, "-m", "lcacli", "gimp", "install", "--profile", self.profile],
            env=self.environment,
            check=True,
            capture_output=True,
        )
        (self.profile / "gimprc").write_text(
            '(show-welcome-dialog no)\n(config-version "3.0.4")\n(check-updates no)\n'
        )

    def command(self, *arguments):
        if IS_NATIVE:
            return [str(argument) for argument in arguments]
        shown = {
            "/proc",
            "/dev",
            self.home,
            CHECKOUT,
            sys.prefix,
            sys.base_prefix,
            self.environment["NUMBA_CACHE_DIR"],
        }
        places = {
            shlex.quote(str(path)): shlex.quote(f"{ROOT}{path}")
            for path in sorted(map(str, shown))
            if path != "/usr"
        }
        mounts = [
            f"mkdir -p {inside} && mount --rbind {outside} {inside}" for outside, inside in places.items()
        ]
        script = " && ".join([*mounts, f'exec chroot {shlex.quote(str(ROOT))} "$@"'])
        return ["unshare", "-m", "sh", "-c", script, "sh", *map(str, arguments)]

    def run(self, *arguments, timeout=400):
        return subprocess.run(
            self.command(*arguments),
            env=self.environment,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout,
            check=False,
        )

    def batch_code(self, script):
        """Python that runs a script inside GIMP, with HOME as the folder to work in."""
        return f"import os, runpy; os.chdir({str(self.home)!r}); runpy.run_path({str(script)!r})"

    def batch(self, script):
        done = self.run(
            "gimp-console",
            "-i",
            "--batch-interpreter=python-fu-eval",
            "-b",
            self.batch_code(script),
            "--quit",
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    def in_window(self, script):
        """Run a script of the system's Python on a virtual screen."""
        done = self.run("xvfb-run", "-a", "-s", "-screen 0 1400x900x24", "python3", script, self.home)
        assert done.returncode == 0, done.stdout + done.stderr
        return done


def screenshot(path):
    """Read an X window dump as RGB."""
    content = path.read_bytes()
    header = np.frombuffer(content, ">u4", 25)
    width, height, row_bytes = int(header[4]), int(header[5]), int(header[12])
    rows = np.frombuffer(content[-height * row_bytes :], np.uint8).reshape(height, row_bytes)
    depth = row_bytes // width
    return np.ascontiguousarray(rows[:, : width * depth].reshape(height, width, depth)[..., 2::-1])

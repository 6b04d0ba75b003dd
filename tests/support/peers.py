"""Running the real converters, each in a scratch home."""

import os
import re
import struct
import subprocess

import numpy as np
import tifffile

import lcacore
from tests.support.converter_settings import DARKTABLE_MODES, for_darktable, for_rawtherapee

PROGRAMS = {"rawtherapee": "rawtherapee-cli", "darktable": "darktable-cli"}


def home_environment(home):
    folders = {"HOME": "", "XDG_DATA_HOME": "data", "XDG_CONFIG_HOME": "config", "XDG_CACHE_HOME": "cache"}
    for folder in folders.values():
        (home / folder).mkdir(parents=True, exist_ok=True)
    return os.environ | {name: str(home / folder) for name, folder in folders.items()}


def command(converter, raw, output, mode="base", settings=None):
    """`mode` is one of `converter_settings`; None gives the converter's own colour."""
    output.unlink(missing_ok=True)
    if converter == "rawtherapee":
        profile = output.with_suffix(".pp3")
        text = for_rawtherapee(mode, output.parent) if mode else "[Version]\nVersion=349\n"
        profile.write_text(settings(text) if settings else text)
        return ["rawtherapee-cli", "-o", output, "-p", profile, "-t", "-b16", "-Y", "-c", raw]
    history = [output.with_suffix(".xmp")] if mode else []
    for path in history:
        text = for_darktable(*DARKTABLE_MODES[mode])
        path.write_text(settings(text) if settings else text)
    options = [
        "plugins/imageio/format/tiff/bpp=16",
        "plugins/imageio/format/tiff/compress=0",
        "plugins/darkroom/workflow=none",
        "plugins/darkroom/chromatic-adaptation=legacy",
    ]
    return [
        "darktable-cli",
        raw,
        *history,
        output,
        "--apply-custom-presets",
        "false",
        "--icc-type",
        "LIN_REC2020",
        "--core",
        "--disable-opencl",
        *(w for o in options for w in ("--conf", o)),
    ]


def develop(converter, raw, home, mode="base", settings=None):
    """Return the converter's picture as float32, white at 1. With a `mode` it is linear camera RGB."""
    environment, output = home_environment(home), home / "developed.tif"
    done = subprocess.run(
        command(converter, raw, output, mode, settings),
        env=environment,
        timeout=300,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    assert output.exists(), done.stdout + done.stderr
    return tifffile.imread(output)[..., :3] / np.float32(65535)


def by_default(converter, raw, home):
    """The picture that a new user gets: the converter's default settings, as 8-bit sRGB."""
    environment, output = home_environment(home), home / "default.tif"
    output.unlink(missing_ok=True)
    options = ["plugins/imageio/format/tiff/bpp=8", "plugins/imageio/format/tiff/compress=0"]
    words = {
        "rawtherapee": ["-o", output, "-d", "-t", "-b8", "-Y", "-c", raw],
        "darktable": [
            *(raw, output, "--core", "--disable-opencl"),
            *(word for option in options for word in ("--conf", option)),
        ],
    }[converter]
    done = subprocess.run(
        [PROGRAMS[converter], *words], env=environment, timeout=300, capture_output=True, check=False
    )
    return tifffile.imread(output)[..., :3] if output.exists() and not done.returncode else None


def percentiles(picture):
    """The 10th, 50th and 90th of each channel."""
    return np.percentile(picture[::3, ::3], (10, 50, 90), axis=(0, 1))


def same_area(original, ours, raw):
    """darktable shows all of a maker's raw, but only the default crop of a DNG."""
    if original.shape == ours.shape:
        return original
    left, top, width, height = lcacore.load(raw).source.raw.crop
    return original[top : top + height, left : left + width]


def darktable_version():
    text = subprocess.run(["darktable-cli", "--version"], capture_output=True, text=True, check=False).stdout
    return tuple(map(int, re.search(r"(\d+)\.(\d+)\.\d", text).groups()))


def with_embedded_lens_data(history, corrections):
    """darktable's "lensfun" history, turned to the file's own lens data.

    `corrections` is a sum of 1 for colour, 2 for vignetting and 4 for distortion.
    """
    parameters = struct.pack("<3i5fi256si2f", 0, corrections, 0, 1, 1, 24, 8, 1000, 1, b"", 0, 1, 1)
    if darktable_version() < (5, 0):
        version, parameters = 6, parameters + struct.pack("<2fi", 1, 1, 1)
    else:
        version, parameters = 10, parameters + struct.pack("<5fifi5f", *[1] * 8, 0, 0.5, 0.5, 0, 0)
    lens = r'(operation="lens" darktable:enabled="1" darktable:modversion=)"5" darktable:params="\w+"'
    return re.sub(lens, rf'\1"{version}" darktable:params="{parameters.hex()}"', history)


def rawtherapee_version():
    text = subprocess.run(["rawtherapee-cli", "-v"], capture_output=True, text=True, check=False).stdout
    return tuple(map(int, re.search(r"version (\d+)\.(\d+)", text).groups()))

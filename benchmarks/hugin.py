"""Hugin's tca_correct, run as Lensfun's contributors run it. As a script, it prints the result."""

import subprocess
import sys
from pathlib import Path

import rawpy
import tifffile


def tca_correct(raw: Path, tiff: Path) -> list[list[float]]:
    """Red's and blue's (a, b, c, d), in Hugin's order and with r = 1 at half the short side."""
    with rawpy.imread(str(raw)) as opened:
        linear = opened.postprocess(
            output_color=rawpy.ColorSpace.raw, gamma=(1, 1), no_auto_bright=True, output_bps=16, user_flip=0
        )
    tifffile.imwrite(tiff, linear)
    words = subprocess.run(
        ["tca_correct", "-o", "bv", tiff], capture_output=True, text=True, check=True
    ).stdout.split()
    return [[float(number) for number in word.split(":")] for word in (words[-3], words[-1])]


if __name__ == "__main__":
    print(tca_correct(Path(sys.argv[1]), Path(sys.argv[2])))

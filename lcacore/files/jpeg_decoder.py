"""Decoding a JPEG, and noticing when its data is damaged.

libjpeg makes up whatever is missing and only warns. simplejpeg passes the first warning on;
imagecodecs does not, but reads more kinds of JPEG.
"""

from __future__ import annotations

import re

import imagecodecs
import numpy as np
import simplejpeg

from lcacore.model import Array

LOST_DATA = re.compile(r"premature end|bad (Huffman|arithmetic) code|instead of RST", re.I)
LEFT_OVER = re.compile(r"(\d+) extraneous bytes")
# Some cameras leave a few bytes after sound data.
HARMLESS_BYTES = 64
# A disk's lost sector. Zeros decode without complaint, and only the count at the end is wrong.
BLANK_SECTOR = bytes(512)


def decode_jpeg(content: bytes) -> tuple[Array, tuple[str, ...]]:
    """The pixels, and any doubt about them. Raises ValueError if part of the picture is lost."""
    try:
        return np.asarray(simplejpeg.decode_jpeg(content)), ()
    except ValueError as error:
        warning = str(error)
    left_over = int(found[1]) if (found := LEFT_OVER.search(warning)) else 0
    used, unused = content[: -2 - left_over], content[-2 - left_over : -2]
    if LOST_DATA.search(warning) or (left_over and BLANK_SECTOR in used):
        raise ValueError("part of the picture is missing")
    is_padding = left_over <= HARMLESS_BYTES or len(set(unused)) == 1
    doubts = () if is_padding else ("its data has stray bytes and may be damaged; look at the result",)
    return imagecodecs.jpeg8_decode(content), doubts

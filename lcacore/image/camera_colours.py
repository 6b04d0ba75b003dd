"""A camera's own colours.

A lens acts on the sensor's three channels. The camera's colour matrix then spreads each one's fringe
into all three, and enlarges it.
"""

from __future__ import annotations

import numpy as np

# From linear sRGB to white-balanced camera RGB. Cameras differ little enough for one matrix to do.
TO_CAMERA = np.array([[0.68, 0.25, 0.07], [0.1, 0.7, 0.2], [0.03, 0.27, 0.7]], np.float32)
FROM_CAMERA = np.linalg.inv(TO_CAMERA).astype(np.float32)

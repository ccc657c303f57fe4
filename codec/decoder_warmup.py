"""Prepares the kernels that a client needs, before time matters. The encoder's are left alone."""

from base64 import b64decode
from functools import cache

import numpy as np

from skydrip.imaging.rect import Rect

from .api import decode
from .kernels.nodes import raise_targets
from .kernels.wavelet import analyse
from .syntax.motion import Field, Window, add_moved, mesh_shape
from .syntax.small_integers import code_grid, counters, writer

# These `.drip` files are of a 6 x 5 ramp in steps of 8, and of a 6 x 6 chart of a diagonal line.
RAMP = b64decode("RFJQAQgGBQDoAQ4EHf///+AABAGzvgz/AC8APCcfAlOJT1X94ZvLvQAgAn2dAA==")
CHART = b64decode("RFJQAUAGBgAAAAUBBAABAAUBVX4O2+YquwDFCg0AALWp7QAA")


@cache
def warm_up_decoder() -> None:
    """Load every kernel that decoding and rendering use. The first run compiles them."""
    for file in (RAMP, CHART):
        decode(file)
        decode(file[:-8])  # A picture that is not exact takes the renderer's other path.
    lags = np.zeros(1, np.int64)
    raise_targets(np.zeros((1, 1), np.int64), 0, lags, lags, 0)
    area, spacing = Rect(0, 0, 2, 2), 2
    mesh = np.zeros(mesh_shape(2, 2, spacing), np.int32)
    target, source = (Window(np.zeros((1, 2, 2), np.int32), area) for _ in range(2))
    add_moved(target, area, source, Field(mesh, spacing), 0, 16)
    code_grid(writer(), counters(), mesh)
    analyse(target.components[0])  # A predicted GOP needs the forward transform too.

"""A made-up loop for the demo: one real picture, turned about its storm and carried by a wind."""

from collections.abc import Iterator

import cv2
import numpy as np

from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.raster import Raster

FRAMES = 12
# Lengths are shares of the picture's shorter side, and speeds are such shares for each frame.
SIDE = 0.56
CORE = 0.12  # Beyond this radius, the storm turns ever more slowly.
WIND = (-0.003, -0.004)
SPIN = 0.05  # The eye turns anticlockwise by this many radians a frame.


def generated_loop(still: Raster, storm: tuple[float, float]) -> Clip:
    """Make the loop.

    `storm` is the eye, as shares of the width and height. The frames have no time or grid.
    """
    scale = min(still.width, still.height)
    side = max(1, round(SIDE * scale))
    y, x = (np.mgrid[:side, :side] - side / 2) / scale
    eye = complex(storm[0] * still.width, storm[1] * still.height)

    def frames() -> Iterator[Frame]:
        for step in np.arange(FRAMES) - FRAMES / 2:
            offset = x + 1j * y - step * complex(*WIND)
            turn = step * SPIN / (1 + (np.abs(offset) / CORE) ** 2)
            source = (eye + scale * offset * np.exp(1j * turn)).astype(np.complex64)
            columns, rows = source.real.copy(), source.imag.copy()
            moved = cv2.remap(
                still.samples, columns, rows, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT
            )
            yield Frame(Raster(moved))

    return Clip(frames, FRAMES)

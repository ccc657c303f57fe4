"""The fixed-point picture that the transform sees in place of the samples.

Colour becomes a mean and two opponent channels, orthogonal and of equal gain, so that one step
costs the same error in each. Further channels stay as they are.
"""

import numpy as np

from skydrip.imaging.raster import Samples

from ..kernels.constants import FRACTION_BITS, Ints

_PRECISION = 16
_TO_OPPONENT = np.array([[21845, 21846, 21845], [26755, 0, -26755], [15447, -30894, 15447]])
_FROM_OPPONENT = np.array([[65536, 80265, 46341], [65536, 0, -92682], [65536, -80265, 46341]])


def _mix(planes: Ints, matrix: np.ndarray) -> None:
    if len(planes) >= 3:
        first, second, third = planes[:3].astype(np.int64)
        for plane, (a, b, c) in zip(planes, matrix, strict=False):
            plane[:] = (a * first + b * second + c * third + (1 << _PRECISION - 1)) >> _PRECISION


def to_proxy(levels: Samples, low: int, high: int, heights: Ints | None = None) -> Ints:
    """From [row, column, channel] levels to [channel, row, column], centred on zero."""
    planes = levels.transpose(2, 0, 1).astype(np.int32, order="C")
    planes -= low
    planes = planes << FRACTION_BITS if heights is None else heights[planes]
    planes -= ((low + high + 1) // 2 - low) << FRACTION_BITS
    _mix(planes, _TO_OPPONENT)
    return planes


def from_proxy(planes: Ints, low: int, high: int) -> Ints:
    """Undo `to_proxy` in place, as far as heights: 128ths of a level above `low`."""
    _mix(planes, _FROM_OPPONENT)
    planes += ((low + high + 1) // 2 - low) << FRACTION_BITS
    return planes

"""The transform's input: a fixed-point picture that is made from the code values.

Colour becomes a mean and two opponent channels. They are orthogonal and of equal gain, so one
quantiser step costs the same error in each. Further channels stay as they are.
"""

import numpy as np

from skydrip.imaging.raster import Samples

from ..kernels.constants import FRACTION_BITS, Ints

_PRECISION = 16
_TO_OPPONENT = np.array([[21845, 21846, 21845], [26755, 0, -26755], [15447, -30894, 15447]])
_FROM_OPPONENT = np.array([[65536, 80265, 46341], [65536, 0, -92682], [65536, -80265, 46341]])


def _mix(components: Ints, matrix: np.ndarray) -> None:
    if len(components) >= 3:
        first, second, third = components[:3].astype(np.int64)
        for component, (a, b, c) in zip(components, matrix, strict=False):
            component[:] = (
                a * first + b * second + c * third + (1 << _PRECISION - 1)
            ) >> _PRECISION


def to_transform_input(codes: Samples, low: int, high: int, companded: Ints | None = None) -> Ints:
    """Turn [row, column, channel] code values into [channel, row, column], centred on zero."""
    components = codes.transpose(2, 0, 1).astype(np.int32, order="C")
    components -= low
    components = components << FRACTION_BITS if companded is None else companded[components]
    components -= ((low + high + 1) // 2 - low) << FRACTION_BITS
    _mix(components, _TO_OPPONENT)
    return components


def from_transform_input(components: Ints, low: int, high: int) -> Ints:
    """Undo `to_transform_input` in place, as far as companded values in 128ths above `low`."""
    _mix(components, _FROM_OPPONENT)
    components += ((low + high + 1) // 2 - low) << FRACTION_BITS
    return components

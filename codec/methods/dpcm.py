"""Predictive coding of a low subband, which is itself a small picture."""

import numpy as np

from ..kernels.constants import Longs
from ..kernels.jit import kernel
from ..kernels.rangecoder import RangeCoder
from . import entropy
from .quantisers import Reals

_ROUNDING = 0.35  # It is below a half, which widens the bin of zero. Whole steps are still exact.


def code_low_subband(coder: RangeCoder, values: Reals, step: float) -> Reals:
    """Code a subband, and return what a reader gets. A reader passes zeros of the right shape."""
    steps, indices = np.array(values / step, order="C"), np.zeros(values.shape, np.int64)
    if not coder.decoding:
        _predict(steps, indices, False)
    entropy.code_subband(coder, entropy.contexts(entropy.SUBBAND), np.zeros_like(indices), indices)
    _predict(steps, indices, True)
    return steps * step


@kernel
def _predict(steps: Reals, indices: Longs, decoding: bool) -> None:
    """Run the closed loop: each value becomes its reconstruction, which predicts the next."""
    for row in range(steps.shape[0]):
        for column in range(steps.shape[1]):
            if row and column:
                sides = steps[row, column - 1] + steps[row - 1, column]
                guess = np.rint(0.75 * sides - 0.5 * steps[row - 1, column - 1])
            elif row or column:
                guess = steps[max(row - 1, 0), max(column - 1, 0)]
            else:
                guess = 0.0
            if not decoding:
                error = steps[row, column] - guess
                indices[row, column] = np.sign(error) * np.floor(abs(error) + _ROUNDING)
            steps[row, column] = guess + indices[row, column]

"""Look-up tables. No entry is near a rounding tie, so any double arithmetic reproduces them."""

import numpy as np

from .casts import int64, uint64
from .jit import inline

ONE = 256  # Features, activations and logits are fixed point with this unit.
CERTAIN = 1 << 30  # The unit of a cumulative probability.
LOGIT_LIMIT = 24 * ONE

UNROUNDED = {
    "logistic": CERTAIN / (1 + 2.0 ** (-np.arange(-384, 386) / 16)),
    "compand": 128 * np.log2(1 + np.arange(1024) / 8),
    "power": 4096 * 2.0 ** (np.arange(32) / 32),
}
_LOGISTIC = np.rint(UNROUNDED["logistic"]).astype(np.int32)
_COMPAND = np.rint(UNROUNDED["compand"]).astype(np.int16)
_POWER = np.rint(UNROUNDED["power"]).astype(np.int32)


@inline
def item(values: np.ndarray, index: int) -> int:
    """An element at an index that is not negative."""
    return int64(values[uint64(index)])


@inline
def clamp(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)


@inline
def logistic(logit: int) -> int:
    """The probability, out of CERTAIN, whose odds are two to the power of `logit / ONE`."""
    place = clamp(logit, -LOGIT_LIMIT, LOGIT_LIMIT) + LOGIT_LIMIT
    below, above = item(_LOGISTIC, place >> 4), item(_LOGISTIC, (place >> 4) + 1)
    return below + (((above - below) * (place & 15)) >> 4)


@inline
def compand(sixteenths: int) -> int:
    """A magnitude on the near-logarithmic scale that the models read."""
    return item(_COMPAND, min(sixteenths, 1023))


@inline
def size_of(value: int, plane: int) -> int:
    """How large `value` is beside the threshold of `plane`."""
    return compand((abs(value) << 4) >> plane)


@inline
def signed_size_of(value: int, plane: int) -> int:
    size = size_of(value, plane)
    return -size if value < 0 else size


@inline
def times_power_of_two(value: int, exponent: int) -> int:
    """`value` times two to the power of `exponent / ONE`, which must lie in -12 to 11."""
    return (value * item(_POWER, (exponent >> 3) & 31)) >> (12 - (exponent >> 8))

"""Look-up tables. No entry is near a rounding tie, so any double arithmetic reproduces them."""

import numpy as np

from .casts import int32, int64, uint32, uint64
from .jit import inline
from .lanes import Lanes, convert, minimum, view, where

ONE = 256  # Features, activations and logits are fixed point with this unit.
CERTAIN = 1 << 30  # A cumulative probability is out of this.
LOGIT_LIMIT = 24 * ONE

UNROUNDED = {
    "logistic": CERTAIN / (1 + 2.0 ** (-np.arange(-384, 386) / 16)),
    "compand": 128 * np.log2(1 + np.arange(1024) / 8),
    "power": 4096 * 2.0 ** (np.arange(32) / 32),
}
_LOGISTIC = np.rint(UNROUNDED["logistic"]).astype(np.int32)
_COMPAND = np.rint(UNROUNDED["compand"]).astype(np.int16)
_POWER = np.rint(UNROUNDED["power"]).astype(np.int32)

# This polynomial, rounded down, gives the first octave of `compand` from 1 to 2. It stays 0.002
# away from every step, which is twenty times the error of single precision.
OCTAVE = (-11.190149, 86.311828, -278.088485, 525.839981, -322.336661)
_MANTISSA, _FLOAT_ONE, _FLOAT_EIGHT = (1 << 23) - 1, 127 << 23, 130 << 23


@inline
def item(values: np.ndarray, index: int) -> int:
    """Return the element at an index that is not negative."""
    return int64(values[uint64(index)])


@inline
def clamp(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)


@inline
def logistic(logit: int) -> int:
    """Return the probability, out of CERTAIN, whose odds are two to the power `logit / ONE`."""
    place = clamp(logit, -LOGIT_LIMIT, LOGIT_LIMIT) + LOGIT_LIMIT
    below, above = item(_LOGISTIC, place >> 4), item(_LOGISTIC, (place >> 4) + 1)
    return below + (((above - below) * (place & 15)) >> 4)


def logistics(logits: np.ndarray) -> np.ndarray:
    """Compute `logistic` for an array, in Python."""
    places = 16 * np.arange(len(_LOGISTIC))
    return np.asarray(np.interp(logits + LOGIT_LIMIT, places, _LOGISTIC), np.int64)


@inline
def compand(sixteenths: int) -> int:
    """Put a magnitude on the near-logarithmic scale that the models read."""
    return item(_COMPAND, min(uint64(sixteenths), uint64(1023)))


@inline
def companded(sixteenths: Lanes) -> Lanes:
    """Apply `compand` to unsigned lanes. A float's exponent and a polynomial beat a table here."""
    bits = view(convert(view(minimum(sixteenths, 1023), int32) + 8, np.float32), int32)
    x = view(bits & _MANTISSA | _FLOAT_ONE, np.float32)
    a, b, c, d, e = OCTAVE
    within = convert((x * x * a + (x * b + c)) * (x * x) + (x * d + e), int32)
    return ((bits - _FLOAT_EIGHT) >> 23 << 7) + within


@inline
def size_of(value: int, plane: int) -> int:
    """Return how large `value` is beside the threshold of `plane`."""
    return compand((abs(value) << 4) >> plane)


@inline
def sizes_of(values: Lanes, plane: int) -> Lanes:
    coarse = minimum(view(abs(values), uint32) >> max(plane - 4, 0), 1023)
    return companded(coarse << max(4 - plane, 0))


@inline
def with_signs(sizes: Lanes, values: Lanes) -> Lanes:
    return where(values < 0, 0 - sizes, sizes)


@inline
def times_power_of_two(value: int, exponent: int) -> int:
    """Multiply `value` by two to the power `exponent / ONE`, which must lie in -12 to 11."""
    return (value * item(_POWER, (exponent >> 3) & 31)) >> (12 - (exponent >> 8))

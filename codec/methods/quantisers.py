"""Scalar quantisers."""

from math import log2

import numpy as np
from numpy.typing import NDArray

from ..kernels.constants import Longs
from ..syntax.varint import Reader, varints

Reals = NDArray[np.float64]

_STEPS_AN_OCTAVE, _OCTAVES_BELOW_ONE, _LAST_STEP = 256, 16, (1 << 14) - 1
_LLOYD_ROUNDS = 50


def write_step(step: float) -> tuple[bytes, float]:
    """Return a step in two bytes, and the nearby step that they stand for. Quantise with that."""
    number = round((log2(step) + _OCTAVES_BELOW_ONE) * _STEPS_AN_OCTAVE)
    data = varints(min(max(number, 0), _LAST_STEP))
    return data, read_step(Reader(data, "the step"))


def read_step(reader: Reader) -> float:
    return float(2 ** (reader.number(_LAST_STEP) / _STEPS_AN_OCTAVE - _OCTAVES_BELOW_ONE))


def quantise(values: Reals, step: float, rounding: float = 0.5) -> Longs:
    """Quantise uniformly. A `rounding` below a half widens the bin of zero, which saves bits."""
    indices: Longs = (np.sign(values) * np.floor(np.abs(values) / step + rounding)).astype(np.int64)
    return np.ascontiguousarray(indices)


def dequantise(indices: Longs, step: float, offset: float = 0) -> Reals:
    """`offset`, in steps, moves every value but zero away from zero."""
    values: Reals = (indices + offset * np.sign(indices)) * float(step)
    return values


def nearest(values: Reals, levels: Reals) -> Longs:
    """Return the index of the nearest of the ascending `levels`."""
    return np.searchsorted((levels[1:] + levels[:-1]) / 2, values).astype(np.int64)


def lloyd_max(values: Reals, count: int) -> Reals:
    """Return the `count` ascending levels that locally minimise the squared error of `values`."""
    ordered = np.sort(values, axis=None)
    sums = np.concatenate([[0], ordered.cumsum()])
    low, high = np.quantile(ordered, [0.001, 0.999])
    levels: Reals = np.linspace(low, high, 2 * count + 1)[1::2]
    for _ in range(_LLOYD_ROUNDS):
        inner = np.searchsorted(ordered, (levels[1:] + levels[:-1]) / 2)
        edges = np.concatenate([[0], inner, [ordered.size]])
        sizes = np.diff(edges)
        levels = np.where(sizes > 0, np.diff(sums[edges]) / np.maximum(sizes, 1), levels)
    return levels

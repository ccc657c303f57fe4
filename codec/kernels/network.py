"""Small integer networks: two hidden layers with ReLU, then a linear one.

Inputs and weights go in pairs, two numbers of 16 bits to one of 32, which is what the
multiply-and-add instruction of x86 and WebAssembly wants. A kernel adds each pair to the first
layer's sums from wherever it lies, in an order of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .casts import int16, int32
from .constants import Ints, Longs, Shorts
from .jit import inline
from .lanes import Lanes, convert, load, maximum, minimum, view
from .products import add_products

WEIGHT_BITS = 6  # A weight of 64 means 1.
WEIGHT_LIMIT = 511
ACTIVATION_LIMIT = 16383  # With the two limits, a sum over 128 inputs fits in 31 bits.
LABELS = 9
_CACHE_LINE = 64

# Each layer starts here. It has its initial sums, then its weights for each pair of inputs.
_LAST, _SECOND, FIRST = 0, 80, 352
OUTPUTS, _SECOND_WIDTH = 8, 16


class Shape(NamedTuple):
    inputs: int
    first: int
    second: int
    outputs: int


class Trace(NamedTuple):
    """Collects a model's inputs and outcomes for training. It is empty otherwise."""

    features: Shorts
    labels: Longs
    filled: Longs

    @classmethod
    def of(cls, inputs: int, rows: int = 0) -> "Trace":
        return cls(
            np.empty((rows, inputs), np.int16),
            np.empty((rows, LABELS), np.int64),
            np.zeros(1, np.int64),
        )


@inline
def tracing(trace: Trace) -> bool:
    return bool(trace.filled[0] < trace.features.shape[0])


@inline
def note(trace: Trace, order: Shorts, first: int, pairs: Lanes) -> None:
    """Put pairs in the row that `record` will end, from number `first` in a kernel's `order`."""
    inputs = view(pairs, int16)
    if first == 0:  # The inputs of absent guides may never be noted.
        for index in range(len(order)):
            trace.features[trace.filled[0], index] = 0
    for index in range(len(inputs)):
        trace.features[trace.filled[0], order[2 * first + index]] = inputs[index]


@inline
def record(trace: Trace, labels: tuple[int, ...]) -> None:
    for index, label in enumerate(labels):
        trace.labels[trace.filled[0], index] = label
    trace.filled[0] += 1


def pack(layers: Sequence[tuple[Shorts, Shorts]], order: Shorts) -> Ints:
    """Lay out each layer's (weights[output, input], biases[output]) for inputs in some order."""
    (first, first_biases), second, last = layers
    size = FIRST + len(first) * (1 + len(order) // 2)
    # A load that straddles two cache lines costs double.
    room = np.zeros(size + _CACHE_LINE, np.int32)
    packed = room[-room.ctypes.data % _CACHE_LINE // room.itemsize :][:size]
    places = {FIRST: (first[:, order], first_biases), _SECOND: second, _LAST: last}
    for start, (weights, biases) in places.items():
        padding = -len(biases) % OUTPUTS
        sums = (np.pad(biases, (0, padding)).astype(np.int32) * 2 + 1) << WEIGHT_BITS - 1
        pairs = np.ascontiguousarray(np.pad(weights, ((0, padding), (0, 0)))).view(np.int32)
        packed[start : start + sums.size + pairs.size] = np.vstack([sums, pairs.T]).ravel()
    return packed


@inline
def paired(low: Lanes, high: Lanes) -> Lanes:
    """Pack two numbers into each lane. `low` must not be negative."""
    return low | high << 16


@inline
def as_pairs(inputs: Lanes) -> Lanes:
    """Pack each two neighbouring lanes into one."""
    return view(convert(inputs, int16), int32)


@inline
def add_pairs(sums: Lanes, weights: Ints, first: int, pairs: Lanes) -> Lanes:
    """Add inputs to the first layer's sums, which start as `load(weights, FIRST, width)`."""
    return add_products(sums, weights, FIRST + (1 + first) * len(sums), pairs)


@inline
def _next_layer(sums: Lanes, weights: Ints, start: int, width: int) -> Lanes:
    active = as_pairs(minimum(maximum(sums >> WEIGHT_BITS, 0), ACTIVATION_LIMIT))
    return add_products(load(weights, start, width), weights, start + width, active)


@inline
def outputs_of(sums: Lanes, weights: Ints) -> Lanes:
    """Run the remaining layers on the first layer's sums."""
    sums = _next_layer(sums, weights, _SECOND, _SECOND_WIDTH)
    sums = _next_layer(sums, weights, _LAST, OUTPUTS) >> WEIGHT_BITS
    return minimum(maximum(sums, -ACTIVATION_LIMIT), ACTIVATION_LIMIT)

"""Small integer networks: two hidden layers with ReLU, then a linear one.

Each layer is stored as its biases, then its weights ordered [input pair][output][input], which
is what the 16-bit multiply-and-add instruction of x86 and WebAssembly wants. LLVM will not find
that form in a plain loop, so the network is written as portable vector IR.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .constants import Longs, Shorts
from .jit import inline

WEIGHT_BITS = 6  # A weight of 64 means 1.
WEIGHT_LIMIT = 511
ACTIVATION_LIMIT = 16383  # With the two limits, a sum over 128 inputs fits in 31 bits.
LANES = 16  # Every layer's width is a multiple of this.
LABELS = 8
_CACHE_LINE = 64
_STRIDE = 4  # Inputs taken in one turn of the loop. Every count of inputs is a multiple of this.

_I16, _I32 = ir.IntType(16), ir.IntType(32)


class Shape(NamedTuple):
    inputs: int
    first: int
    second: int
    outputs: int


class Trace(NamedTuple):
    """Where training collects what a model saw and what followed. Empty otherwise."""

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
def record(trace: Trace, features: Shorts, labels: tuple[int, ...]) -> None:
    row = trace.filled[0]
    if row < trace.features.shape[0]:
        for index in range(trace.features.shape[1]):
            trace.features[row, index] = features[index]
        for index, label in enumerate(labels):
            trace.labels[row, index] = label
        trace.filled[0] = row + 1


def pack(layers: list[tuple[Shorts, Shorts]]) -> Shorts:
    """Lay out (weights[output, input], biases[output]) pairs for `evaluator`."""
    parts = []
    for weights, biases in layers:
        padding = -len(biases) % LANES
        padded = np.pad(weights, ((0, padding), (0, 0)))
        parts.append(np.pad(biases, (0, padding)))
        parts.append(padded.reshape(len(padded), -1, 2).transpose(1, 0, 2).ravel())
    flat = np.concatenate(parts)
    # A vector load that straddles two cache lines costs double.
    room = np.empty(flat.size + _CACHE_LINE, np.int16)
    aligned = room[-room.ctypes.data % _CACHE_LINE // room.itemsize :][: flat.size]
    aligned[:] = flat
    return aligned


def _vector(values: list[int]) -> ir.Constant:
    return ir.Constant(ir.VectorType(_I32, len(values)), values)


def _address(builder: Any, base: Any, offset: Any, kind: Any) -> Any:
    offset = _I32(offset) if isinstance(offset, int) else offset
    return builder.bitcast(builder.gep(base, [offset]), kind.as_pointer())


def _emit_layer(builder: Any, weights: Any, source: Any, inputs: Any, width: int) -> list[Any]:
    """Emit one layer's sums, back at the scale of an activation, as vectors of LANES."""
    short, sums = ir.VectorType(_I16, LANES), ir.VectorType(_I32, LANES)
    short_pairs, long_pairs = ir.VectorType(_I16, 2 * LANES), ir.VectorType(_I32, 2 * LANES)
    even, odd = (_vector(list(range(start, 2 * LANES, 2))) for start in (0, 1))
    groups = range(0, width, LANES)
    totals = [cgutils.alloca_once(builder, sums) for _ in groups]
    for total in totals:
        builder.store(_vector([1 << (WEIGHT_BITS - 1)] * LANES), total)
    with cgutils.for_range(builder, builder.udiv(inputs, _I32(_STRIDE))) as loop:
        values = builder.gep(source, [builder.mul(loop.index, _I32(_STRIDE))])
        rows = builder.gep(weights, [builder.mul(loop.index, _I32(_STRIDE * width))])
        for first in range(0, _STRIDE, 2):
            pair = builder.load(_address(builder, values, first, _I32), align=2)
            single = builder.insert_element(sums(ir.Undefined), pair, _I32(0))
            spread = builder.shuffle_vector(single, single, _vector([0] * LANES))
            spread = builder.sext(builder.bitcast(spread, short_pairs), long_pairs)
            for group, total in zip(groups, totals, strict=True):
                place = _address(builder, rows, (first + 1) * width + 2 * group, short_pairs)
                products = builder.mul(
                    builder.sext(builder.load(place, align=2), long_pairs), spread
                )
                paired = builder.add(
                    builder.shuffle_vector(products, products, even),
                    builder.shuffle_vector(products, products, odd),
                )
                builder.store(builder.add(builder.load(total), paired), total)
    return [
        builder.add(
            builder.ashr(builder.load(total), _vector([WEIGHT_BITS] * LANES)),
            builder.sext(builder.load(_address(builder, weights, group, short), align=2), sums),
        )
        for group, total in zip(groups, totals, strict=True)
    ]


def _emit_store(builder: Any, sums: list[Any], target: Any, lowest: int) -> None:
    short = ir.VectorType(_I16, LANES)
    low, high = _vector([lowest] * LANES), _vector([ACTIVATION_LIMIT] * LANES)
    for group, values in enumerate(sums):
        raised = builder.select(builder.icmp_signed("<", values, low), low, values)
        clamped = builder.select(builder.icmp_signed(">", raised, high), high, raised)
        place = _address(builder, target, group * LANES, short)
        builder.store(builder.trunc(clamped, short), place, align=2)


def evaluator(shape: Shape) -> Callable[[Shorts, Shorts, int, Shorts], None]:
    """Make `evaluate(weights, features, used, outputs)` for kernels.

    Features from `used` on count as zero. `outputs` has LANES places.
    """
    widths = (shape.inputs, shape.first, shape.second, LANES)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        weights, source, outputs = (
            context.make_array(signature.args[at])(context, builder, arguments[at]).data
            for at in (0, 1, 3)
        )
        used = context.cast(builder, arguments[2], signature.args[2], types.int32)
        for layer, (inputs, width) in enumerate(pairwise(widths)):
            hidden = layer < len(widths) - 2
            target = cgutils.alloca_once(builder, _I16, size=width) if hidden else outputs
            sums = _emit_layer(builder, weights, source, _I32(inputs) if layer else used, width)
            _emit_store(builder, sums, target, 0 if hidden else -ACTIVATION_LIMIT)
            weights, source = builder.gep(weights, [_I32((inputs + 1) * width)]), target
        return context.get_dummy_value()

    def evaluate(_: Any, weights: Any, features: Any, used: Any, outputs: Any) -> Any:
        return types.void(weights, features, used, outputs), emit

    return cast(Callable[[Shorts, Shorts, int, Shorts], None], intrinsic(evaluate))

"""A layer's sums of products, in the form that is quickest on each processor."""

from functools import reduce

from llvmlite import ir
from numba.core import cgutils

from .lane_type import I32, LanesType, Value, call, shuffled
from .lanes import Built, address, joined, operation

# Each processor feature brings an instruction that multiplies and adds pairs, of so many lanes.
_INSTRUCTIONS = {"+avx512bw": ("avx512.pmaddw.d.512", 16), "+avx2": ("avx2.pmadd.wd", 8)}
_PLAIN_LANES = 8
_CHAINS = 4  # This many sums are kept apart, so that an addition seldom waits for the one before.


def _products(builder: Value, instruction: str, weights: Value, pair: Value) -> Value:
    count = weights.type.count
    first = builder.insert_element(weights.type(ir.Undefined), pair, I32(0))
    halves = [
        builder.bitcast(each, ir.VectorType(ir.IntType(16), 2 * count))
        for each in (weights, shuffled(builder, first, first, [0] * count))
    ]
    if instruction:
        return call(builder, f"llvm.x86.{instruction}", weights.type, *halves)
    wide = builder.mul(*(builder.sext(each, ir.VectorType(I32, 2 * count)) for each in halves))
    return builder.add(*(shuffled(builder, wide, wide, range(odd, 2 * count, 2)) for odd in (0, 1)))


def _each_pair(builder: Value, pairs: Value) -> list[Value]:
    if isinstance(pairs.type, ir.VectorType):
        return [builder.extract_element(pairs, I32(at)) for at in range(pairs.type.count)]
    return list(cgutils.unpack_tuple(builder, pairs))


def _sum(builder: Value, terms: list[Value], on_x86: bool) -> Value:
    if not on_x86 or len(terms) <= 2 * _CHAINS:
        return reduce(builder.add, terms)

    def sealed(value: Value) -> Value:
        """Hide a value from LLVM, which would otherwise join the chains again."""
        return builder.asm(ir.FunctionType(value.type, [value.type]), "", "=v,0", [value], False)

    sums = [sealed(reduce(builder.add, terms[chain::_CHAINS])) for chain in range(_CHAINS)]
    return builder.add(sealed(builder.add(*sums[:2])), sealed(builder.add(*sums[2:])))


@operation
def add_products(sums: LanesType, weights: Value, start: Value, pairs: Value) -> Built:
    """Add the pairs' products to `sums`. `pairs` are lanes or a tuple.

    Each pair has a row of weights as long as `sums`.
    """

    def emit(context: Value, builder: Value, values: Value) -> Value:
        features = context.codegen().magic_tuple()[2].split(",")
        fitting = (
            found
            for feature, found in _INSTRUCTIONS.items()
            if feature in features and sums.count % found[1] == 0
        )
        instruction, count = next(fitting, ("", _PLAIN_LANES))
        rows = LanesType(sums.element, sums.count * pairs.count)
        piece = ir.VectorType(I32, count)
        first = address(context, builder, (weights, start), values[1:], rows)
        pieces, across = builder.bitcast(first, piece.as_pointer()), sums.count // count
        terms = [
            [shuffled(builder, values[0], values[0], range(at, at + count))]
            for at in range(0, sums.count, count)
        ]
        for row, pair in enumerate(_each_pair(builder, values[3])):
            for column in range(across):
                factors = builder.load(builder.gep(pieces, [I32(row * across + column)]), align=4)
                terms[column].append(_products(builder, instruction, factors, pair))
        totals = [_sum(builder, column, bool(instruction)) for column in terms]
        return reduce(lambda *two: joined(builder, *two), totals)

    return sums, emit

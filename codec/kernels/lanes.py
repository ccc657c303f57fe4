"""Lanes are a few numbers that kernels handle at once, as NumPy would a small array.

Counts must be constants, and so should be the positions given to `pick`.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .lane_type import I32, LanesType, Value, call, common_type, comparison, shuffled, spread

Lanes: TypeAlias = Any  # Only numba knows their type.
# It is a type, and its value's emitter.
Built = tuple[Value, Callable[[Value, Value, Value], Value]]


def operation(build: Callable[..., Built]) -> Callable[..., Any]:
    """Define an intrinsic.

    `build` gets the arguments' types. Its emitter gets the context, builder and arguments.
    """

    def define(_: Value, *kinds: Value) -> Value:
        result, emit = build(*kinds)

        def lower(context: Value, builder: Value, _: Value, values: Value) -> Value:
            return emit(context, builder, cgutils.unpack_tuple(builder, values[0]))

        return result(types.StarArgTuple.from_types(kinds)), lower

    define.__name__ = build.__name__
    made: Callable[..., Any] = intrinsic(prefer_literal=True)(define)
    return made


def address(context: Value, builder: Value, kinds: Value, values: Value, to: LanesType) -> Value:
    array = context.make_array(kinds[0])(context, builder, values[0])
    at = context.cast(builder, values[1], kinds[1], types.intp)
    if context.enable_boundscheck:
        for index in (at, builder.add(at, at.type(to.count - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [at]), to.vector.as_pointer())


@operation
def load(array: Value, at: Value, count: Value) -> Built:
    """Load items from a contiguous array, taken as flat. `count` may be lanes of that length."""
    like_lanes = isinstance(count, LanesType)
    kind = LanesType(array.dtype, count.count if like_lanes else count.literal_value)
    return kind, lambda context, builder, values: builder.load(
        address(context, builder, (array, at), values, kind), align=1
    )


@operation
def items(array: Value, at: Value, offsets: Value, count: Value) -> Built:
    """Load a tuple of the items at the first `count` offsets from a position."""
    kind, one = types.UniTuple(array.dtype, count.literal_value), LanesType(array.dtype, 1)

    def emit(context: Value, builder: Value, values: Value) -> Value:
        listed = context.make_array(offsets)(context, builder, values[2]).data
        found = []
        for number in range(kind.count):
            place = builder.add(values[1], builder.load(builder.gep(listed, [I32(number)])))
            pointer = address(context, builder, (array, types.intp), (values[0], place), one)
            found.append(builder.load(builder.bitcast(pointer, one.vector.element.as_pointer())))
        return context.make_tuple(builder, kind, found)

    return kind, emit


@operation
def store(array: Value, at: Value, kind: LanesType) -> Built:
    if kind.element != array.dtype:
        raise TypeError(f"{kind} do not fit {array}")

    def emit(context: Value, builder: Value, values: Value) -> Value:
        builder.store(values[2], address(context, builder, (array, at), values, kind), align=1)
        return context.get_dummy_value()

    return types.void, emit


def _filled(builder: Value, kind: LanesType, numbers: list[Value]) -> Value:
    vector = kind.vector(ir.Undefined)
    for place, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, I32(place))
    return vector


@operation
def lanes(*numbers: Value) -> Built:
    """Make lanes of 32 bits."""
    kind = LanesType(types.int32, len(numbers))
    return kind, lambda context, builder, values: _filled(
        builder,
        kind,
        [context.cast(builder, *each, kind.element) for each in zip(values, numbers, strict=True)],
    )


@operation
def pick(source: LanesType, places: Value) -> Built:
    kind = LanesType(source.element, len(places))
    return kind, lambda _, builder, values: _filled(
        builder,
        kind,
        [builder.extract_element(values[0], at) for at in cgutils.unpack_tuple(builder, values[1])],
    )


def joined(builder: Value, first: Value, second: Value) -> Value:
    counts = first.type.count, second.type.count
    longer = max(counts)
    one, other = (
        shuffled(builder, part, part, [at % count for at in range(longer)])
        for part, count in zip((first, second), counts, strict=True)
    )
    return shuffled(builder, one, other, [*range(counts[0]), *range(longer, longer + counts[1])])


@operation
def join(*parts: LanesType) -> Built:
    kind = LanesType(parts[0].element, sum(part.count for part in parts))
    return kind, lambda _, builder, values: reduce(lambda *two: joined(builder, *two), values)


@operation
def part(source: LanesType, first: Value, count: Value) -> Built:
    places = range(first.literal_value, first.literal_value + count.literal_value)
    kind = LanesType(source.element, len(places))
    return kind, lambda _, builder, values: shuffled(builder, values[0], values[0], places)


@operation
def convert(source: LanesType, to: Value) -> Built:
    """Convert the numbers to another type, rounded toward zero or cut to its width."""
    kind = LanesType(to.instance_type, source.count)
    if types.float32 in (source.element, kind.element):
        name = "sitofp" if source.signed else "fptosi"
    else:
        name = "trunc" if kind.bits < source.bits else "sext" if source.signed else "zext"
    return kind, lambda _, builder, values: getattr(builder, name)(values[0], kind.vector)


@operation
def view(source: LanesType, to: Value) -> Built:
    """View the same bits as another type."""
    kind = LanesType(to.instance_type, source.count * source.bits // to.instance_type.bitwidth)
    return kind, lambda _, builder, values: builder.bitcast(values[0], kind.vector)


@operation
def as_bits(mask: LanesType) -> Built:
    """Return an unsigned number with a bit for each lane. The first lane has the lowest."""
    return types.uint64, lambda _, builder, values: builder.zext(
        builder.bitcast(values[0], ir.IntType(mask.count)), ir.IntType(64)
    )


@operation
def as_mask(bits: Value, count: Value) -> Built:
    kind = LanesType(types.boolean, count.literal_value)
    return kind, lambda _, builder, values: builder.bitcast(
        builder.trunc(values[0], ir.IntType(kind.count)), kind.vector
    )


@operation
def where(mask: LanesType, chosen: Value, other: Value) -> Built:
    kind: Value = common_type(chosen, other)
    return kind, lambda context, builder, values: builder.select(
        values[0],
        spread(context, builder, values[1], chosen, kind),
        spread(context, builder, values[2], other, kind),
    )


def _extreme(symbol: str) -> Callable[..., Any]:
    def extreme(kind: LanesType, other: Value) -> Built:
        def emit(context: Value, builder: Value, values: Value) -> Value:
            two = values[0], spread(context, builder, values[1], other, kind)
            return builder.select(comparison(symbol)(builder, *two, kind.signed), *two)

        return kind, emit

    return operation(extreme)


def _reduction(name: str) -> Callable[..., Any]:
    def reduction(kind: LanesType) -> Built:
        whole = f"llvm.vector.reduce.{name}.v{kind.count}i{kind.bits}"
        return kind.element, lambda _, builder, values: call(
            builder, whole, kind.vector.element, values[0]
        )

    return operation(reduction)


minimum, maximum = _extreme("<"), _extreme(">")
total, largest = _reduction("add"), _reduction("smax")

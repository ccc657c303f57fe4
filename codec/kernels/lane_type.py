"""Teaches numba a type for LLVM's vectors, and Python's operators on it.

LLVM finds little vector code in our short loops by itself. Given vectors, it does well on any
processor. Unlike numba's own integers, lanes keep their width and wrap.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

Value: TypeAlias = Any  # Neither llvmlite nor this side of numba has type annotations.
# It takes a builder, two operands, and if they are signed.
Emit = Callable[[Value, Value, Value, bool], Value]

I32 = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, element: Value, count: int) -> None:
        self.element, self.count = element, count
        super().__init__(f"lanes({element} x {count})")

    @property
    def bits(self) -> int:
        return 1 if self.element == types.boolean else int(self.element.bitwidth)

    @property
    def signed(self) -> bool:
        return bool(getattr(self.element, "signed", False))

    @property
    def vector(self) -> Value:
        floating = self.element == types.float32
        return ir.VectorType(ir.FloatType() if floating else ir.IntType(self.bits), self.count)


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Value, kind: LanesType) -> None:
        super().__init__(manager, kind, kind.vector)  # type: ignore[no-untyped-call]


def shuffled(builder: Value, first: Value, second: Value, places: range | list[int]) -> Value:
    order = ir.Constant(ir.VectorType(I32, len(places)), list(places))
    return builder.shuffle_vector(first, second, order)


def spread(context: Value, builder: Value, value: Value, kind: Value, to: LanesType) -> Value:
    """Put a number in every lane. Lanes stay as they are."""
    if isinstance(kind, LanesType):
        return value
    number = context.cast(builder, value, kind, to.element)
    first = builder.insert_element(to.vector(ir.Undefined), number, I32(0))
    return shuffled(builder, first, first, [0] * to.count)


def common_type(*kinds: Value) -> LanesType | None:
    """Return the operands' one type of lanes, or None. Plain numbers may be among them."""
    found = {kind for kind in kinds if not isinstance(kind, types.Number | types.Boolean)}
    return kind if len(found) == 1 and isinstance(kind := found.pop(), LanesType) else None


def call(builder: Value, name: str, result: Value, *arguments: Value) -> Value:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def lane_by_lane(function: Value, emit: Emit, to_mask: bool = False) -> None:
    def typer(left: Value, right: Value) -> Value:
        kind = common_type(left, right)
        return LanesType(types.boolean, kind.count) if kind and to_mask else kind

    def lower(context: Value, builder: Value, signature: Value, values: Value) -> Value:
        kind: Value = common_type(*signature.args)
        operands = zip(values, signature.args, strict=True)
        left, right = (spread(context, builder, *each, kind) for each in operands)
        return emit(builder, left, right, kind.signed)

    type_callable(function)(lambda _: typer)
    for pair in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(function, *pair)(lower)


def comparison(symbol: str) -> Emit:
    return lambda builder, left, right, signed: (
        builder.icmp_signed if signed else builder.icmp_unsigned
    )(symbol, left, right)


def _instruction(name: str, if_unsigned: str = "") -> Emit:
    def emit(builder: Value, left: Value, right: Value, signed: bool) -> Value:
        if isinstance(left.type.element, ir.FloatType):
            return getattr(builder, f"f{name}")(left, right, flags=("contract",))
        return getattr(builder, name if signed else if_unsigned or name)(left, right)

    return emit


for _name in ("add", "sub", "mul", "and_", "or_"):
    lane_by_lane(getattr(operator, _name), _instruction(_name))
lane_by_lane(operator.iadd, _instruction("add"))
lane_by_lane(operator.lshift, _instruction("shl"))
lane_by_lane(operator.rshift, _instruction("ashr", if_unsigned="lshr"))
for _name, _symbol in {"lt": "<", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    lane_by_lane(getattr(operator, _name), comparison(_symbol), to_mask=True)


def _define(function: Value, typer: Value, emit: Value, *others: Value) -> None:
    """Define a function whose first argument is lanes."""
    type_callable(function)(lambda _: typer)
    lower_builtin(function, LanesType, *others)(
        lambda context, builder, signature, values: emit(builder, *values)
    )


def _magnitudes(builder: Value, values: Value) -> Value:
    negative = builder.icmp_signed("<", values, values.type(None))
    return builder.select(negative, builder.neg(values), values)


_define(abs, lambda kind: kind if isinstance(kind, LanesType) else None, _magnitudes)
_define(
    len,
    lambda kind: types.int64 if isinstance(kind, LanesType) else None,
    lambda _, values: ir.IntType(64)(values.type.count),
)
_define(
    operator.getitem,
    lambda kind, index: kind.element if isinstance(kind, LanesType) else None,
    lambda builder, values, index: builder.extract_element(values, index),
    types.Integer,
)

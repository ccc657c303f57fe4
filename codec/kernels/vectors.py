"""A network's layers as LLVM vector code, since LLVM does not find this form in a plain loop."""

from typing import Any, NamedTuple, TypeAlias

from llvmlite import ir
from numba.core import cgutils

LANES = 8  # Every layer's width is a multiple of this.
STRIDE = 4  # Inputs taken in one turn of a loop. Every count of inputs is a multiple of this.

Value: TypeAlias = Any  # llvmlite has no type annotations.

I16, I32 = ir.IntType(16), ir.IntType(32)
_SHORTS, _SUMS = ir.VectorType(I16, LANES), ir.VectorType(I32, LANES)
_SHORT_PAIRS, _LONG_PAIRS = ir.VectorType(I16, 2 * LANES), ir.VectorType(I32, 2 * LANES)


def _constant(values: list[int]) -> Value:
    return ir.Constant(ir.VectorType(I32, len(values)), values)


class Emitter(NamedTuple):
    builder: Value
    has_avx2: bool

    def _load(self, base: Value, offset: int, kind: Value) -> Value:
        place = self.builder.gep(base, [I32(offset)])
        return self.builder.load(self.builder.bitcast(place, kind.as_pointer()), align=2)

    def _multiply_pairs(self, left: Value, right: Value) -> Value:
        """The sums of neighbouring products: one instruction, if LLVM is told which."""
        builder = self.builder
        if self.has_avx2:
            kind = ir.FunctionType(_SUMS, [_SHORT_PAIRS] * 2)
            name = "llvm.x86.avx2.pmadd.wd"
            return builder.call(
                cgutils.get_or_insert_function(builder.module, kind, name), [left, right]
            )
        products = builder.mul(builder.sext(left, _LONG_PAIRS), builder.sext(right, _LONG_PAIRS))
        even, odd = (_constant(list(range(first, 2 * LANES, 2))) for first in (0, 1))
        return builder.add(
            *(builder.shuffle_vector(products, products, half) for half in (even, odd))
        )

    def layer(
        self, weights: Value, source: Value, inputs: Value, width: int, shift: int
    ) -> list[Value]:
        """A layer's sums, rounded and shifted down, plus its biases."""
        builder = self.builder
        totals = {first: cgutils.alloca_once(builder, _SUMS) for first in range(0, width, LANES)}
        for total in totals.values():
            builder.store(_constant([1 << (shift - 1)] * LANES), total)
        with cgutils.for_range(builder, builder.udiv(inputs, I32(STRIDE))) as loop:
            values = builder.gep(source, [builder.mul(loop.index, I32(STRIDE))])
            rows = builder.gep(weights, [builder.mul(loop.index, I32(STRIDE * width))])
            for taken in range(0, STRIDE, 2):
                pair = builder.insert_element(
                    _SUMS(ir.Undefined), self._load(values, taken, I32), I32(0)
                )
                spread = builder.bitcast(
                    builder.shuffle_vector(pair, pair, _constant([0] * LANES)), _SHORT_PAIRS
                )
                for first, total in totals.items():
                    factors = self._load(rows, (taken + 1) * width + 2 * first, _SHORT_PAIRS)
                    builder.store(
                        builder.add(builder.load(total), self._multiply_pairs(factors, spread)),
                        total,
                    )
        return [
            builder.add(
                builder.ashr(builder.load(total), _constant([shift] * LANES)),
                builder.sext(self._load(weights, first, _SHORTS), _SUMS),
            )
            for first, total in totals.items()
        ]

    def store(self, sums: list[Value], target: Value, lowest: int, highest: int) -> None:
        builder, low, high = self.builder, _constant([lowest] * LANES), _constant([highest] * LANES)
        for group, values in enumerate(sums):
            raised = builder.select(builder.icmp_signed("<", values, low), low, values)
            clamped = builder.select(builder.icmp_signed(">", raised, high), high, raised)
            place = builder.bitcast(builder.gep(target, [I32(group * LANES)]), _SHORTS.as_pointer())
            builder.store(builder.trunc(clamped, _SHORTS), place, align=2)

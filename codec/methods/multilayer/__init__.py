"""Meyer, Averbuch and Coifman's layers: coarse wavelets, then what they leave in a best basis."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from skydrip.codec.syntax.varint import Reader, varints

from ...kernels.constants import Longs
from .. import budget, entropy
from ..colour import Components
from ..interface import Method, Payload, PictureSpec
from ..options import Option, Options, Span, Use
from ..quantisers import Reals, dequantise, quantise, read_step, write_step
from . import stream
from .basis import Quadtree, Splits
from .libraries import LIBRARIES, Parts

_NAMES = tuple(LIBRARIES)
_COARSENESS = (1, 2, 4, 8, 16, 32)  # The first layer's step is this many times the second's.
_USUAL = 8  # The libraries are compared at this coarseness.
_ROUNDING = 0.33
_PRICE = 0.13  # A bit is worth this many squared steps.
_FINEST = 0.1
# Steps this near that of wavelets alone mostly fill this much of a budget.
_NEAR, _FULL = 1.5, 0.97


class _Plan(NamedTuple):
    library: str
    coarseness: int


_PLANS = [_Plan(name, coarseness) for name in _NAMES for coarseness in _COARSENESS]


class _Coded(NamedTuple):
    data: bytes
    error: Callable[[], float]  # It returns the squared error.


def _bits(coefficients: Parts, step: float) -> Reals:
    """Estimate what each coefficient costs, in bits and in error."""
    bits: Reals = np.log2(1 + np.square(coefficients * (2 / step)))
    return bits


def _tree(name: str, shape: tuple[int, ...]) -> Quadtree:
    return Quadtree(LIBRARIES[name], LIBRARIES[name].enter(np.zeros(shape)).shape)


def _layer(
    tree: Quadtree, splits: Splits, indices: Longs, step: float, shape: tuple[int, ...]
) -> Components:
    return tree.library.leave(tree.synthesise(dequantise(indices, step), splits), shape[1])


class _Cascade:
    """Codes one picture by any plan and step."""

    def __init__(self, components: Components) -> None:
        self._components, self._trees = components, cache(partial(_tree, shape=components.shape))
        self._first = self._trees("packets")
        self._wavelets = self._first.wavelets()
        self._coefficients = self._first.gather(self._first.expansions(components), self._wavelets)

    def wavelets_alone(self, step: float) -> bytes:
        """Code the step and the coefficients, as a quick guide to the size at that step."""
        coder, indices = entropy.writer(), quantise(self._coefficients, step, _ROUNDING)
        stream.code_coefficients(coder, self._first, self._wavelets, indices)
        return write_step(step)[0] + entropy.finish(coder)

    def code(self, plan: _Plan, step: float) -> _Coded:
        (head, step), coder = write_step(step), entropy.writer()
        indices = quantise(self._coefficients, step * plan.coarseness, _ROUNDING)
        stream.code_coefficients(coder, self._first, self._wavelets, indices)
        smooth = _layer(
            self._first, self._wavelets, indices, step * plan.coarseness, self._components.shape
        )
        tree, residual = self._trees(plan.library), self._components - smooth
        expansions = tree.expansions(tree.library.enter(residual))
        splits = stream.code_splits(coder, tree, tree.best(expansions, partial(_bits, step=step)))
        indices = quantise(tree.gather(expansions, splits), step, _ROUNDING)
        stream.code_coefficients(coder, tree, splits, indices)

        def error() -> float:
            return float(
                np.square(residual - _layer(tree, splits, indices, step, smooth.shape)).sum()
            )

        return _Coded(varints(_PLANS.index(plan)) + head + entropy.finish(coder), error)


def _plan(cascade: _Cascade, step: float, options: Options) -> _Plan:
    """Choose the library first, and then the share of each layer."""

    @cache
    def cost(plan: _Plan) -> float:
        coded = cascade.code(plan, step)
        return coded.error() + _PRICE * step**2 * 8 * len(coded.data)

    names = _NAMES if options["library"] == "best" else (options["library"],)
    shares = _COARSENESS if options["coarseness"] == "best" else (int(options["coarseness"]),)
    usual = _USUAL if _USUAL in shares else shares[0]
    library = min((_Plan(name, usual) for name in names), key=cost).library
    return min((_Plan(library, coarseness) for coarseness in shares), key=cost)


def _encode(
    components: Components, spec: PictureSpec, options: Options, max_bytes: int | None
) -> bytes:
    cascade, finest = _Cascade(components), options["step"] or _FINEST
    if max_bytes is None:
        return cascade.code(_plan(cascade, finest, options), finest).data
    coarsest = max(4 * spec.peak * components[0].size ** 0.5, finest)
    alone = budget.fit(cascade.wavelets_alone, max_bytes, finest, coarsest)
    likely = read_step(Reader(alone, "the step"))
    plan = _plan(cascade, likely, options)

    def fit(low: float, high: float) -> bytes:
        return budget.fit(lambda step: cascade.code(plan, step).data, max_bytes, low, high)

    data = fit(max(likely / _NEAR, finest), likely * _NEAR)
    return data if _FULL * max_bytes <= len(data) <= max_bytes else fit(finest, coarsest)


def _decode(payload: Payload, spec: PictureSpec, options: Options) -> Components:
    reader = Reader(payload.data, "the picture")
    plan = _PLANS[reader.number(len(_PLANS) - 1)]
    step, coder = read_step(reader), entropy.reader(reader.rest())
    first, second = _tree("packets", spec.shape), _tree(plan.library, spec.shape)
    indices = np.zeros(first.shape, np.int64)
    stream.code_coefficients(coder, first, first.wavelets(), indices)
    smooth = _layer(first, first.wavelets(), indices, step * plan.coarseness, spec.shape)
    if options["layer"] == "1":
        return smooth
    splits, indices = stream.code_splits(coder, second), np.zeros(second.shape, np.int64)
    stream.code_coefficients(coder, second, splits, indices)
    texture = _layer(second, splits, indices, step, spec.shape)
    if options["layer"] == "2":
        smooth = np.full((spec.channels, 1, 1), spec.peak / 2)
        smooth[1:3] *= not spec.coloured  # Grey has no colour differences.
    return smooth + texture


METHOD = Method(
    _encode,
    _decode,
    (
        Option("library", ("best", *_NAMES), "best", Use.ENCODE),
        Option("coarseness", ("best", *map(str, _COARSENESS)), "best", Use.ENCODE),
        Option("step", Span(_FINEST, 1e6), None, Use.QUALITY),
        Option("layer", ("all", "1", "2"), "all", Use.DECODE),
    ),
    max_samples=1 << 22,
)

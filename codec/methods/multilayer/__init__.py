"""Meyer, Averbuch and Coifman's layers: coarse wavelets, then what they leave in a best basis."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from skydrip.codec.syntax.varint import Reader, varints

from ...kernels.constants import Longs
from .. import budget, entropy
from ..colour import Planes
from ..interface import Canvas, Method, Payload
from ..options import Option, Options, Span, Use
from ..quantisers import Reals, dequantise, quantise, read_step, write_step
from . import stream
from .basis import Quadtree, Splits
from .libraries import LIBRARIES, Parts

_NAMES = tuple(LIBRARIES)
_COARSENESS = (1, 2, 4, 8, 16, 32)  # The first layer's step over the second's.
_USUAL = 8  # The coarseness at which the libraries are compared.
_ROUNDING = 0.33
_PRICE = 0.13  # Of a bit, in squared steps.
_FINEST = 0.1
# Steps this near that of wavelets alone mostly fill this much of a budget.
_NEAR, _FULL = 1.5, 0.97


class _Plan(NamedTuple):
    library: str
    coarseness: int


_PLANS = [_Plan(name, coarseness) for name in _NAMES for coarseness in _COARSENESS]


class _Coded(NamedTuple):
    data: bytes
    error: Callable[[], float]  # Squared.


def _bits(coefficients: Parts, step: float) -> Reals:
    """About what each coefficient costs, in bits and in error."""
    bits: Reals = np.log2(1 + np.square(coefficients * (2 / step)))
    return bits


def _tree(name: str, shape: tuple[int, ...]) -> Quadtree:
    return Quadtree(LIBRARIES[name], LIBRARIES[name].enter(np.zeros(shape)).shape)


def _layer(
    tree: Quadtree, splits: Splits, indices: Longs, step: float, shape: tuple[int, ...]
) -> Planes:
    return tree.library.leave(tree.synthesise(dequantise(indices, step), splits), shape[1])


class _Cascade:
    """Codes one picture by any plan and step."""

    def __init__(self, planes: Planes) -> None:
        self._planes, self._trees = planes, cache(partial(_tree, shape=planes.shape))
        self._first = self._trees("packets")
        self._wavelets = self._first.wavelets()
        self._coefficients = self._first.gather(self._first.expansions(planes), self._wavelets)

    def wavelets_alone(self, step: float) -> bytes:
        """The step and the coefficients: a quick guide to the size at that step."""
        coder, indices = entropy.writer(), quantise(self._coefficients, step, _ROUNDING)
        stream.code_coefficients(coder, self._first, self._wavelets, indices)
        return write_step(step)[0] + entropy.finish(coder)

    def code(self, plan: _Plan, step: float) -> _Coded:
        (head, step), coder = write_step(step), entropy.writer()
        indices = quantise(self._coefficients, step * plan.coarseness, _ROUNDING)
        stream.code_coefficients(coder, self._first, self._wavelets, indices)
        smooth = _layer(
            self._first, self._wavelets, indices, step * plan.coarseness, self._planes.shape
        )
        tree, residual = self._trees(plan.library), self._planes - smooth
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
    """The library first, and then the share of each layer."""

    @cache
    def cost(plan: _Plan) -> float:
        coded = cascade.code(plan, step)
        return coded.error() + _PRICE * step**2 * 8 * len(coded.data)

    names = _NAMES if options["library"] == "best" else (options["library"],)
    shares = _COARSENESS if options["coarseness"] == "best" else (int(options["coarseness"]),)
    usual = _USUAL if _USUAL in shares else shares[0]
    library = min((_Plan(name, usual) for name in names), key=cost).library
    return min((_Plan(library, coarseness) for coarseness in shares), key=cost)


def _encode(planes: Planes, canvas: Canvas, options: Options, max_bytes: int | None) -> bytes:
    cascade, finest = _Cascade(planes), options["step"] or _FINEST
    if max_bytes is None:
        return cascade.code(_plan(cascade, finest, options), finest).data
    coarsest = max(4 * canvas.peak * planes[0].size ** 0.5, finest)
    alone = budget.fit(cascade.wavelets_alone, max_bytes, finest, coarsest)
    likely = read_step(Reader(alone, "the step"))
    plan = _plan(cascade, likely, options)

    def fit(low: float, high: float) -> bytes:
        return budget.fit(lambda step: cascade.code(plan, step).data, max_bytes, low, high)

    data = fit(max(likely / _NEAR, finest), likely * _NEAR)
    return data if _FULL * max_bytes <= len(data) <= max_bytes else fit(finest, coarsest)


def _decode(payload: Payload, canvas: Canvas, options: Options) -> Planes:
    reader = Reader(payload.data, "the picture")
    plan = _PLANS[reader.number(len(_PLANS) - 1)]
    step, coder = read_step(reader), entropy.reader(reader.rest())
    first, second = _tree("packets", canvas.shape), _tree(plan.library, canvas.shape)
    indices = np.zeros(first.shape, np.int64)
    stream.code_coefficients(coder, first, first.wavelets(), indices)
    smooth = _layer(first, first.wavelets(), indices, step * plan.coarseness, canvas.shape)
    if options["layer"] == "1":
        return smooth
    splits, indices = stream.code_splits(coder, second), np.zeros(second.shape, np.int64)
    stream.code_coefficients(coder, second, splits, indices)
    texture = _layer(second, splits, indices, step, canvas.shape)
    if options["layer"] == "2":
        smooth = np.full((canvas.channels, 1, 1), canvas.peak / 2)
        smooth[1:3] *= not canvas.coloured  # Grey has no colour differences.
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

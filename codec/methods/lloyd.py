"""Codes subbands through Lloyd-Max quantisers, which are fitted to each and sent with it."""

from typing import NamedTuple

import numpy as np

from skydrip.imaging.errors import DamagedError

from ..kernels.constants import Longs
from ..kernels.rangecoder import RangeCoder
from . import entropy
from .quantisers import Reals, lloyd_max

_FINE = 16  # Quantiser levels are sent in this many parts of a step.
_PRICE = 0.11  # One bit is worth this squared error, in steps.
_ROUNDS = 6
_MOST_LEVELS = 1 << 22  # It limits the quantiser levels above zero.


class Quantiser(NamedTuple):
    """A quantiser that is symmetric about zero. Both fields are ascending magnitudes, in steps."""

    thresholds: Reals
    levels: Reals  # They leave out the zero.


def with_levels(sizes: Reals, count: int) -> Quantiser:
    """Design the quantiser of least squared error for an odd number of levels."""
    levels = np.sort(lloyd_max(np.concatenate([sizes, -sizes]), count))[count // 2 + 1 :]
    return Quantiser(levels - np.diff(levels, prepend=0) / 2, levels)


def at_a_price(sizes: Reals) -> Quantiser:
    """Run Lloyd's rounds from uniform levels, with each threshold moved toward the rarer level."""
    ordered = np.sort(sizes)
    sums = np.concatenate([[0], ordered.cumsum()])
    thresholds = np.arange(0.6, min(ordered[-1], _MOST_LEVELS))
    for _ in range(_ROUNDS):
        edges = np.unique(np.append(np.searchsorted(ordered, thresholds), ordered.size))
        counts = np.diff(edges)
        levels = np.diff(sums[edges]) / counts
        gaps = np.maximum(np.diff(levels, prepend=0), 1 / _FINE)
        # A level other than zero also costs its sign.
        dearer = np.diff(-np.log2(counts), prepend=-np.log2(2 * edges[0] + 1))
        shifts = (_PRICE * dearer / gaps**2).clip(-1, 2)
        thresholds = np.sort(levels + gaps * (shifts - 1) / 2)
    return Quantiser(thresholds, levels)


class SubbandCoder:
    """Writes or reads subbands in turn. A reader passes zeros of the right shape as values."""

    def __init__(self, coder: RangeCoder, level_count: int | None = None) -> None:
        self._coder, self._level_count = coder, level_count
        self._models = entropy.contexts(entropy.SUBBAND)
        self._tables = entropy.contexts(2 * entropy.INTEGER)

    def exactly(self, values: Reals, hints: Longs) -> Longs:
        indices = values.astype(np.int64, order="C")
        entropy.code_subband(self._coder, self._models, np.ascontiguousarray(hints), indices)
        return indices

    def quantised(self, values: Reals, step: float, hints: Longs) -> tuple[Reals, Longs]:
        """Code a subband. Return what a reader gets, and indices that may hint at another's."""
        sizes = np.abs(values) / step
        quantiser = self._design(sizes.ravel())
        levels = self._code_levels(quantiser.levels)
        if len(levels) == 1:
            return np.zeros(values.shape), np.zeros(values.shape, np.int64)
        ranks = np.searchsorted(quantiser.thresholds, sizes, "right")
        indices = self.exactly(np.sign(values) * ranks, hints)
        return np.sign(indices) * step * levels.take(np.abs(indices), mode="clip"), indices

    def _design(self, sizes: Reals) -> Quantiser:
        if not sizes.any():
            return Quantiser(np.zeros(0), np.zeros(0))
        return with_levels(sizes, self._level_count) if self._level_count else at_a_price(sizes)

    def _code_levels(self, levels: Reals) -> Reals:
        count = np.array([len(levels)], np.int64)
        entropy.code_integers(self._coder, self._tables, np.zeros_like(count), count)
        if not 0 <= count[0] <= _MOST_LEVELS:
            raise DamagedError("the file is damaged: a quantiser has too many levels")
        gaps = np.zeros(count[0], np.int64)
        gaps[: len(levels)] = np.diff(np.rint(levels * _FINE), prepend=0) - _FINE
        entropy.code_integers(self._coder, self._tables, np.ones_like(gaps), gaps)
        return np.concatenate([[0], (gaps + _FINE).cumsum() / _FINE])

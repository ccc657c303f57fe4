"""Maps between subtrees of wavelet coefficients: each is a multiple of one a level higher."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.constants import Longs
from ..quantisers import Reals

Trees = Reals  # It is one level of every subtree, as [group, subtree, coefficient].

FACTOR_STEP, MOST_FACTOR = 1 / 32, 63
_MOST_INDEX_BITS = 10
_TINY = 1e-9


class Maps(NamedTuple):
    """Both fields are [group, child]. A factor of zero leaves the child's subtree empty."""

    parents: Longs
    factors: Longs  # They are in steps.


class Forest(NamedTuple):
    """The subtrees rooted in the parent level, and those of the child level below it.

    A group is a subband of a channel, or all three if they are fitted `together`.
    """

    rows: int  # These count parents. Subbands are padded with zeros to a multiple of them.
    columns: int
    height: int  # A child's subtree has this many levels.
    together: bool

    @property
    def index_bits(self) -> int:
        """A child chooses among 2 ** this parents around its own. A small subtree needs few."""
        every = (self.rows * self.columns - 1).bit_length()
        return min(every, 2 * self.height + 4, _MOST_INDEX_BITS)

    def windows(self) -> Longs:
        """Return the first parent that each child may choose."""
        y, x = np.indices((2 * self.rows, 2 * self.columns)).reshape(2, -1) // 2
        first: Longs = (y * self.columns + x) >> self.index_bits << self.index_bits
        return first

    def level(self, subbands: Sequence[Reals], depth: int) -> Reals:
        """Pad a level to [channel, subband, row, column]. The parent level has a depth of 0."""
        padded = np.zeros((len(subbands[0]), 3, self.rows << depth, self.columns << depth))
        for index, subband in enumerate(subbands):
            padded[:, index, : subband.shape[1], : subband.shape[2]] = subband
        return padded

    def trees(self, level: Reals, side: int) -> Trees:
        """Cut a level into squares."""
        subbands, (rows, columns) = 3 if self.together else 1, level.shape[2:]
        squares = level.reshape(-1, subbands, rows // side, side, columns // side, side)
        return squares.transpose(0, 2, 4, 1, 3, 5).reshape(len(squares), -1, subbands * side**2)

    def _joined(self, trees: Trees, side: int) -> Reals:
        rows, columns = 2 * self.rows, 2 * self.columns
        squares = trees.reshape(len(trees), rows, columns, -1, side, side)
        return squares.transpose(0, 3, 1, 4, 2, 5).reshape(-1, 3, rows * side, columns * side)

    def whole(self, levels: Sequence[Reals]) -> Trees:
        """Return the subtrees rooted in the first of `levels`."""
        return np.concatenate([self.trees(each, 1 << k) for k, each in enumerate(levels)], 2)

    def grow(self, parent_level: Reals, maps: Maps) -> list[Reals]:
        """Grow the attractor from the parent level down. Each round of maps settles one level."""
        levels = [parent_level]
        for depth in range(self.height):
            copies = chosen(self.trees(levels[-1], 1 << depth), maps.parents)
            levels.append(
                self._joined(copies * (FACTOR_STEP * maps.factors[..., None]), 1 << depth)
            )
        return levels


def chosen(parents: Trees, choices: Longs) -> Trees:
    return parents[np.arange(len(parents))[:, None], choices]


def fit(products: Reals, energies: Reals) -> tuple[Reals, Reals]:
    """Return the least-squares factor in whole steps, and the squared error that it saves."""
    factors = np.rint(products / (FACTOR_STEP * energies + _TINY)).clip(-MOST_FACTOR, MOST_FACTOR)
    return factors, FACTOR_STEP * factors * (2 * products - FACTOR_STEP * factors * energies)


def best_parents(forest: Forest, parents: Trees, children: Trees) -> Longs:
    """Search all of each child's window for its best parent."""
    best, windows = np.zeros(children.shape[:2], np.int64), forest.windows()
    order = np.argsort(windows, kind="stable")
    for asking in np.split(order, np.flatnonzero(np.diff(windows[order])) + 1):
        first = windows[asking[0]]
        for group, offered in enumerate(parents[:, first : first + (1 << forest.index_bits)]):
            _, savings = fit(children[group, asking] @ offered.T, np.square(offered).sum(1))
            best[group, asking] = first + savings.argmax(1)
    return best

"""One basis out of a library, and Coifman and Wickerhauser's search for the best."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.constants import Longs
from ..quantisers import Reals
from .libraries import Library, Parts

Flags = NDArray[np.bool_]
Splits = list[Flags]  # For each level but the last, it says which [row, column] nodes are split.

_SMALLEST = 8  # A side no longer than this is not split.
_NODE_COST = 0.5  # A node's entry in the tree costs this many bits.


class Grid(NamedTuple):
    """The edges of one level's nodes."""

    rows: Longs
    columns: Longs

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows) - 1, len(self.columns) - 1

    def spread(self, flags: Flags) -> Flags:
        """Spread flags from nodes to their samples."""
        return flags.repeat(np.diff(self.rows), 0).repeat(np.diff(self.columns), 1)

    def sums(self, values: Reals) -> Reals:
        return np.add.reduceat(np.add.reduceat(values, self.columns[:-1], 1), self.rows[:-1], 0)


def _halved(edges: Longs) -> Longs:
    """Halve each node. The low half, which is second in an odd node, gets the odd sample."""
    sizes = np.diff(edges)
    middles = edges[:-1] + (sizes + 1 - np.arange(len(sizes)) % 2) // 2
    return np.sort(np.concatenate([edges, middles]))


def _along(
    parts: Parts, axis: int, edges: Longs, change: Callable[[Reals, int, bool], Reals]
) -> Parts:
    """Apply `change` to every node's lines, those of one size and parity at a time."""
    lines, sizes = np.moveaxis(parts, axis, 0).copy(), np.diff(edges)
    kinds = 2 * sizes + np.arange(len(sizes)) % 2
    for kind in np.unique(kinds).tolist():
        size, odd = divmod(kind, 2)
        places = edges[:-1][kinds == kind] + np.arange(size)[:, None]
        lines[places] = change(lines[places], (size + 1 - odd) // 2, bool(odd))
    return np.moveaxis(lines, 0, axis)


class Quadtree:
    """A library's nodes over parts of one size."""

    def __init__(self, library: Library, shape: tuple[int, ...]) -> None:
        self.library, self.shape = library, shape
        depths = [((side - 1) // _SMALLEST).bit_length() for side in shape[1:]]
        sides = []
        for side, depth in zip(shape[1:], depths, strict=True):
            edges, waits = [np.array([0, side])], (max(depths) - depth) * library.square
            for level in range(max(depths)):
                edges.append(_halved(edges[-1]) if 0 <= level - waits < depth else edges[-1])
            sides.append(edges)
        self.grids = [Grid(*edges) for edges in zip(*sides, strict=True)]

    def too_large(self, level: int) -> bool:
        return max(int(np.diff(edges).max()) for edges in self.grids[level]) > self.library.largest

    def children(self, level: int, flags: Flags) -> Flags:
        rows, columns = np.floor_divide(self.grids[level + 1].shape, flags.shape)
        return flags.repeat(rows, 0).repeat(columns, 1)

    def leaves(self, splits: Splits) -> Iterator[Flags]:
        """Yield the nodes that make up the basis, level by level."""
        alive = np.ones((1, 1), bool)
        for level, split in enumerate(splits):
            yield alive & ~split
            alive = self.children(level, alive & split)
        yield alive

    def wavelets(self) -> Splits:
        """Return the wavelet basis, in which only the lowest subband is split."""
        return [np.indices(grid.shape).sum(0) == 0 for grid in self.grids[:-1]]

    def _cross(
        self, parts: Parts, level: int, change: Callable[[Reals, int, bool], Reals]
    ) -> Parts:
        """Apply `change` between a level and the next."""
        for axis, edges, finer in zip((1, 2), *self.grids[level : level + 2], strict=True):
            if len(finer) > len(edges):
                parts = _along(parts, axis, edges, change)
        return parts

    def _within(self, parts: Parts, level: int, change: Callable[[Reals], Reals]) -> Parts:
        for axis, edges in enumerate(self.grids[level] if self.library.expands else (), 1):
            parts = _along(parts, axis, edges, lambda lines, *_: change(lines))
        return parts

    def expansions(self, parts: Parts) -> list[Parts | None]:
        """List the coefficients of every node by level, except for nodes that are too large."""
        levels = []
        for level in range(len(self.grids)):
            if level:
                parts = self._cross(parts, level - 1, self.library.split)
            expand = self.library.expand
            levels.append(None if self.too_large(level) else self._within(parts, level, expand))
        return levels

    def best(self, expansions: list[Parts | None], cost: Callable[[Parts], Reals]) -> Splits:
        """From the bottom up, split a node if its children cost less. `cost` is per coefficient."""
        own = [
            np.full(grid.shape, np.inf) if each is None else grid.sums(cost(each).sum(0))
            for grid, each in zip(self.grids, expansions, strict=True)
        ]
        splits, least = Splits(), own[-1]
        for whole in reversed(own[:-1]):
            rows, columns = whole.shape
            children = (
                (least + _NODE_COST).reshape(rows, len(least) // rows, columns, -1).sum((1, 3))
            )
            splits.insert(0, children < whole)
            least = np.minimum(children, whole)
        return splits

    def gather(self, expansions: list[Parts | None], splits: Splits) -> Parts:
        coefficients = np.empty(self.shape)
        for grid, each, leaves in zip(self.grids, expansions, self.leaves(splits), strict=True):
            if each is not None:
                np.copyto(coefficients, each, where=grid.spread(leaves))
        return coefficients

    def synthesise(self, coefficients: Parts, splits: Splits) -> Parts:
        parts = np.zeros(self.shape)
        for level, leaves in reversed(list(enumerate(self.leaves(splits)))):
            if leaves.any():
                restored = self._within(coefficients, level, self.library.restore)
                parts = np.where(self.grids[level].spread(leaves), restored, parts)
            if level:
                parts = self._cross(parts, level - 1, self.library.merge)
        return parts

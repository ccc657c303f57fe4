"""Cuts a component into ever smaller pieces, and chooses where to stop."""

from collections.abc import Callable
from math import log2
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.constants import Longs
from ..quantisers import Reals
from .domains import FIELDS, Lattice, Maps
from .pieces import Corners, survey
from .search import best_maps

Flags = NDArray[np.bool_]

UNCUT = -1
_DEEPEST = 64
_LEAST_MAPPED = 12  # A piece of fewer pixels costs less than a map does.
_FLAT_BITS, _MAP_BITS = 5.0, 8.5  # These estimate any piece, and a map besides its site.


class Partition(NamedTuple):
    """A cut is a number below the piece's `ways`."""

    roots: Callable[[int, int], Corners]  # It takes the height and width.
    ways: Callable[[Corners], Longs]
    choose: Callable[[Corners, Reals], Longs]  # It also takes the component.
    cut: Callable[[Corners, Longs], Corners]  # It returns [piece, part, corner, 2].
    kinds: tuple[int, ...]  # These are the kinds of domain.


class Level(NamedTuple):
    """The pieces at one depth of the tree."""

    corners: Corners
    parents: Longs  # These are positions in the level above.
    areas: Reals
    means: Reals
    errors: Reals  # These are the squared errors if the pieces are left flat.
    ways: Longs  # It is zero where no cut is allowed.

    @classmethod
    def of(
        cls, partition: Partition, corners: Corners, parents: Longs, component: Reals, depth: int
    ) -> "Level":
        """Make a level. Pieces that hold no pixel are dropped."""
        areas, means, errors = survey(corners, component)
        ways = np.where((areas > 1) & (depth < _DEEPEST), partition.ways(corners), 0)
        held = areas > 0
        return cls(corners[held], parents[held], areas[held], means[held], errors[held], ways[held])

    @classmethod
    def top(cls, partition: Partition, component: Reals) -> "Level":
        roots = partition.roots(*component.shape)
        return cls.of(partition, roots, np.zeros(len(roots), np.int64), component, 0)

    def below(self, partition: Partition, cuts: Longs, component: Reals, depth: int) -> "Level":
        parents = np.flatnonzero(cuts != UNCUT)
        parts = partition.cut(self.corners[parents], cuts[parents])
        corners = parts.reshape(-1, *parts.shape[2:])
        return Level.of(partition, corners, parents.repeat(parts.shape[1]), component, depth)


class Pruned(NamedTuple):
    cuts: list[Longs]  # There is an array for each level.
    corners: Corners  # This and the fields below describe the pieces that are left uncut.
    means: Reals
    maps: Maps


class Tree:
    """Every piece that an encoding might use, with its best map."""

    def __init__(
        self, component: Reals, partition: Partition, classes: int, most_cuts: int, tolerance: float
    ) -> None:
        """Only the `most_cuts` least flat pieces are cut, and none within `tolerance` of flat."""
        self.levels, self.cuts = [Level.top(partition, component)], list[Longs]()
        worst, least = np.empty(0), 0.0
        while len((level := self.levels[-1]).corners):
            worst = np.concatenate([worst[worst >= least], level.errors])
            if len(worst) > most_cuts:
                least = float(np.partition(worst, -most_cuts)[-most_cuts])
            rough = (level.errors > tolerance**2 * level.areas) & (level.errors >= least)
            cuts, chosen = np.full(len(rough), UNCUT), rough & (level.ways > 0)
            cuts[chosen] = partition.choose(level.corners[chosen], component)
            self.cuts.append(cuts)
            self.levels.append(level.below(partition, cuts, component, len(self.levels)))
        self.levels.pop()
        every = Level(*map(np.concatenate, zip(*self.levels, strict=True)))
        rough = (every.errors > tolerance**2 * every.areas) & (every.errors >= least)
        rough &= every.areas >= _LEAST_MAPPED
        maps, gains = np.zeros((len(rough), FIELDS), np.int64), np.zeros(len(rough))
        maps[rough], gains[rough] = best_maps(
            component, every.corners[rough], partition.kinds, classes
        )
        starts = np.cumsum([len(cuts) for cuts in self.cuts])[:-1]
        self.maps, self.gains = np.split(maps, starts), np.split(gains, starts)
        self.map_bits = _MAP_BITS + log2(
            Lattice.over(*component.shape).sites * len(partition.kinds) / 2
        )

    def within(self, tolerance: float) -> Pruned:
        """Cut each piece whose best map leaves a root mean square error above `tolerance`."""
        excess = [level.errors - tolerance**2 * level.areas for level in self.levels]
        split = [over > gains for over, gains in zip(excess, self.gains, strict=True)]
        return self._prune(split, [over > 0 for over in excess])

    def at_price(self, price: float) -> Pruned:
        """Prune for the least squared error, when a bit counts as an error of `price`."""
        split, mapped = list[Flags](), list[Flags]()
        parents, costs = np.empty(0, np.int64), np.empty(0)
        for level, gains in zip(self.levels[::-1], self.gains[::-1], strict=True):
            saving = np.maximum(gains - price * self.map_bits, 0)
            kept = level.errors + price * _FLAT_BITS - saving
            parts = np.bincount(parents, costs, len(kept))
            parts = np.where(parts > 0, parts + price * np.log2(2 * level.ways.clip(1)), np.inf)
            split.insert(0, parts < kept)
            mapped.insert(0, saving > 0)
            parents, costs = level.parents, np.minimum(parts, kept)
        return self._prune(split, mapped)

    def _prune(self, split: list[Flags], mapped: list[Flags]) -> Pruned:
        cuts, leaves, opened = [], [], np.ones(1, bool)
        for depth, level in enumerate(self.levels):
            alive = opened[level.parents]
            opened = alive & split[depth] & (self.cuts[depth] != UNCUT)
            cuts.append(np.where(opened, self.cuts[depth], UNCUT)[alive])
            leaf = alive & ~opened
            maps = self.maps[depth][leaf] * mapped[depth][leaf, None]
            leaves.append((level.corners[leaf], level.means[leaf], maps))
        return Pruned(cuts, *map(np.concatenate, zip(*leaves, strict=True)))

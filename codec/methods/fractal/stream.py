"""A component's bits: the cuts level by level, then the maps, then each piece's brightness.

Each routine writes what it is given, or reads in its place.
"""

from collections.abc import Iterable

import numpy as np

from ...kernels.casts import int64
from ...kernels.constants import Longs
from ...kernels.jit import kernel
from ...kernels.rangecoder import EVEN, RangeCoder, code_bit
from .. import entropy
from ..entropy import INTEGER, Contexts, code_integer, half_octaves
from .domains import CONTRAST, FLIPS, KIND, MOST_CONTRAST, SITE, Lattice, Maps
from .pieces import Corners, boxes_of
from .tree import UNCUT, Flags, Level, Partition

_SIZE_CLASSES = 16
_SPREAD_CLASSES = 8


@kernel
def _code_uniform(coder: RangeCoder, counts: Longs, values: Longs) -> None:
    """Code values that are each uniform below their count."""
    for index in range(values.size):
        low, high = int64(0), counts[index]
        while high - low > 1:
            middle = (low + high) // 2
            chance = EVEN * (high - middle) // (high - low)
            if code_bit(coder, chance, int64(values[index] >= middle)):
                low = middle
            else:
                high = middle
        values[index] = low


def _uniform(coder: RangeCoder, counts: Longs | int, values: Longs) -> Longs:
    values = values.copy()
    _code_uniform(coder, counts + 0 * values, values)
    return values


def _adaptive(
    coder: RangeCoder, depth: int, values: Longs | Flags, models: Contexts, classes: Longs
) -> Longs:
    symbols = values.astype(np.int64)
    entropy.code_symbols(coder, models, depth, classes, symbols)
    return symbols


def _size_classes(areas: Longs) -> Longs:
    return np.minimum(np.frexp(areas)[1], _SIZE_CLASSES - 1).astype(np.int64)


def code_cuts(
    coder: RangeCoder, partition: Partition, shape: tuple[int, ...], given: Iterable[Longs] = ()
) -> Corners:
    """Code the cuts, and return the pieces that are left uncut."""
    blank, models, given = np.zeros(shape), entropy.contexts(2 * _SIZE_CLASSES), iter(given)
    level, leaves = Level.top(partition, blank), []
    while len(level.corners):
        cuts, free = next(given, np.full(len(level.corners), UNCUT)).copy(), level.ways > 0
        classes = _size_classes(level.areas[free].astype(np.int64))
        free[free] = _adaptive(coder, 1, cuts[free] != UNCUT, models, classes)
        cuts[free] = _uniform(coder, level.ways[free], cuts[free])
        leaves.append(level.corners[~free])
        level = level.below(partition, cuts, blank, len(leaves))
    return np.concatenate(leaves)


def reading_order(corners: Corners) -> Longs:
    return np.lexsort(boxes_of(corners).T[1::-1])


def code_maps(coder: RangeCoder, lattice: Lattice, areas: Longs, maps: Maps) -> None:
    models = entropy.contexts(2 * _SIZE_CLASSES)
    mapped = _adaptive(coder, 1, maps[:, CONTRAST] != 0, models, _size_classes(areas)) > 0
    contrasts, kinds, flips, sites = maps[mapped].T
    alike = np.zeros(len(sites), np.int64)
    contrasts = _adaptive(coder, 5, contrasts + MOST_CONTRAST, entropy.contexts(32), alike)
    maps[mapped, CONTRAST] = np.minimum(contrasts - MOST_CONTRAST, MOST_CONTRAST)
    maps[mapped, KIND] = _adaptive(coder, 3, kinds, entropy.contexts(8), alike)
    maps[mapped, FLIPS] = _uniform(coder, 4, flips)
    maps[mapped, SITE] = _uniform(coder, lattice.sites, sites)


@kernel
def _code_indices(
    coder: RangeCoder, models: Contexts, starts: Longs, earlier: Longs, steps: Longs, indices: Longs
) -> None:
    for piece in range(indices.size):
        count, total, apart = starts[piece + 1] - starts[piece], 0, 0
        for index in range(starts[piece], starts[piece + 1]):
            total += indices[earlier[index]] * steps[earlier[index]]
        mean = total // max(count, 1)
        for index in range(starts[piece], starts[piece + 1]):
            apart += abs(indices[earlier[index]] * steps[earlier[index]] - mean)
        spread = half_octaves(abs(apart) // (max(count, 1) * steps[piece]))
        first = min(spread, _SPREAD_CLASSES - 1) * INTEGER
        guess = (mean + steps[piece] // 2) // steps[piece]
        indices[piece] = guess + code_integer(coder, models, first, indices[piece] - guess)


def code_brightness(coder: RangeCoder, owners: Longs, steps: Longs, indices: Longs) -> None:
    """Code `indices`, in `steps`, each predicted from the earlier pieces along its border."""
    one = np.concatenate([owners[1:].ravel(), owners[:, 1:].ravel()])
    other = np.concatenate([owners[:-1].ravel(), owners[:, :-1].ravel()])
    one, other = one[border := one != other], other[border]
    later, earlier = np.maximum(one, other), np.minimum(one, other)
    starts = np.concatenate([[0], np.bincount(later, minlength=len(indices)).cumsum()])
    models = entropy.contexts(_SPREAD_CLASSES * INTEGER)
    _code_indices(coder, models, starts, earlier[np.argsort(later, kind="stable")], steps, indices)

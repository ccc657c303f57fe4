"""The thesis's simple coder: the coarse levels are stored, and maps predict all the rest."""

import numpy as np

from skydrip.codec.syntax.varint import Reader, varints

from ...kernels.constants import Longs
from ...kernels.rangecoder import RangeCoder
from .. import entropy
from ..context_bitplane.planes import Tree
from ..quantisers import Reals, dequantise, quantise, read_step, write_step
from .subtrees import Forest, Maps, best_parents, chosen, fit

_ROUNDING = 0.38
_PRICE = 0.13  # A bit is worth this many squared steps.
_FACTOR_BITS = 7
_ROUNDS = 2  # The factors are fitted again this often, to what the decoder will have.


def tallest(tree: Tree) -> int:
    """Return the most levels in a child's subtree, which must fit the picture's shorter side."""
    along, down, _ = tree[-1]
    return max(1, int(min(along.shape[1], down.shape[2]) - 1).bit_length())


def _forest(tree: Tree, height: int, together: bool) -> Forest:
    along, down, _ = tree[-height - 1]
    return Forest(along.shape[1], down.shape[2], height, together)


def _code_stored(coder: RangeCoder, levels: list[list[Longs]]) -> None:
    """Code each subband given its parent, and the low subband as differences along its rows."""
    low, models = levels[0][0], entropy.contexts(entropy.SUBBAND)
    changes = np.diff(low.ravel(), prepend=0)
    entropy.code_integers(coder, entropy.contexts(entropy.INTEGER), 0 * changes, changes)
    low[:] = changes.cumsum().reshape(low.shape)
    for depth, subbands in enumerate(levels[1:], 1):
        for index, subband in enumerate(subbands):
            hints = np.zeros_like(subband)
            if depth > 1:
                above = 2 * levels[depth - 1][index].repeat(2, 1).repeat(2, 2)
                above = above[:, : subband.shape[1], : subband.shape[2]]
                hints[:, : above.shape[1], : above.shape[2]] = above
            for hint, channel in zip(hints, subband, strict=True):
                entropy.code_subband(coder, models, hint, channel)


def _code_maps(coder: RangeCoder, forest: Forest, maps: Maps) -> None:
    shape = len(maps.factors), 2 * forest.rows, 2 * forest.columns
    models = entropy.contexts(entropy.SUBBAND)
    for factors in maps.factors.reshape(shape):
        entropy.code_subband(coder, models, 0 * factors, factors)
    used, windows = maps.factors != 0, np.broadcast_to(forest.windows(), maps.factors.shape)
    indices, bits = (maps.parents - windows)[used], forest.index_bits
    entropy.code_symbols(coder, entropy.contexts(1 << bits), bits, 0 * indices, indices)
    maps.parents[used] = np.minimum(windows[used] + indices, forest.rows * forest.columns - 1)


class Encoder:
    """Codes subtrees of one height. Parents are chosen once, on the original, as in a collage."""

    def __init__(self, tree: Tree, height: int, together: bool) -> None:
        self._stored, self._forest = tree[:-height], _forest(tree, height, together)
        forest = self._forest
        levels = [
            forest.level(subbands, depth) for depth, subbands in enumerate(tree[-height - 1 :])
        ]
        parents, self._children = forest.whole(levels[:-1]), forest.whole(levels[1:])
        self._choices = best_parents(forest, parents, self._children)
        self._collage = self._fit(parents)

    def _fit(self, parents: Reals) -> tuple[Reals, Reals]:
        copies = chosen(parents, self._choices)
        return fit((copies * self._children).sum(2), np.square(copies).sum(2))

    def encode(self, step: float) -> bytes:
        """Code at one step. A map is kept only if it pays for its bits at this step."""
        (head, step), coder, forest = write_step(step), entropy.writer(), self._forest
        stored = [
            [quantise(subband, step, _ROUNDING) for subband in level] for level in self._stored
        ]
        _code_stored(coder, stored)
        roots = forest.level([dequantise(subband, step) for subband in stored[-1]], 0)
        cost = _PRICE * step**2 * (forest.index_bits + _FACTOR_BITS)

        def paying(factors: Reals, savings: Reals) -> Maps:
            return Maps(self._choices.copy(), (factors * (savings > cost)).astype(np.int64))

        maps = paying(*self._collage)
        for _ in range(_ROUNDS):
            maps = paying(*self._fit(forest.whole(forest.grow(roots, maps)[:-1])))
        _code_maps(coder, forest, maps)
        return varints(2 * (forest.height - 1) + forest.together) + head + entropy.finish(coder)


def decode(data: bytes, like: Tree) -> Tree:
    """Decode a tree. `like` gives the shapes of the subbands."""
    reader = Reader(data, "the picture")
    shorter, together = divmod(reader.number(2 * tallest(like) - 1), 2)
    forest, step = _forest(like, shorter + 1, bool(together)), read_step(reader)
    coder = entropy.reader(reader.rest())
    indices = [
        [np.zeros(subband.shape, np.int64) for subband in each] for each in like[: -forest.height]
    ]
    _code_stored(coder, indices)
    stored = [[dequantise(subband, step) for subband in level] for level in indices]
    groups = len(like[0][0]) * (1 if together else 3)
    maps = Maps(*np.zeros((2, groups, 4 * forest.rows * forest.columns), np.int64))
    _code_maps(coder, forest, maps)
    grown = forest.grow(forest.level(stored[-1], 0), maps)[1:]
    return stored + [
        [
            level[:, index, : subband.shape[1], : subband.shape[2]]
            for index, subband in enumerate(subbands)
        ]
        for level, subbands in zip(grown, like[-forest.height :], strict=True)
    ]

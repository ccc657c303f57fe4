"""The embedded coder of a tree of wavelet coefficients. Any prefix of its bytes decodes.

A tree lists its levels from coarse to fine, with the low subband alone in the first. For a picture,
that is `[[low], *details]` of `filters.analyse`. A subband is [channel, row, column], or [channel,
frame, row, column].
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain

import numpy as np

from skydrip.codec.syntax.varint import Reader, TruncatedError

from ...kernels.rangecoder import RangeCoder
from .. import entropy
from ..quantisers import Reals, read_step, write_step
from .passes import CONTEXTS, Relatives, Subband, code_plane

Tree = Sequence[Sequence[Reals]]

_PLANES = 36
_FINEST = 2.0**-6  # No threshold is lower, because by then a picture is exact.
_FINE = 1.0  # No picture is likely to be exact before the threshold is this low.
# This many scales are tried in one octave, since bytes do most good if they run out as a plane
# ends.
_SCALES = 4
_CENTRE = 0.42  # A first interval's estimate lies here, as small magnitudes are likelier.
_MARGIN = 1.01  # Storing the scale must not bring it below the largest coefficient.
_LOOKAHEAD = bytes(3)  # A reader trusts nothing that it decoded from past the end.
# These bytes, with two bits a plane for each coefficient, are more than any tree takes.
_SPARE = 64
_NO_SUBBAND = np.zeros((1, 1, 1), np.uint8)


def encode(
    tree: Tree,
    budget: int | None,
    *,
    neighbours: bool = True,
    enough: Callable[[Tree], bool] = lambda _: False,
) -> bytes:
    """Code at most `budget` bytes. It ends sooner once what a reader would have is `enough`."""
    largest = max(np.abs(subband).max(initial=_FINEST) for subband in chain(*tree))
    most = _SPARE + _PLANES * sum(subband.size for subband in chain(*tree)) // 4
    room = most if budget is None else min(budget, most)
    best = (np.inf, 0, b"")
    for trial in range(_SCALES):
        head, scale = write_step(largest * _MARGIN * 2 ** (trial / _SCALES))
        if room <= len(head) + len(_LOOKAHEAD):
            break
        coder = entropy.writer(room - len(head))
        state = _State(tree, scale)
        for plane in state.code(coder, neighbours):
            state.ended = state.unit * 2**plane <= _FINE and enough(state.tree())
        data = (head + coder.finish() + _LOOKAHEAD)[:room]
        best = min(best, (0 if state.ended else _error(tree, state.tree()), len(data), data))
    return best[-1]


def _error(tree: Tree, other: Tree) -> float:
    pairs = zip(chain(*tree), chain(*other), strict=True)
    return sum(float(np.square(subband - twin).sum()) for subband, twin in pairs)


def decode(data: bytes, like: Tree, *, neighbours: bool = True) -> Tree:
    """Decode a tree. `like` gives the shapes of the subbands."""
    zeros = [[np.zeros(subband.shape) for subband in level] for level in like]
    reader = Reader(data, "the file")
    try:
        state = _State(zeros, read_step(reader))
    except TruncatedError:
        return zeros
    for _ in state.code(entropy.reader(reader.take(reader.left), cut=True), neighbours):
        pass
    return state.tree()


class _State:
    """The coefficients in whole units, and how far each has been coded."""

    def __init__(self, tree: Tree, scale: float) -> None:
        self.unit = scale / 2**_PLANES
        self.ended = False
        self._levels = [[self._subband(values) for values in level] for level in tree]

    def _subband(self, values: Reals) -> Subband:
        magnitudes = (np.abs(values) / self.unit).astype(np.int64, order="C")
        negative = (values < 0).astype(np.uint8, order="C")
        return Subband(magnitudes, negative, np.zeros_like(negative))

    def code(self, coder: RangeCoder, neighbours: bool) -> Iterator[int]:
        """Code the planes, and yield each that is complete. A writer may then set `ended`."""
        models, visits = entropy.contexts(CONTEXTS), list(self._scan())
        ending, significance = entropy.contexts(2), entropy.contexts(2)
        largest = [int(subband.magnitudes.max()) for subband, _ in visits]
        # Most samples are in subbands that are insignificant in most planes.
        significant = [False] * len(visits)
        for plane in reversed(range(_PLANES)):
            if _code_flag(coder, ending, self.ended or self.unit * 2**plane < _FINEST):
                return
            for n, (subband, relatives) in enumerate(visits):
                significant[n] = significant[n] or _code_flag(
                    coder, significance, largest[n] >> plane > 0
                )
                if significant[n] and not code_plane(
                    coder, models, plane, subband, relatives, neighbours
                ):
                    return
            yield plane

    def _scan(self) -> Iterator[tuple[Subband, Relatives]]:
        """Yield the subbands level by level, breadth first, and each one's channels in turn."""
        for level, subbands in enumerate(self._levels):
            for index, subband in enumerate(subbands):
                # Of a loop's seven subbands, the two before this one count as its siblings.
                relatives = (
                    (level - 1, index),
                    (level - 2, index),
                    (level, index - 1),
                    (level, index - 2),
                )
                for channel in range(len(subband.depths) if subband.depths.size else 0):
                    yield (
                        Subband(*(_volume(part[channel]) for part in subband)),
                        Relatives(*(self._depths(*place, channel) for place in relatives)),
                    )

    def _depths(self, level: int, index: int, channel: int) -> np.ndarray:
        if level < 1 or not self._levels[level][index].depths.size:
            return _NO_SUBBAND
        return _volume(self._levels[level][index].depths[channel])

    def tree(self) -> Tree:
        return [[self._values(subband) for subband in level] for level in self._levels]

    def _values(self, subband: Subband) -> Reals:
        plane = np.maximum(subband.depths, 1).astype(np.int64) - 1
        known = subband.magnitudes >> plane
        sizes = (known + np.where(known == 1, _CENTRE, 0.5)) * (1 << plane) * (subband.depths > 0)
        values: Reals = np.where(subband.negative, -self.unit, self.unit) * sizes
        return values


def _code_flag(coder: RangeCoder, models: entropy.Contexts, flag: bool) -> bool:
    symbols = np.array([flag], np.int64)
    entropy.code_symbols(coder, models, 1, np.zeros_like(symbols), symbols)
    return bool(symbols[0])


def _volume(values: np.ndarray) -> np.ndarray:
    return values if values.ndim == 3 else values[None]

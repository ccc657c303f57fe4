"""The adaptive arithmetic coder of a pyramid's nodes, primed by their histogram (section 3.2).

A magnitude is sent as a token: itself if small, or else its length and its first two bits.
Only the tokens that occur take any of the code space.
"""

import numpy as np

from ...kernels.casts import int64
from ...kernels.constants import Longs
from ...kernels.jit import inline, kernel
from ...kernels.rangecoder import RangeCoder
from .. import entropy
from ..entropy import Contexts, activity, code_bits, code_flag, code_symbol, half_octaves, spent

_DEPTH = 6
TOKENS = 1 << _DEPTH
_PLAIN_BITS = 3  # Magnitudes this short are their own tokens.
_CLASSES = 24  # Activity is quantised to this many classes.
_SIGNS = _CLASSES << _DEPTH  # The signs' contexts start here.
_TRUST = 1


def histogram_of(subbands: list[Longs]) -> Longs:
    histogram = np.zeros(TOKENS, np.int64)
    for subband in subbands:
        _count(subband, histogram)
    return histogram


def models_for(histogram: Longs) -> Contexts:
    trees = np.tile(entropy.primed(histogram, _TRUST), (_CLASSES, 1))
    return np.concatenate([trees, entropy.contexts(9)])


@inline
def _token(size: int) -> int:
    if size >> _PLAIN_BITS == 0:
        return size
    return half_octaves(size) + 2


@kernel
def _count(subband: Longs, histogram: Longs) -> None:
    for value in subband.flat:
        histogram[_token(int64(abs(value)))] += 1


@inline
def _sign_at(subband: Longs, row: int, column: int) -> int:
    if row < 0 or column < 0 or subband[row, column] == 0:
        return 0
    return 1 if subband[row, column] > 0 else 2


@kernel
def code_nodes(
    coder: RangeCoder, models: Contexts, in_context: bool, hints: Longs, subband: Longs
) -> None:
    """Write `subband`, or read it, as far as any cut. `hints` are magnitudes that both ends know.

    Unless `in_context`, one model serves every node, as in the dissertation.
    """
    for row in range(subband.shape[0]):
        for column in range(subband.shape[1]):
            first, signs = int64(0), int64(_SIGNS)
            if in_context:
                expected = activity(subband, row, column) + hints[row, column]
                first = min(half_octaves(expected), _CLASSES - 1) << _DEPTH
                signs += 3 * _sign_at(subband, row - 1, column) + _sign_at(subband, row, column - 1)
            value = subband[row, column]
            size = code_symbol(coder, models, first, int64(_DEPTH), _token(abs(value)))
            if size >> _PLAIN_BITS:
                rest = size // 2 - 2
                size = (2 + size % 2 << rest) + code_bits(coder, rest, abs(value))
            if size and code_flag(coder, models, signs, int64(value < 0)):
                size = -size
            if spent(coder):
                return
            subband[row, column] = size

"""Adaptive arithmetic coding. One routine serves both directions, so the two cannot drift apart.

Each `code_` routine writes the value that it is given, or ignores it and reads one. Those for one
value return it and are for kernels alone; those for arrays work in place and are for Python too.
"""

import numpy as np

from skydrip.imaging.errors import LimitError

from ..kernels.casts import int64
from ..kernels.constants import Ints, Longs
from ..kernels.jit import inline, kernel, step
from ..kernels.rangecoder import _ENDLESS, _SHIFTED, EVEN, RangeCoder, code_bit

Contexts = Ints  # [context, (chance of a one, bits seen)]

_CHANCE, _SEEN = range(2)
_FINE = 12  # A context's chance has this many more bits than the coder's.
_CERTAIN = EVEN << _FINE
_MEMORY = 255  # Bits older than this fade, which does the work of rescaling a table of counts.
_FIXED = -1  # It replaces the bits seen where a histogram rules out the other branch.
_LONGEST = 30  # Magnitudes are below 2 ** (_LONGEST + 1).
_ROOMY = 1 << 27
INTEGER = 2 + 2 * (_LONGEST + 1)  # One model of integers takes this many contexts.
_SUBBAND_CLASSES = 24
SUBBAND = _SUBBAND_CLASSES * INTEGER  # `code_subband` takes this many contexts.


def writer(limit: int = _ROOMY) -> RangeCoder:
    """Make an encoder. An embedded coder gives its budget as `limit`, and stops once `spent`.

    It then cuts the payload to that size.
    """
    return RangeCoder.for_encoding(limit)._replace(most_work=_ENDLESS)


def reader(payload: bytes, cut: bool = False) -> RangeCoder:
    if cut:
        return RangeCoder.for_cut_payload(payload)
    return RangeCoder.for_decoding(payload, _ENDLESS)


def finish(coder: RangeCoder) -> bytes:
    if coder.registers[_SHIFTED] > coder.buffer.size:
        raise LimitError("the coded picture is too large; crop it, or allow fewer bytes")
    return coder.finish().rstrip(b"\0")  # A reader supplies them.


def contexts(count: int) -> Contexts:
    return np.tile(np.array([_CERTAIN // 2, 0], np.int32), (count, 1))


def primed(histogram: Longs, trust: int = 16) -> Contexts:
    """Make contexts for `code_symbol`, whose depth is `depth_of(len(histogram))`.

    They start at the histogram's odds, worth `trust` observations. What never occurs costs nothing.
    """
    leaves = 1 << depth_of(len(histogram))
    counts, tree = np.zeros(leaves, np.int64), contexts(leaves)
    counts[: len(histogram)] = histogram
    while (nodes := len(counts) // 2) >= 1:
        zeros, ones = counts[::2], counts[1::2]
        counts = zeros + ones
        tree[nodes : 2 * nodes, _CHANCE] = ones * _CERTAIN // np.maximum(counts, 1)
        tree[nodes : 2 * nodes, _SEEN] = np.where((zeros > 0) & (ones > 0), trust, _FIXED)
    return tree


def depth_of(symbols: int) -> int:
    return (max(symbols, 1) - 1).bit_length()


def code_histogram(coder: RangeCoder, histogram: Longs) -> Longs:
    """Code each count to within a factor of two, and return what both ends then know."""
    lengths = np.frexp(histogram)[1].astype(np.int64)
    changes = np.diff(lengths, prepend=0)
    code_integers(coder, contexts(INTEGER), np.zeros_like(changes), changes)
    rough: Longs = (1 << changes.cumsum().clip(0, 25)) >> 1
    return rough


@inline
def spent(coder: RangeCoder) -> bool:
    """Whether a writer has reached its limit, or a reader its cut. Its last bit may be wrong."""
    return bool(coder.registers[_SHIFTED] >= coder.stop_at)


@step
def code_flag(coder: RangeCoder, models: Contexts, context: int, bit: int) -> int:
    chance, seen = int64(models[context, _CHANCE]), int64(models[context, _SEEN])
    if seen == _FIXED:
        return 1 if chance else 0
    bit = code_bit(coder, chance >> _FINE, bit)
    models[context, _CHANCE] = chance + (bit * _CERTAIN - chance) // (seen + 2)
    models[context, _SEEN] = min(seen + 1, _MEMORY)
    return bit


@step
def code_bits(coder: RangeCoder, count: int, value: int) -> int:
    """Code the low `count` bits of `value`, at even odds."""
    result = 0
    for place in range(count - 1, -1, -1):
        result = 2 * result + code_bit(coder, int64(EVEN // 2), value >> place & 1)
    return result


@step
def code_symbol(coder: RangeCoder, models: Contexts, first: int, depth: int, symbol: int) -> int:
    """Code a symbol below 2 ** depth, in as many contexts from `first`."""
    node = int64(1)
    for place in range(depth - 1, -1, -1):
        node = 2 * node + code_flag(coder, models, first + node, symbol >> place & 1)
    return node - (1 << depth)


@step
def code_integer(coder: RangeCoder, models: Contexts, first: int, value: int) -> int:
    """Code any integer of 31 bits and a sign, in INTEGER contexts from `first`."""
    if not code_flag(coder, models, first, int64(value != 0)):
        return 0
    negative = code_flag(coder, models, first + 1, int64(value < 0))
    size, length = abs(value), int64(0)
    while length < _LONGEST and code_flag(
        coder, models, first + 2 + 2 * length, int64(size >> length > 1)
    ):
        length += 1
    if length:
        second = code_flag(coder, models, first + 3 + 2 * length, size >> length - 1 & 1)
        size = (2 + second << length - 1) + code_bits(coder, length - 1, size)
    else:
        size = 1
    return -size if negative else size


@kernel
def code_integers(coder: RangeCoder, models: Contexts, classes: Longs, values: Longs) -> None:
    """Code integers. Each class has its own INTEGER contexts."""
    for index in range(values.size):
        values[index] = code_integer(coder, models, classes[index] * INTEGER, values[index])


@kernel
def code_symbols(
    coder: RangeCoder, models: Contexts, depth: int, classes: Longs, symbols: Longs
) -> None:
    """Code symbols. Each class has its own 2 ** depth contexts."""
    for index in range(symbols.size):
        symbols[index] = code_symbol(coder, models, classes[index] << depth, depth, symbols[index])


@inline
def size_at(subband: Longs, row: int, column: int) -> int:
    inside = 0 <= row < subband.shape[0] and 0 <= column < subband.shape[1]
    return int64(abs(subband[row, column])) if inside else 0


@inline
def activity(subband: Longs, row: int, column: int) -> int:
    """Sum the magnitudes that precede a position, with weights that add up to eight."""
    near = size_at(subband, row, column - 1) + size_at(subband, row - 1, column)
    corners = size_at(subband, row - 1, column - 1) + size_at(subband, row - 1, column + 1)
    return (
        2 * near + corners + size_at(subband, row, column - 2) + size_at(subband, row - 2, column)
    )


@inline
def half_octaves(size: int) -> int:
    """Return 0, 1, 2, 3, then 4 for 4 and 5, 5 for 6 and 7, 6 for 8 to 11, and so on."""
    halvings = 0
    while size >> halvings > 3:
        halvings += 1
    return 2 * halvings + (size >> halvings)


@kernel
def code_subband(coder: RangeCoder, models: Contexts, hints: Longs, subband: Longs) -> None:
    """Code quantised [row, column] coefficients, each given its neighbours, in SUBBAND contexts.

    `hints`, of the same shape, adds magnitudes that both ends know, such as the parents'.
    """
    for row in range(subband.shape[0]):
        for column in range(subband.shape[1]):
            expected = activity(subband, row, column) + abs(hints[row, column])
            first = min(half_octaves(expected), _SUBBAND_CLASSES - 1) * INTEGER
            subband[row, column] = code_integer(coder, models, first, subband[row, column])

"""Range coding of grids of small signed numbers, such as a GOP's weights and motion."""

import numpy as np

from ..kernels.casts import int64
from ..kernels.constants import Ints, Longs
from ..kernels.jit import inline, kernel
from ..kernels.rangecoder import EVEN, RangeCoder, code_bit

LONGEST = 16  # A magnitude has at most this many bits.
_CONTEXTS = 3  # The magnitudes of the previous two residuals choose the context.
_MOST_COUNTED = 60
_ROOM = 1 << 20


def counters() -> Longs:
    """Return new counters of zeros and ones, by context and by bit of the unary length."""
    return np.zeros((_CONTEXTS, LONGEST, 2), np.int64)


def writer() -> RangeCoder:
    return RangeCoder.for_encoding(_ROOM)


def written(coder: RangeCoder) -> bytes:
    return coder.finish().rstrip(b"\0")  # A decoder reads zeros past the end.


@inline
def _code_counted(coder: RangeCoder, counts: Longs, bit: int) -> int:
    total = counts[0] + counts[1]
    bit = code_bit(coder, (2 * counts[1] + 1) * EVEN // (2 * total + 2), bit)
    counts[bit] += 1
    if total >= _MOST_COUNTED:
        counts[0] >>= 1
        counts[1] >>= 1
    return bit


@inline
def _code_number(coder: RangeCoder, counts: Longs, number: int) -> int:
    """Code the magnitude's length in unary, then its lower bits, and then the sign."""
    length = int64(0)
    while length < LONGEST and _code_counted(
        coder, counts[length], int64(abs(number) >> length > 0)
    ):
        length += 1
    if length == 0:
        return int64(0)
    magnitude = int64(1)
    for place in range(length - 2, -1, -1):
        magnitude = 2 * magnitude + code_bit(coder, int64(EVEN // 2), abs(number) >> place & 1)
    return -magnitude if code_bit(coder, int64(EVEN // 2), int64(number < 0)) else magnitude


@inline
def guess_at(grid: Ints, row: int, column: int, part: int) -> int:
    """Predict a number by the median of left, above, and left + above - upper left."""
    if row == 0:
        return int64(grid[0, column - 1, part]) if column else int64(0)
    above = int64(grid[row - 1, column, part])
    if column == 0:
        return above
    left = int64(grid[row, column - 1, part])
    gradient = left + above - grid[row - 1, column - 1, part]
    return int64(max(min(left, above), min(max(left, above), gradient)))


@kernel
def code_grid(coder: RangeCoder, counts: Longs, grid: Ints) -> None:
    """Code [row, column, component] numbers in place, each as the residual of a prediction."""
    last = before = int64(0)
    limit = int64(1 << LONGEST - 2)
    for row in range(grid.shape[0]):
        for column in range(grid.shape[1]):
            for part in range(grid.shape[2]):
                guess = guess_at(grid, row, column, part)
                context = min(last + before, _CONTEXTS - 1)
                residual = _code_number(coder, counts[context], grid[row, column, part] - guess)
                grid[row, column, part] = min(max(guess + residual, -limit), limit)
                last, before = abs(residual), last

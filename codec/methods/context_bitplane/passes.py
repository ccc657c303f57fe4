"""One bit plane of one subband: the inner loop of Alexander's algorithms 4.3 and 4.4."""

from typing import NamedTuple

from ...kernels.casts import int64
from ...kernels.constants import Bytes, Longs
from ...kernels.jit import inline, kernel
from ...kernels.rangecoder import RangeCoder
from ..entropy import Contexts, code_bits, code_flag, spent

CONTEXTS = 256
_RECENT = 0xF  # It has a bit for the significance of each of the last four coefficients.


class Subband(NamedTuple):
    """A subband's arrays, all [frame, row, column]. A reader fills them in from zeros."""

    magnitudes: Longs
    negative: Bytes
    # It is 0 while insignificant, and then 1 more than the lowest plane that was coded.
    depths: Bytes


class Relatives(NamedTuple):
    """The `depths` of related subbands. One that does not exist is a single zero."""

    parent: Bytes
    grandparent: Bytes
    sibling: Bytes
    other_sibling: Bytes


@inline
def _over(relative: Bytes, shift: int, frame: int, row: int, column: int) -> int:
    """Whether the coefficient at the same position, `shift` levels up, is significant."""
    frames, rows, columns = relative.shape
    row, column = min(row >> shift, rows - 1), min(column >> shift, columns - 1)
    return int64(relative[min(frame >> shift, frames - 1), row, column] != 0)


@inline
def _at(depths: Bytes, frame: int, row: int, column: int) -> int:
    frames, rows, columns = depths.shape
    inside = 0 <= frame < frames and 0 <= row < rows and 0 <= column < columns
    return int64(depths[frame, row, column] != 0) if inside else 0


@inline
def _family(relatives: Relatives, frame: int, row: int, column: int) -> int:
    context = _over(relatives.parent, int64(1), frame, row, column)
    context = 2 * context + _over(relatives.grandparent, int64(2), frame, row, column)
    context = 2 * context + _over(relatives.sibling, int64(0), frame, row, column)
    return 2 * context + _over(relatives.other_sibling, int64(0), frame, row, column)


@inline
def _neighbours(depths: Bytes, relatives: Relatives, frame: int, row: int, column: int) -> int:
    """Pack four counts of two bits each: beside, at the corners, farther off, and in the family."""
    beside = _at(depths, frame, row, column - 1) + _at(depths, frame, row, column + 1)
    beside += _at(depths, frame, row - 1, column) + _at(depths, frame, row + 1, column)
    corners = farther = int64(0)
    for side in range(-1, 2, 2):
        corners += _at(depths, frame, row + side, column - 1)
        corners += _at(depths, frame, row + side, column + 1)
        farther += _at(depths, frame, row + 2 * side, column)
        farther += _at(depths, frame, row, column + 2 * side)
        farther += 2 * _at(depths, frame + side, row, column)
    family = _over(relatives.parent, int64(1), frame, row, column)
    family += _over(relatives.sibling, int64(0), frame, row, column)
    family += _over(relatives.other_sibling, int64(0), frame, row, column)
    return min(beside, 3) << 6 | min(corners, 3) << 4 | min(farther, 3) << 2 | family


@kernel
def code_plane(
    coder: RangeCoder,
    models: Contexts,
    plane: int,
    subband: Subband,
    relatives: Relatives,
    neighbours: bool,
) -> bool:
    """Code one plane, and return False if the bytes ran out. Only significance is modelled."""
    magnitudes, negative, depths = subband
    recent = 0
    for frame in range(depths.shape[0]):
        for row in range(depths.shape[1]):
            for column in range(depths.shape[2]):
                if spent(coder):
                    return False
                place = frame, row, column
                bit, significant = magnitudes[place] >> plane & 1, int64(depths[place] != 0)
                if significant:
                    bit = code_bits(coder, int64(1), bit)
                else:
                    if neighbours:
                        context = _neighbours(depths, relatives, frame, row, column)
                    else:
                        context = recent << 4 | _family(relatives, frame, row, column)
                    significant = bit = code_flag(coder, models, context, bit)
                    if significant:
                        if spent(coder):
                            return False
                        negative[place] = code_bits(coder, int64(1), int64(negative[place]))
                if significant:
                    magnitudes[place] |= bit << plane
                    depths[place] = plane + 1
                recent = (2 * recent + significant) & _RECENT
    return True

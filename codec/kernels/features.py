"""What the models see of a coefficient, and of a cell that has been all zero so far."""

from typing import NamedTuple

import numpy as np

from .casts import int16, int32, int64, uint64
from .constants import CELL, CELL_AREA, CLEANUP_PASS, PASSES, Shorts
from .jit import inline
from .network import Shape
from .nodes import Place, Pool, is_root
from .surroundings import (
    CENTRE,
    FIRST_CHILD,
    GUIDE_LAYER,
    GUIDES,
    PARENT,
    SIDE,
    WINDOW,
    Surroundings,
    guide_count,
    planes_ahead,
)
from .tables import ONE, item, signed_size_of, size_of

# Where each group of features starts. Those from FIRST_SIGNED on change sign with the picture.
_CELL_FACTS, WAITING, _TAP_SIZES, _SUMS, _RELATIVES, _LOW_SIZES, _GUIDE_SIZES = (
    0,
    10,
    11,
    30,
    34,
    36,
    44,
)
FIRST_SIGNED = _TAP_SIGNS = 50
_LOW_SIGNS, _GUIDE_SIGNS, INPUTS = 69, 78, 80

COEFFICIENT_SHAPE = Shape(INPUTS, 32, 16, 3)  # Logits of: significant, negative, upper half.
DISPLAY_SHAPE = Shape(INPUTS, 32, 16, 1)  # The expected error, in steps.
WAKE_INPUTS = 28
WAKE_SHAPE = Shape(WAKE_INPUTS, 16, 16, 1)  # The logit that the cell has a significant coefficient.


def _taps() -> Shorts:
    """Window offsets for each band. Band 1 is read transposed, so that it looks like band 0."""
    own = [(0, 0), (0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)]
    own += [(0, -2), (0, 2), (-2, 0), (2, 0)]
    edge = [(1, 0, 0), (1, 0, 1), (1, -1, 0), (1, -1, 1), (2, 0, 0), (2, -1, 0)]
    corner = [(0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 0, 1), (0, 0, 1), (1, 1, 0)]
    across = [(0, y, x) for y, x in own] + edge
    down = [((1, 0, 2)[band], x, y) for band, y, x in across]
    both = [(2, y, x) for y, x in own] + corner
    return np.array(
        [[band * WINDOW + y * SIDE + x for band, y, x in taps] for taps in (across, down, both)],
        np.int16,
    )


_TAPS = _taps()
_TAP_COUNT = _TAPS.shape[1]


class Cell(NamedTuple):
    """One band of the node being coded."""

    place: Place
    band: int
    depth: int
    plane: int


@inline
def _strides(band: int) -> tuple[int, int]:
    """Window steps along the band's high-pass direction, and across it."""
    return (SIDE, 1) if band == 1 else (1, SIDE)


@inline
def _sum_of_nine(values: Shorts, centre: int) -> int:
    total = 0
    for row in (centre - SIDE, centre, centre + SIDE):
        total += item(values, row - 1) + item(values, row) + item(values, row + 1)
    return total


@inline
def _parent_index(cell: Cell, y: int, x: int) -> int:
    row, column = ((cell.place.y & 1) * CELL + y) >> 1, ((cell.place.x & 1) * CELL + x) >> 1
    return uint64(cell.band * CELL_AREA + row * CELL + column)


@inline
def _differences(around: Surroundings, at: int, along: int) -> tuple[int, int, int]:
    """First, second and third differences of the low-pass band, midway from `at` to the next."""
    low = around.lowpass
    before, here = item(low, at - along), item(low, at)
    after, beyond = item(low, at + along), item(low, at + 2 * along)
    return after - here, before - here - after + beyond, beyond - before - 3 * (after - here)


@inline
def _sum_and_peak(around: Surroundings, layer: int) -> tuple[int, int]:
    sizes, total, peak = around.sizes[layer * WINDOW :], int32(0), int16(0)
    for at in range(WINDOW):
        total, peak = int32(total + sizes[at]), max(peak, sizes[at])
    return int64(total), int64(peak)


@inline
def describe_cell(pool: Pool, around: Surroundings, cell: Cell, features: Shorts) -> None:
    """Set the features that a whole cell shares. They open both kinds of feature vector."""
    level, parent = cell.place.level, around.relatives[PARENT]
    parent_total = 0
    for y in range(0, CELL, 2):
        for x in range(0, CELL, 2):
            parent_total += size_of(pool.known[parent, _parent_index(cell, y, x)], cell.plane)
    features[_CELL_FACTS] = ONE * (cell.band == 2)
    features[_CELL_FACTS + 1] = ONE * (level == 1)
    features[_CELL_FACTS + 2] = 2 * ONE if is_root(pool, level) else ONE // 4 * min(level - 1, 4)
    features[_CELL_FACTS + 3] = ONE * (guide_count(cell.place.channel) > 0)
    features[_CELL_FACTS + 4] = ONE * (cell.depth % PASSES == CLEANUP_PASS)
    features[_CELL_FACTS + 5] = ONE // 4 * (cell.depth % PASSES)
    features[_CELL_FACTS + 6] = planes_ahead(pool, parent, cell.depth)
    features[_CELL_FACTS + 7] = planes_ahead(pool, around.relatives[FIRST_CHILD], cell.depth)
    features[_CELL_FACTS + 8] = parent_total >> 4
    features[_CELL_FACTS + 9] = _sum_and_peak(around, cell.band)[0] >> 7
    features[WAITING] = 0
    for index in range(3 * GUIDES):
        features[_GUIDE_SIZES + index] = 0
    for index in range(GUIDES):
        features[_GUIDE_SIGNS + index] = 0


@inline
def _describe_lowpass(around: Surroundings, cell: Cell, at: int, features: Shorts) -> None:
    along, across = _strides(cell.band)
    plane = cell.plane
    first0, _, third0 = _differences(around, at - across, along)
    first1, second1, third1 = _differences(around, at, along)
    first2, _, third2 = _differences(around, at + across, along)
    _, _, third3 = _differences(around, at + 2 * across, along)
    slope, bend, _ = _differences(around, at, across)
    twist = first2 - first1
    ripple = (third3 - third0 - 3 * (third2 - third1)) >> 2
    signed = (
        third0,
        third1,
        third2,
        third3,
        first1,
        twist,
        ripple,
        first0 - first1 + twist,
        second1,
    )
    for index in range(len(signed)):
        features[_LOW_SIGNS + index] = signed_size_of(signed[index], plane + 1)
    sizes = (third1, third2, first1, second1, slope, bend, twist, ripple)
    for index in range(len(sizes)):
        features[_LOW_SIZES + index] = size_of(sizes[index], plane + 1)


@inline
def describe_coefficient(
    pool: Pool, around: Surroundings, cell: Cell, index: int, features: Shorts
) -> None:
    """Complete what `describe_cell` began, for coefficient `index` of the cell."""
    y, x, band = index >> 3, index & 7, cell.band
    at = CENTRE + y * SIDE + x
    sizes, taps = around.sizes, _TAPS[band]
    for tap in range(_TAP_COUNT):
        features[_TAP_SIZES + tap] = item(sizes, at + taps[tap])
        features[_TAP_SIGNS + tap] = item(around.signed, at + taps[tap])

    along, across = _strides(band)
    own = band * WINDOW + at
    for which, (far, near) in enumerate(((2 * along, across), (2 * across, along))):
        knights = item(sizes, own - far - near) + item(sizes, own - far + near)
        knights += item(sizes, own + far - near) + item(sizes, own + far + near)
        features[_SUMS + which] = knights >> 2
    features[_SUMS + 2] = _sum_of_nine(sizes, (1 if band == 0 else 0) * WINDOW + at) >> 3
    features[_SUMS + 3] = _sum_of_nine(sizes, (1 if band == 2 else 2) * WINDOW + at) >> 3

    parent = pool.known[uint64(around.relatives[PARENT]), _parent_index(cell, y, x)]
    child = pool.known[uint64(around.relatives[FIRST_CHILD + (y >> 2) * 2 + (x >> 2)])]
    first = band * CELL_AREA + (y & 3) * 2 * CELL + (x & 3) * 2
    children = abs(item(child, first)) + abs(item(child, first + 1))
    children += abs(item(child, first + CELL)) + abs(item(child, first + CELL + 1))
    features[_RELATIVES] = size_of(parent, cell.plane)
    features[_RELATIVES + 1] = size_of(children, cell.plane + 1)

    _describe_lowpass(around, cell, at, features)
    for guide in range(guide_count(cell.place.channel)):
        there = (GUIDE_LAYER + guide) * WINDOW + at
        predicted = (item(around.signed, there) * around.slopes[guide]) >> 8
        features[_GUIDE_SIZES + 3 * guide] = item(sizes, there)
        features[_GUIDE_SIZES + 3 * guide + 1] = _sum_of_nine(sizes, there) >> 3
        features[_GUIDE_SIZES + 3 * guide + 2] = abs(predicted)
        features[_GUIDE_SIGNS + guide] = predicted


@inline
def describe_quiet_cell(
    pool: Pool, around: Surroundings, cell: Cell, untested: int, features: Shorts
) -> None:
    """Complete what `describe_cell` began, for the model of whether the cell wakes."""
    band, plane = cell.band, cell.plane
    along, across = _strides(band)
    own = around.signed[band * WINDOW :]
    ends = flanks = thirds = third_peak = firsts = first_peak = twists = parent_peak = 0
    for line in range(CELL):
        end, flank = CENTRE + line * across, CENTRE + line * along
        ends += abs(item(own, end - along)) + abs(item(own, end + CELL * along))
        flanks += abs(item(own, flank - across)) + abs(item(own, flank + CELL * across))
        for at in range(CENTRE + line * SIDE, CENTRE + line * SIDE + CELL):
            first, _, third = _differences(around, at, along)
            next_first = item(around.lowpass, at + across + along) - item(
                around.lowpass, at + across
            )
            thirds, third_peak = thirds + abs(third), max(third_peak, abs(third))
            firsts, first_peak = firsts + abs(first), max(first_peak, abs(first))
            twists += abs(next_first - first)
    for y in range(0, CELL, 2):
        for x in range(0, CELL, 2):
            parent = pool.known[around.relatives[PARENT], _parent_index(cell, y, x)]
            parent_peak = max(parent_peak, abs(parent))
    features[WAITING] = 4 * untested
    out = features[WAITING + 1 :]
    out[0], out[1], out[2] = ends >> 2, flanks >> 2, _sum_and_peak(around, band)[1]
    out[3], out[4] = size_of(thirds, plane + 5), size_of(third_peak, plane + 1)
    out[5], out[6] = size_of(firsts, plane + 5), size_of(first_peak, plane + 1)
    out[7], out[8] = size_of(twists, plane + 4), size_of(parent_peak, plane)
    layers = (1 if band == 0 else 0, 1 if band == 2 else 2, GUIDE_LAYER, GUIDE_LAYER + 1)
    for which in range(len(layers)):
        present = which < 2 + guide_count(cell.place.channel)
        total, peak = _sum_and_peak(around, layers[which]) if present else (0, 0)
        out[9 + 2 * which], out[10 + 2 * which] = total >> 6, peak

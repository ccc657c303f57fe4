"""The models' features of a coefficient, and of a cell that is still insignificant."""

from typing import NamedTuple

import numpy as np

from .casts import int64, uint64
from .constants import CELL, CELL_AREA, CLEANUP_PASS, NODE_AREA, PASSES, Ints, Longs
from .jit import inline, step
from .lanes import (
    Lanes,
    convert,
    items,
    join,
    lanes,
    largest,
    load,
    maximum,
    part,
    pick,
    store,
    total,
)
from .network import Shape, Trace, add_pairs, as_pairs, note, paired
from .nodes import NodeAddress, Pool, is_root
from .surroundings import (
    CENTRE,
    FEATURE_LAYER,
    FIRST_CHILD,
    GUIDE_LAYER,
    GUIDES,
    PARENT,
    SIDE,
    SIZE,
    WINDOW,
    Surroundings,
    guide_count,
    planes_ahead,
)
from .tables import ONE, item, size_of, sizes_of, with_signs

FIRST_SIGNED, INPUTS = 50, 80  # Inputs from FIRST_SIGNED on change sign with the picture.
# Its outputs are the logits of significant, negative and upper half.
COEFFICIENT_SHAPE = Shape(INPUTS, 32, 16, 3)
DISPLAY_SHAPE = Shape(INPUTS, 32, 16, 1)  # It gives the expected error, in steps.
# It gives the logit that the cell becomes significant.
SIGNIFICANCE_SHAPE = Shape(28, 16, 16, 1)

# These are the specification's numbers for each pair of a coefficient's inputs. After the cell's
# and the taps' pairs, each pair has a layer of the windows.
CELL_PAIRS, _TAP_COUNT = 5, 19
# The rows are the knight's moves, waiting, other subbands and relatives; then the low-pass window;
# and then the guides.
_LAYERED = (
    *((30, 31), (10, 76), (32, 33), (34, 35)),
    *((36, 70), (37, 71), (38, 73), (39, 77), (42, 74), (43, 75), (40, 69), (41, 72)),
    *((44, 78), (45, 46), (47, 79), (48, 49)),
)
_KNIGHTS, _WAITING, _OTHER_SUBBANDS, _RELATIVES, _LOWPASS = range(FEATURE_LAYER, FEATURE_LAYER + 5)
_GUIDED = _LOWPASS + 8
_OWN, _GUIDE_PAIRS = _TAP_COUNT + _GUIDED - FEATURE_LAYER, 2 * GUIDES
ORDER = np.array(
    [
        *np.arange(2 * CELL_PAIRS).reshape(-1, 2),
        *((11 + tap, FIRST_SIGNED + tap) for tap in range(_TAP_COUNT)),
        *_LAYERED,
    ],
    np.int16,
).ravel()
SIGNIFICANCE_ORDER = np.arange(SIGNIFICANCE_SHAPE.inputs, dtype=np.int16)

_EVEN, _ODD, _DOUBLED = tuple(range(0, 16, 2)), tuple(range(1, 16, 2)), (0, 0, 1, 1, 2, 2, 3, 3)


def _taps() -> Longs:
    """Return each subband's window offsets. Subband 1 is transposed, to look like subband 0."""
    own = [(0, 0), (0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)]
    own += [(0, -2), (0, 2), (-2, 0), (2, 0)]
    edge = [(1, 0, 0), (1, 0, 1), (1, -1, 0), (1, -1, 1), (2, 0, 0), (2, -1, 0)]
    corner = [(0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 0, 1), (0, 0, 1), (1, 1, 0)]
    across = [(0, y, x) for y, x in own] + edge
    down = [((1, 0, 2)[subband], x, y) for subband, y, x in across]
    both = [(2, y, x) for y, x in own] + corner
    layered = [(FEATURE_LAYER + layer, 0, 0) for layer in range(len(_LAYERED))]
    places = np.array([taps + layered for taps in (across, down, both)], np.int64)
    return places @ (WINDOW, SIDE, 1)


_TAPS = _taps()


class Cell(NamedTuple):
    """One subband of the node being coded."""

    place: NodeAddress
    subband: int
    depth: int
    plane: int


@inline
def _strides(subband: int) -> tuple[int, int]:
    """Return the window's strides along the subband's high-pass direction, and across it."""
    return (SIDE, 1) if subband == 1 else (1, SIDE)


@inline
def _sums_of_nine(around: Surroundings, at: int) -> Lanes:
    """Sum the sizes of the 3 x 3 positions around each one of a row, in eighths."""
    pairs = around.pairs
    sums = load(pairs, at, CELL) & 0
    for row in (at - SIDE, at, at + SIDE):
        sums += load(pairs, row - 1, CELL) + load(pairs, row, CELL) + load(pairs, row + 1, CELL)
    return (sums & SIZE) >> 3


@inline
def _other_subbands(subband: int) -> tuple[int, int]:
    return 1 if subband == 0 else 0, 1 if subband == 2 else 2


@inline
def _parents(pool: Pool, around: Surroundings, cell: Cell, y: int) -> Lanes:
    """Load the four parents of a row."""
    row, column = ((cell.place.y & 1) * CELL + y) >> 1, (cell.place.x & 1) * CELL >> 1
    start = around.relatives[PARENT] * NODE_AREA + cell.subband * CELL_AREA
    return load(pool.known, start + row * CELL + column, 4)


@inline
def _all_parents(pool: Pool, around: Surroundings, cell: Cell) -> Lanes:
    return join(
        _parents(pool, around, cell, int64(0)),
        _parents(pool, around, cell, int64(2)),
        _parents(pool, around, cell, int64(4)),
        _parents(pool, around, cell, int64(6)),
    )


@inline
def _children(pool: Pool, around: Surroundings, subband: int, y: int) -> Lanes:
    """For each position in a row, sum the magnitudes of its four children."""
    nodes, start = (
        around.relatives[FIRST_CHILD + (y >> 2) * 2 :],
        subband * CELL_AREA + (y & 3) * 2 * CELL,
    )
    left, right = nodes[0] * NODE_AREA + start, nodes[1] * NODE_AREA + start
    upper = join(load(pool.known, left, CELL), load(pool.known, right, CELL))
    lower = join(load(pool.known, left + CELL, CELL), load(pool.known, right + CELL, CELL))
    columns = abs(upper) + abs(lower)
    return pick(columns, _EVEN) + pick(columns, _ODD)


@inline
def _differences(around: Surroundings, at: int, along: int) -> tuple[Lanes, Lanes, Lanes]:
    """Return the low-pass window's first three differences, midway from one row to the next."""
    low = around.lowpass
    before, here = load(low, at - along, CELL), load(low, at, CELL)
    after, beyond = load(low, at + along, CELL), load(low, at + 2 * along, CELL)
    return after - here, before - here - after + beyond, beyond - before - 3 * (after - here)


@inline
def _sum_and_peak(around: Surroundings, layer: int) -> tuple[int, int]:
    sizes = load(around.pairs, layer * WINDOW, WINDOW) & SIZE
    return int64(total(sizes)), int64(largest(sizes))


@inline
def describe_cell(pool: Pool, around: Surroundings, cell: Cell) -> Lanes:
    """Return the pairs that a whole cell shares. They are the first inputs of every network."""
    level = cell.place.level
    return as_pairs(
        lanes(
            ONE * (cell.subband == 2),
            ONE * (level == 1),
            2 * ONE if is_root(pool, level) else ONE // 4 * min(level - 1, 4),
            ONE * (guide_count(cell.place.channel) > 0),
            ONE * (cell.depth % PASSES == CLEANUP_PASS),
            ONE // 4 * (cell.depth % PASSES),
            planes_ahead(pool, around.relatives[PARENT], cell.depth),
            planes_ahead(pool, around.relatives[FIRST_CHILD], cell.depth),
            total(sizes_of(_all_parents(pool, around, cell), cell.plane)) >> 4,
            _sum_and_peak(around, cell.subband)[0] >> 7,
        )
    )


@inline
def _keep_two(around: Surroundings, layer: int, at: int, pairs: Lanes) -> None:
    """Store two rows of pairs in two layers."""
    store(around.pairs, layer * WINDOW + at, part(pairs, 0, CELL))
    store(around.pairs, (layer + 1) * WINDOW + at, part(pairs, CELL, CELL))


@inline
def _describe_lowpass(around: Surroundings, cell: Cell, at: int) -> Lanes:
    """Store the low-pass features. Return the one that has no pair, still to be scaled."""
    along, across = _strides(cell.subband)
    plane = cell.plane + 1
    first0, _, third0 = _differences(around, at - across, along)
    first1, second1, third1 = _differences(around, at, along)
    first2, _, third2 = _differences(around, at + across, along)
    _, _, third3 = _differences(around, at + 2 * across, along)
    slope, bend, _ = _differences(around, at, across)
    twist = first2 - first1
    ripple = (third3 - third0 - 3 * (third2 - third1)) >> 2
    for two, values in enumerate(
        (join(third1, third2), join(first1, second1), join(twist, ripple))
    ):
        sizes = sizes_of(values, plane)
        _keep_two(around, _LOWPASS + 2 * two, at, paired(sizes, with_signs(sizes, values)))
    outer = join(third0, third3)
    pairs = paired(sizes_of(join(slope, bend), plane), with_signs(sizes_of(outer, plane), outer))
    _keep_two(around, int64(_LOWPASS + 6), at, pairs)
    return first0 - first1 + twist


@step
def describe_row(pool: Pool, around: Surroundings, cell: Cell, y: int) -> None:
    """Set those features of a row that nothing in its own subband can change."""
    at, plane = CENTRE + y * SIDE, cell.plane
    spare = _describe_lowpass(around, cell, at)
    sizes = sizes_of(join(spare, _children(pool, around, cell.subband, y)), plane + 1)
    store(around.pairs, _WAITING * WINDOW + at, with_signs(part(sizes, 0, CELL), spare) << 16)
    parents = sizes_of(pick(_parents(pool, around, cell, y), _DOUBLED), plane)
    store(around.pairs, _RELATIVES * WINDOW + at, paired(parents, part(sizes, CELL, CELL)))
    one, other = _other_subbands(cell.subband)
    sums = paired(
        _sums_of_nine(around, one * WINDOW + at), _sums_of_nine(around, other * WINDOW + at)
    )
    store(around.pairs, _OTHER_SUBBANDS * WINDOW + at, sums)
    if guide_count(cell.place.channel) == 1:
        _keep_two(around, int64(_GUIDED + 2), at, sizes & 0)
    for guide in range(guide_count(cell.place.channel)):
        there = (GUIDE_LAYER + guide) * WINDOW + at
        theirs = load(around.pairs, there, CELL)
        predicted = (theirs >> 16) * around.slopes[guide] >> 8
        lows = join(theirs & SIZE, _sums_of_nine(around, there))
        _keep_two(around, _GUIDED + 2 * guide, at, paired(lows, join(predicted, abs(predicted))))


@inline
def describe_coefficient(around: Surroundings, cell: Cell, at: int, waiting: int) -> None:
    """Complete what `describe_row` began, for the coefficient at a position in the windows."""
    along, across = _strides(cell.subband)
    pairs, own, knights = around.pairs, cell.subband * WINDOW + at, 0
    for shift, far, near in ((0, 2 * along, across), (16, 2 * across, along)):
        four = item(pairs, own - far - near) + item(pairs, own - far + near)
        four += item(pairs, own + far - near) + item(pairs, own + far + near)
        knights |= (four & SIZE) >> 2 << shift
    pairs[uint64(_KNIGHTS * WINDOW + at)] = knights
    pairs[uint64(_WAITING * WINDOW + at)] |= waiting


@inline
def add_coefficient(sums: Lanes, weights: Ints, around: Surroundings, cell: Cell, at: int) -> Lanes:
    """Add a described coefficient's inputs to the sums of its cell's inputs."""
    sums = add_pairs(sums, weights, CELL_PAIRS, items(around.pairs, at, _TAPS[cell.subband], _OWN))
    if guide_count(cell.place.channel):
        guided = items(around.pairs, at, _TAPS[0, _OWN:], _GUIDE_PAIRS)
        sums = add_pairs(sums, weights, CELL_PAIRS + _OWN, guided)
    return sums


@step
def note_coefficient(trace: Trace, pool: Pool, around: Surroundings, cell: Cell, at: int) -> None:
    note(trace, ORDER, int64(0), describe_cell(pool, around, cell))
    for number in range(_OWN + 2 * guide_count(cell.place.channel)):
        note(
            trace,
            ORDER,
            CELL_PAIRS + number,
            load(around.pairs, at + _TAPS[cell.subband, number], 1),
        )


@step
def describe_insignificant_cell(
    pool: Pool, around: Surroundings, cell: Cell, untested: int
) -> Lanes:
    """Return the significance network's inputs that follow the cell's own pairs."""
    subband, plane, pairs = cell.subband, cell.plane, around.pairs
    along, across = _strides(subband)
    ends = flanks = 0
    thirds = third_peaks = firsts = first_peaks = twists = load(pairs, 0, CELL) & 0
    for line in range(CELL):
        end, flank = (
            subband * WINDOW + CENTRE + line * across,
            subband * WINDOW + CENTRE + line * along,
        )
        ends += abs(item(pairs, end - along) >> 16) + abs(item(pairs, end + CELL * along) >> 16)
        flanks += abs(item(pairs, flank - across) >> 16)
        flanks += abs(item(pairs, flank + CELL * across) >> 16)
        first, _, third = _differences(around, CENTRE + line * SIDE, along)
        thirds, third_peaks = thirds + abs(third), maximum(third_peaks, abs(third))
        firsts, first_peaks = firsts + abs(first), maximum(first_peaks, abs(first))
        twists += abs(_differences(around, CENTRE + line * SIDE + across, along)[0] - first)
    guides, (one, other) = guide_count(cell.place.channel), _other_subbands(subband)
    a, b = _sum_and_peak(around, one), _sum_and_peak(around, other)
    c = _sum_and_peak(around, int64(GUIDE_LAYER)) if guides > 0 else (0, 0)
    d = _sum_and_peak(around, int64(GUIDE_LAYER + 1)) if guides > 1 else (0, 0)
    return as_pairs(
        lanes(
            4 * untested,
            ends >> 2,
            flanks >> 2,
            _sum_and_peak(around, subband)[1],
            size_of(total(convert(thirds, int64)), plane + 5),
            size_of(int64(largest(third_peaks)), plane + 1),
            size_of(total(convert(firsts, int64)), plane + 5),
            size_of(int64(largest(first_peaks)), plane + 1),
            size_of(total(convert(twists, int64)), plane + 4),
            size_of(int64(largest(abs(_all_parents(pool, around, cell)))), plane),
            a[0] >> 6, a[1], b[0] >> 6, b[1], c[0] >> 6, c[1], d[0] >> 6, d[1],
        )
    )  # fmt: skip

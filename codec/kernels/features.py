"""What the models see of a coefficient, and of a cell that has been all zero so far."""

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

FIRST_SIGNED, INPUTS = 50, 80  # Those from the first on change sign with the picture.
COEFFICIENT_SHAPE = Shape(INPUTS, 32, 16, 3)  # Logits of: significant, negative, upper half.
DISPLAY_SHAPE = Shape(INPUTS, 32, 16, 1)  # The expected error, in steps.
SIGNIFICANCE_SHAPE = Shape(28, 16, 16, 1)  # The logit that the cell has a significant coefficient.

# The specification's numbers for each pair of a coefficient's inputs. After the cell's and the
# taps' pairs, each has a layer of the windows.
CELL_PAIRS, _TAP_COUNT = 5, 19
_LAYERED = (
    *((30, 31), (10, 76), (32, 33), (34, 35)),  # Knights, waiting, other bands, relatives.
    *((36, 70), (37, 71), (38, 73), (39, 77), (42, 74), (43, 75), (40, 69), (41, 72)),  # Low-pass.
    *((44, 78), (45, 46), (47, 79), (48, 49)),  # Guides.
)
_KNIGHTS, _WAITING, _OTHER_BANDS, _RELATIVES, _LOWPASS = range(FEATURE_LAYER, FEATURE_LAYER + 5)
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
    """Window offsets for each band. Band 1 is read transposed, so that it looks like band 0."""
    own = [(0, 0), (0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)]
    own += [(0, -2), (0, 2), (-2, 0), (2, 0)]
    edge = [(1, 0, 0), (1, 0, 1), (1, -1, 0), (1, -1, 1), (2, 0, 0), (2, -1, 0)]
    corner = [(0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 0, 1), (0, 0, 1), (1, 1, 0)]
    across = [(0, y, x) for y, x in own] + edge
    down = [((1, 0, 2)[band], x, y) for band, y, x in across]
    both = [(2, y, x) for y, x in own] + corner
    layered = [(FEATURE_LAYER + layer, 0, 0) for layer in range(len(_LAYERED))]
    places = np.array([taps + layered for taps in (across, down, both)], np.int64)
    return places @ (WINDOW, SIDE, 1)


_TAPS = _taps()


class Cell(NamedTuple):
    """One band of the node being coded."""

    place: NodeAddress
    band: int
    depth: int
    plane: int


@inline
def _strides(band: int) -> tuple[int, int]:
    """Window steps along the band's high-pass direction, and across it."""
    return (SIDE, 1) if band == 1 else (1, SIDE)


@inline
def _sums_of_nine(around: Surroundings, at: int) -> Lanes:
    """Of sizes, in eighths, around each place in a row."""
    pairs = around.pairs
    sums = load(pairs, at, CELL) & 0
    for row in (at - SIDE, at, at + SIDE):
        sums += load(pairs, row - 1, CELL) + load(pairs, row, CELL) + load(pairs, row + 1, CELL)
    return (sums & SIZE) >> 3


@inline
def _other_bands(band: int) -> tuple[int, int]:
    return 1 if band == 0 else 0, 1 if band == 2 else 2


@inline
def _parents(pool: Pool, around: Surroundings, cell: Cell, y: int) -> Lanes:
    """The four of a row."""
    row, column = ((cell.place.y & 1) * CELL + y) >> 1, (cell.place.x & 1) * CELL >> 1
    start = around.relatives[PARENT] * NODE_AREA + cell.band * CELL_AREA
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
def _children(pool: Pool, around: Surroundings, band: int, y: int) -> Lanes:
    """For each place in a row, the sum of its four children's magnitudes."""
    nodes, start = (
        around.relatives[FIRST_CHILD + (y >> 2) * 2 :],
        band * CELL_AREA + (y & 3) * 2 * CELL,
    )
    left, right = nodes[0] * NODE_AREA + start, nodes[1] * NODE_AREA + start
    upper = join(load(pool.known, left, CELL), load(pool.known, right, CELL))
    lower = join(load(pool.known, left + CELL, CELL), load(pool.known, right + CELL, CELL))
    columns = abs(upper) + abs(lower)
    return pick(columns, _EVEN) + pick(columns, _ODD)


@inline
def _differences(around: Surroundings, at: int, along: int) -> tuple[Lanes, Lanes, Lanes]:
    """First, second and third differences of the low-pass band, midway from a row to the next."""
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
    """The pairs that a whole cell shares. They open the inputs of every network."""
    level = cell.place.level
    return as_pairs(
        lanes(
            ONE * (cell.band == 2),
            ONE * (level == 1),
            2 * ONE if is_root(pool, level) else ONE // 4 * min(level - 1, 4),
            ONE * (guide_count(cell.place.channel) > 0),
            ONE * (cell.depth % PASSES == CLEANUP_PASS),
            ONE // 4 * (cell.depth % PASSES),
            planes_ahead(pool, around.relatives[PARENT], cell.depth),
            planes_ahead(pool, around.relatives[FIRST_CHILD], cell.depth),
            total(sizes_of(_all_parents(pool, around, cell), cell.plane)) >> 4,
            _sum_and_peak(around, cell.band)[0] >> 7,
        )
    )


@inline
def _keep_two(around: Surroundings, layer: int, at: int, pairs: Lanes) -> None:
    """Two rows of pairs go to two layers."""
    store(around.pairs, layer * WINDOW + at, part(pairs, 0, CELL))
    store(around.pairs, (layer + 1) * WINDOW + at, part(pairs, CELL, CELL))


@inline
def _describe_lowpass(around: Surroundings, cell: Cell, at: int) -> Lanes:
    """Returns the one feature that is left without a pair, still to be scaled."""
    along, across = _strides(cell.band)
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
    """Set those features of a row that nothing in its own band can change."""
    at, plane = CENTRE + y * SIDE, cell.plane
    spare = _describe_lowpass(around, cell, at)
    sizes = sizes_of(join(spare, _children(pool, around, cell.band, y)), plane + 1)
    store(around.pairs, _WAITING * WINDOW + at, with_signs(part(sizes, 0, CELL), spare) << 16)
    parents = sizes_of(pick(_parents(pool, around, cell, y), _DOUBLED), plane)
    store(around.pairs, _RELATIVES * WINDOW + at, paired(parents, part(sizes, CELL, CELL)))
    one, other = _other_bands(cell.band)
    sums = paired(
        _sums_of_nine(around, one * WINDOW + at), _sums_of_nine(around, other * WINDOW + at)
    )
    store(around.pairs, _OTHER_BANDS * WINDOW + at, sums)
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
    """Complete what `describe_row` began, for the coefficient at a place in the windows."""
    along, across = _strides(cell.band)
    pairs, own, knights = around.pairs, cell.band * WINDOW + at, 0
    for shift, far, near in ((0, 2 * along, across), (16, 2 * across, along)):
        four = item(pairs, own - far - near) + item(pairs, own - far + near)
        four += item(pairs, own + far - near) + item(pairs, own + far + near)
        knights |= (four & SIZE) >> 2 << shift
    pairs[uint64(_KNIGHTS * WINDOW + at)] = knights
    pairs[uint64(_WAITING * WINDOW + at)] |= waiting


@inline
def add_coefficient(sums: Lanes, weights: Ints, around: Surroundings, cell: Cell, at: int) -> Lanes:
    """Add a described coefficient's inputs to the sums that its cell's have given."""
    sums = add_pairs(sums, weights, CELL_PAIRS, items(around.pairs, at, _TAPS[cell.band], _OWN))
    if guide_count(cell.place.channel):
        guided = items(around.pairs, at, _TAPS[0, _OWN:], _GUIDE_PAIRS)
        sums = add_pairs(sums, weights, CELL_PAIRS + _OWN, guided)
    return sums


@step
def note_coefficient(trace: Trace, pool: Pool, around: Surroundings, cell: Cell, at: int) -> None:
    note(trace, ORDER, int64(0), describe_cell(pool, around, cell))
    for number in range(_OWN + 2 * guide_count(cell.place.channel)):
        note(
            trace, ORDER, CELL_PAIRS + number, load(around.pairs, at + _TAPS[cell.band, number], 1)
        )


@step
def describe_insignificant_cell(
    pool: Pool, around: Surroundings, cell: Cell, untested: int
) -> Lanes:
    """The pairs that follow the cell's, for the model of whether it wakes."""
    band, plane, pairs = cell.band, cell.plane, around.pairs
    along, across = _strides(band)
    ends = flanks = 0
    thirds = third_peaks = firsts = first_peaks = twists = load(pairs, 0, CELL) & 0
    for line in range(CELL):
        end, flank = band * WINDOW + CENTRE + line * across, band * WINDOW + CENTRE + line * along
        ends += abs(item(pairs, end - along) >> 16) + abs(item(pairs, end + CELL * along) >> 16)
        flanks += abs(item(pairs, flank - across) >> 16)
        flanks += abs(item(pairs, flank + CELL * across) >> 16)
        first, _, third = _differences(around, CENTRE + line * SIDE, along)
        thirds, third_peaks = thirds + abs(third), maximum(third_peaks, abs(third))
        firsts, first_peaks = firsts + abs(first), maximum(first_peaks, abs(first))
        twists += abs(_differences(around, CENTRE + line * SIDE + across, along)[0] - first)
    guides, (one, other) = guide_count(cell.place.channel), _other_bands(band)
    a, b = _sum_and_peak(around, one), _sum_and_peak(around, other)
    c = _sum_and_peak(around, int64(GUIDE_LAYER)) if guides > 0 else (0, 0)
    d = _sum_and_peak(around, int64(GUIDE_LAYER + 1)) if guides > 1 else (0, 0)
    return as_pairs(
        lanes(
            4 * untested,
            ends >> 2,
            flanks >> 2,
            _sum_and_peak(around, band)[1],
            size_of(total(convert(thirds, int64)), plane + 5),
            size_of(int64(largest(third_peaks)), plane + 1),
            size_of(total(convert(firsts, int64)), plane + 5),
            size_of(int64(largest(first_peaks)), plane + 1),
            size_of(total(convert(twists, int64)), plane + 4),
            size_of(int64(largest(abs(_all_parents(pool, around, cell)))), plane),
            a[0] >> 6, a[1], b[0] >> 6, b[1], c[0] >> 6, c[1], d[0] >> 6, d[1],
        )
    )  # fmt: skip

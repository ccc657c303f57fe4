"""Windows of what is known around one node, scaled to the plane that is being coded."""

from typing import NamedTuple

import numpy as np

from .casts import int32, int64, uint64
from .constants import CELL, CELL_AREA, NODE_AREA, PASSES, SUBBANDS, Ints, Longs
from .jit import inline, shared, step
from .lanes import Lanes, as_mask, convert, join, load, maximum, minimum, part, store, total, where
from .network import paired
from .nodes import EMPTY_NODE, NodeAddress, Pool, is_root, locate
from .tables import clamp, size_of, sizes_of, with_signs

BORDER = 2
SIDE = CELL + 2 * BORDER
WINDOW = SIDE * SIDE
CENTRE = BORDER * SIDE + BORDER  # The cell's first coefficient lies here in its window.
GUIDES = 2  # At most this many earlier channels serve as context.

# The windows have layers for the node's own subbands, then for the current subband in each guide
# channel, and then for the features that are computed a row at a time.
GUIDE_LAYER = SUBBANDS
FEATURE_LAYER = SUBBANDS + GUIDES
_LAYERS = FEATURE_LAYER + 16
SIZE = 0xFFFF  # It masks the low half of a pair.

# These are the entries of `Surroundings.relatives`.
PARENT, FIRST_CHILD, NEIGHBOURS = 0, 1, 5


class Lowpass(NamedTuple):
    """Part of the low-pass subband of the level being coded, rebuilt from the coarser levels."""

    values: Ints
    top: int
    left: int


class Surroundings(NamedTuple):
    pairs: Ints  # [layer * WINDOW + row * SIDE + column] has a size, and the same with its sign.
    lowpass: Ints  # [row * SIDE + column]
    relatives: Longs  # They are the parent, 4 children, then 3 x 3 nodes of this and each guide.
    slopes: Longs  # They say how the current cell follows each guide's, in 256ths.

    @classmethod
    def blank(cls) -> "Surroundings":
        return cls(
            np.zeros(_LAYERS * WINDOW, np.int32),
            np.zeros(WINDOW, np.int32),
            np.zeros(NEIGHBOURS + 9 * (1 + GUIDES), np.int64),
            np.zeros(GUIDES, np.int64),
        )


@shared
def guide_count(channel: int) -> int:
    """Count a channel's guides. Chroma has the channels before it, and the others have none."""
    return channel if channel <= GUIDES else 0


@inline
def enter(around: Surroundings, at: int, known: int, plane: int) -> None:
    """Write a coefficient that has just been tested into the windows."""
    size = size_of(known, plane)
    around.pairs[uint64(at)] = size | (-size if known < 0 else size) << 16


@inline
def enter_zeros(around: Surroundings, subband: int, members: int) -> None:
    for row in range(CELL):
        at, tested = (
            subband * WINDOW + CENTRE + row * SIDE,
            as_mask(members >> uint64(row * CELL), CELL),
        )
        store(around.pairs, at, where(tested, 0, load(around.pairs, at, CELL)))


@step
def find_relatives(pool: Pool, place: NodeAddress, around: Surroundings) -> None:
    channel, level, y, x = place
    relatives = around.relatives
    has_parent = level + 2 < pool.levels.shape[0]
    has_children = level > 1 and not is_root(pool, level)
    relatives[PARENT] = (
        locate(pool, NodeAddress(channel, level + 1, y >> 1, x >> 1)) if has_parent else EMPTY_NODE
    )
    for child in range(4):
        below = NodeAddress(channel, level - 1, 2 * y + (child >> 1), 2 * x + (child & 1))
        relatives[FIRST_CHILD + child] = locate(pool, below) if has_children else EMPTY_NODE
    for layer in range(1 + guide_count(channel)):
        for at in range(9):
            beside = NodeAddress(
                layer - 1 if layer else channel, level, y + at // 3 - 1, x + at % 3 - 1
            )
            relatives[NEIGHBOURS + 9 * layer + at] = locate(pool, beside)


@inline
def _row_of(values: np.ndarray, starts: tuple[int, int, int]) -> Lanes:
    """Load a row of a window from three nodes side by side, with some lanes to spare."""
    west, middle, east = starts
    return join(
        load(values, west + CELL - BORDER, BORDER),
        load(values, middle, CELL),
        load(values, east, 6),
    )


@step
def _fill_layer(pool: Pool, around: Surroundings, layer: int, subband: int, plane: int) -> None:
    """Fill one layer of the windows. A zero counts for more the less it has been tested."""
    nine = NEIGHBOURS + 9 * max(0, layer - GUIDE_LAYER + 1)
    for row in range(SIDE):
        y = row + CELL - BORDER
        nodes = around.relatives[nine + (y >> 3) * 3 :]
        start = subband * CELL_AREA + (y & 7) * CELL
        starts = (
            nodes[0] * NODE_AREA + start,
            nodes[1] * NODE_AREA + start,
            nodes[2] * NODE_AREA + start,
        )
        known, planes = _row_of(pool.known, starts), convert(_row_of(pool.plane, starts), int32)
        sizes = sizes_of(known, plane)
        zeros = minimum(maximum(planes - plane, 0), 2) << 5
        pairs = where(known != 0, paired(sizes, with_signs(sizes, known)), zeros)
        store(around.pairs, layer * WINDOW + row * SIDE, part(pairs, 0, SIDE))


@step
def fill_windows(
    pool: Pool, place: NodeAddress, lowpass: Lowpass, around: Surroundings, plane: int
) -> None:
    """Fill the node's own layers and the low-pass window, whose edge values repeat."""
    for subband in range(SUBBANDS):
        _fill_layer(pool, around, subband, subband, plane)
    rows, columns = lowpass.values.shape
    left = place.x * CELL - BORDER - lowpass.left
    for row in range(SIDE):
        line = lowpass.values[clamp(place.y * CELL + row - BORDER - lowpass.top, 0, rows - 1)]
        if 0 <= left <= columns - SIDE:
            store(around.lowpass, row * SIDE, load(line, left, SIDE))
        else:
            for column in range(SIDE):
                around.lowpass[row * SIDE + column] = line[clamp(left + column, 0, columns - 1)]


@step
def fill_guides(
    pool: Pool, place: NodeAddress, around: Surroundings, subband: int, plane: int
) -> None:
    """Fill the guide layers for one subband, and fit that subband to each by least squares."""
    for guide in range(guide_count(place.channel)):
        _fill_layer(pool, around, GUIDE_LAYER + guide, subband, plane)
        own = load(around.pairs, subband * WINDOW, WINDOW) >> 16
        other = load(around.pairs, (GUIDE_LAYER + guide) * WINDOW, WINDOW) >> 16
        energy = (1 << 16) + total(where(own != 0, other * other, other * other >> 2))
        around.slopes[guide] = clamp((int64(total(own * other)) << 8) // energy, -512, 512)


@inline
def planes_ahead(pool: Pool, node: int, depth: int) -> int:
    """Return how far a relative's depth is ahead of `depth`, as a feature."""
    if node == EMPTY_NODE:
        return 0
    return clamp(pool.depth[node] - depth, -3 * PASSES, 3 * PASSES) * 32

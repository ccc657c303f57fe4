"""Windows of what is known around one node, scaled to the plane that is being coded."""

from typing import NamedTuple

import numpy as np

from .casts import int16, int32, int64, uint64
from .constants import BANDS, CELL, CELL_AREA, PASSES, Ints, Longs, Shorts
from .jit import inline, shared, step
from .nodes import EMPTY_NODE, Place, Pool, is_root, locate
from .tables import clamp, size_of

BORDER = 2
SIDE = CELL + 2 * BORDER
WINDOW = SIDE * SIDE
CENTRE = BORDER * SIDE + BORDER  # Where the cell's first coefficient lies in its window.
GUIDES = 2  # Earlier channels that serve as context.

# Layers of the windows: the node's own bands, then the current band in each guide channel.
GUIDE_LAYER = BANDS
LAYERS = BANDS + GUIDES

# Entries of `Surroundings.relatives`.
PARENT, FIRST_CHILD, NEIGHBOURS = 0, 1, 5


class Lowpass(NamedTuple):
    """Part of the low-pass band of the level being coded, rebuilt from the coarser levels."""

    values: Ints
    top: int
    left: int


class Surroundings(NamedTuple):
    sizes: Shorts  # [layer * WINDOW + row * SIDE + column]
    signed: Shorts
    lowpass: Ints  # [row * SIDE + column]
    relatives: Longs  # Parent, four children, then 3 x 3 nodes of this and each guide channel.
    slopes: Longs  # How the current cell follows each guide's, in 256ths.

    @classmethod
    def blank(cls) -> "Surroundings":
        return cls(
            np.zeros(LAYERS * WINDOW, np.int16),
            np.zeros(LAYERS * WINDOW, np.int16),
            np.zeros(WINDOW, np.int32),
            np.zeros(NEIGHBOURS + 9 * (1 + GUIDES), np.int64),
            np.zeros(GUIDES, np.int64),
        )


@shared
def guide_count(channel: int) -> int:
    """Chroma follows the channels before it. Luma and a fourth channel stand alone."""
    return channel if channel <= GUIDES else 0


@inline
def enter(around: Surroundings, at: int, known: int, planes_behind: int, plane: int) -> None:
    """Write one coefficient into the windows. A zero counts for more the less it was tested."""
    size = size_of(known, plane)
    around.signed[uint64(at)] = -size if known < 0 else size
    around.sizes[uint64(at)] = size if known else 32 * clamp(planes_behind, 0, 2)


@step
def find_relatives(pool: Pool, place: Place, around: Surroundings) -> None:
    channel, level, y, x = place
    relatives = around.relatives
    has_parent = level + 2 < pool.levels.shape[0]
    has_children = level > 1 and not is_root(pool, level)
    relatives[PARENT] = (
        locate(pool, Place(channel, level + 1, y >> 1, x >> 1)) if has_parent else EMPTY_NODE
    )
    for child in range(4):
        below = Place(channel, level - 1, 2 * y + (child >> 1), 2 * x + (child & 1))
        relatives[FIRST_CHILD + child] = locate(pool, below) if has_children else EMPTY_NODE
    for layer in range(1 + guide_count(channel)):
        for at in range(9):
            beside = Place(layer - 1 if layer else channel, level, y + at // 3 - 1, x + at % 3 - 1)
            relatives[NEIGHBOURS + 9 * layer + at] = locate(pool, beside)


@inline
def _fill_span(
    pool: Pool, around: Surroundings, source: tuple[int, int], at: int, count: int, plane: int
) -> None:
    node, first = uint64(around.relatives[uint64(source[0])]), source[1]
    known, planes, any_known = pool.known[node], pool.plane[node], int32(0)
    for offset in range(count):
        any_known |= known[uint64(first + offset)]
    if any_known:
        for offset in range(count):
            index = uint64(first + offset)
            enter(around, at + offset, known[index], planes[index] - plane, plane)
    else:  # The usual case needs no table, and so becomes vector code.
        for offset in range(count):
            behind = int16(planes[uint64(first + offset)] - plane)
            around.sizes[uint64(at + offset)] = int16(32) * min(max(behind, int16(0)), int16(2))
        for offset in range(count):
            around.signed[uint64(at + offset)] = 0


@step
def _fill_layer(pool: Pool, around: Surroundings, layer: int, band: int, plane: int) -> None:
    nine = NEIGHBOURS + 9 * max(0, layer - GUIDE_LAYER + 1)
    for row in range(SIDE):
        y = row + CELL - BORDER
        west, start = nine + (y >> 3) * 3, band * CELL_AREA + (y & 7) * CELL
        at = layer * WINDOW + row * SIDE
        _fill_span(pool, around, (west, start + CELL - BORDER), at, int64(BORDER), plane)
        _fill_span(pool, around, (west + 1, start), at + BORDER, int64(CELL), plane)
        _fill_span(pool, around, (west + 2, start), at + BORDER + CELL, int64(BORDER), plane)


@step
def fill_windows(
    pool: Pool, place: Place, lowpass: Lowpass, around: Surroundings, plane: int
) -> None:
    """Fill the node's own layers and the low-pass window, whose edge values repeat."""
    for band in range(BANDS):
        _fill_layer(pool, around, band, band, plane)
    rows, columns = lowpass.values.shape
    for row in range(SIDE):
        line = lowpass.values[clamp(place.y * CELL + row - BORDER - lowpass.top, 0, rows - 1)]
        for column in range(SIDE):
            x = clamp(place.x * CELL + column - BORDER - lowpass.left, 0, columns - 1)
            around.lowpass[row * SIDE + column] = line[uint64(x)]


@step
def fill_guides(pool: Pool, place: Place, around: Surroundings, band: int, plane: int) -> None:
    """Fill the guide layers for one band, and fit that band to each by least squares."""
    own = around.signed[band * WINDOW :]
    for guide in range(guide_count(place.channel)):
        _fill_layer(pool, around, GUIDE_LAYER + guide, band, plane)
        other = around.signed[(GUIDE_LAYER + guide) * WINDOW :]
        product, energy = 0, 1 << 16
        for at in range(WINDOW):
            product += own[at] * other[at]
            energy += other[at] * other[at] if own[at] else (other[at] * other[at]) >> 2
        around.slopes[guide] = clamp((product << 8) // energy, -512, 512)


@inline
def planes_ahead(pool: Pool, node: int, depth: int) -> int:
    """How far a relative's depth leads `depth`, as a feature."""
    if node == EMPTY_NODE:
        return 0
    return clamp(pool.depth[node] - depth, -3 * PASSES, 3 * PASSES) * 32

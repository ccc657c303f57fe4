"""The pool of nodes that kernels work on, and what a client knows of a node at a given depth.

A node's depth counts the passes done on it. Which coefficients a pass takes depends only on the
node itself, so its depth and its true values fix what is known of it, whatever the history.
"""

import contextlib
import mmap
import sys
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numpy.typing import NDArray

from .casts import int16, int64, uint8, uint64
from .constants import (
    BLOCK,
    BLOCK_NODES,
    CELL,
    CELL_AREA,
    CLEANUP_PASS,
    NODE_AREA,
    PASS_SCORES,
    PASSES,
    REFINEMENT_PASS,
    SUBBANDS,
    Bytes,
    Ints,
    Longs,
    Words,
)
from .jit import inline, kernel, quick_kernel, step
from .lanes import Lanes, as_bits, convert, load, minimum, pick, store, total, where
from .tables import clamp, with_signs

EMPTY_NODE = 0  # It stands for nodes outside the picture and in insignificant blocks.
_ACTIVITY_CAP = 5
_MANY_ROWS = 100 * BLOCK_NODES
DERIVED, EXPECTED = 1, 2  # They say how much of a node has been computed since it was loaded.

# Each position in a cell has a row, a column, and neighbours that are mirrored at the edges.
_ROWS, _COLUMNS = np.indices((CELL, CELL), np.uint8).reshape(2, -1)
_MIRRORED = np.pad(np.arange(CELL_AREA).reshape(CELL, CELL), 1, "reflect")
_WEST, _EAST, _NORTH, _SOUTH = (
    tuple(_MIRRORED[y : y + CELL, x : x + CELL].ravel().tolist())
    for y, x in ((1, 0), (1, 2), (0, 1), (2, 1))
)

Members = tuple[int, int, int]  # Each subband has an unsigned bit for each position.

# These are the columns of `Pool.levels`. Row 0 describes the picture, and the last row the root.
WIDTH, HEIGHT, BLOCKS_ACROSS, FIRST_BLOCK = range(4)


def node_array(rows: int, kind: type[np.integer[Any]]) -> NDArray[Any]:
    """Allocate zeros that take memory only where they are used, and free all of it at once."""
    pages = mmap.mmap(-1, rows * NODE_AREA * np.dtype(kind).itemsize, access=mmap.ACCESS_COPY)
    if rows > _MANY_ROWS and sys.platform == "linux":
        with contextlib.suppress(OSError):  # Faults in small pages take a tenth of a short job.
            pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, kind).reshape(rows, NODE_AREA)


class Pool(NamedTuple):
    """The blocks in memory, with one row for each node. Row 0 is the empty node."""

    truth: Ints  # An encoder has the coefficients here, and a decoder all the bits that it has.
    known: Ints  # These estimates are the held bits plus 7/16 of the next step.
    plane: Bytes  # This is the lowest plane coded so far. It is zero outside the subband.
    depth: Bytes
    ready: Bytes  # It is zero until `known` and `plane` are DERIVED.
    slots: Ints  # [channel, block number] gives the block's slot, or -1.
    levels: Longs
    top: int  # Every magnitude is below 2 ** top.

    @classmethod
    def of(cls, capacity: int, slots: Ints, levels: Longs, top: int) -> "Pool":
        rows = 1 + capacity * BLOCK_NODES
        truth, known, plane = (node_array(rows, kind) for kind in (np.int32, np.int32, np.uint8))
        depth, ready = np.zeros(rows, np.uint8), np.zeros(rows, np.uint8)
        ready[EMPTY_NODE] = EXPECTED
        return cls(truth, known, plane, depth, ready, slots, levels, top)


class NodeAddress(NamedTuple):
    """A node's address. Level 1 is the finest."""

    channel: int
    level: int
    y: int
    x: int


@inline
def is_root(pool: Pool, level: int) -> bool:
    return level == len(pool.levels) - 1


@inline
def subband_size(pool: Pool, level: int, subband: int) -> tuple[int, int]:
    """Return a subband's rows and columns. The root has only the last low-pass subband."""
    height, width = pool.levels[level - 1, HEIGHT], pool.levels[level - 1, WIDTH]
    if is_root(pool, level):
        return (height, width) if subband == 0 else (0, 0)
    return (height + (subband == 0)) >> 1, (width + (subband == 1)) >> 1


@inline
def plane_at(pool: Pool, depth: int) -> int:
    """Return the plane of the pass that follows `depth` passes."""
    return pool.top - 1 - depth // PASSES


@inline
def as_known(value: int, plane: int) -> int:
    """Estimate `value` from its bits in `plane` and above."""
    bits = (abs(int64(value)) >> plane) << plane
    magnitude = bits + ((7 << plane) >> 4) if bits else 0
    return -magnitude if value < 0 else magnitude


@inline
def first_member(members: int) -> tuple[int, int]:
    """Return the position of the first member, and the other members."""
    return int64(trailing_zeros(members)), members & (members - uint64(1))  # type: ignore[call-arg]


@inline
def _activity(pool: Pool, start: int, plane: int) -> Lanes:
    return convert(minimum(abs(load(pool.known, start, CELL_AREA)) >> plane, _ACTIVITY_CAP), int16)


@inline
def _blurred(activity: Lanes) -> Lanes:
    """Filter with the taps 1, 2, 1 along both axes."""
    across = pick(activity, _WEST) + 2 * activity + pick(activity, _EAST)
    return pick(across, _NORTH) + 2 * across + pick(across, _SOUTH)


@inline
def _untested(pool: Pool, start: int, plane: int) -> int:
    return uint64(as_bits(load(pool.plane, start, CELL_AREA) > plane))


@inline
def significant(pool: Pool, start: int) -> int:
    """Return a bit for each significant position in the cell at `start` of the pool."""
    return uint64(as_bits(load(pool.known, start, CELL_AREA) != 0))


@step
def choose_members(pool: Pool, node: int, depth: int) -> Members:
    """Choose the coefficients of the pass that follows `depth`."""
    plane, which = plane_at(pool, depth), depth % PASSES
    a, b, c = node * NODE_AREA, node * NODE_AREA + CELL_AREA, node * NODE_AREA + 2 * CELL_AREA
    left = _untested(pool, a, plane), _untested(pool, b, plane), _untested(pool, c, plane)
    if which == CLEANUP_PASS:
        return left
    wanted = significant(pool, a), significant(pool, b), significant(pool, c)
    if which < REFINEMENT_PASS and wanted[0] | wanted[1] | wanted[2]:
        first, second, third = (
            _activity(pool, a, plane),
            _activity(pool, b, plane),
            _activity(pool, c, plane),
        )
        whole = int64(total(first + second + third))
        first, second, third = _blurred(first), _blurred(second), _blurred(third)
        lacking = PASS_SCORES[which] - (whole >> 2) - (first + second + third)
        wanted = (
            as_bits(2 * first >= lacking) & ~wanted[0],
            as_bits(2 * second >= lacking) & ~wanted[1],
            as_bits(2 * third >= lacking) & ~wanted[2],
        )
    return left[0] & wanted[0], left[1] & wanted[1], left[2] & wanted[2]


@step
def _derive(pool: Pool, node: int, place: NodeAddress) -> None:
    """Compute what is known of a node: whole planes at once, and then pass by pass."""
    truth, known, planes = pool.truth[node], pool.known[node], pool.plane[node]
    depth = int64(pool.depth[node])
    plane = plane_at(pool, depth)
    for subband in range(SUBBANDS):
        values = load(truth, subband * CELL_AREA, CELL_AREA)
        bits = abs(values) >> plane + 1 << plane + 1
        estimates = where(bits > 0, bits + ((7 << plane + 1) >> 4), 0)
        store(known, subband * CELL_AREA, with_signs(estimates, values))
        rows, columns = subband_size(pool, place.level, subband)
        inside = (load(_ROWS, 0, CELL_AREA) < clamp(rows - place.y * CELL, 0, CELL)) & (
            load(_COLUMNS, 0, CELL_AREA) < clamp(columns - place.x * CELL, 0, CELL)
        )
        store(planes, subband * CELL_AREA, convert(inside, uint8) * (plane + 1))
    for done in range(depth - depth % PASSES, depth):
        chosen = choose_members(pool, node, done)
        for subband in range(SUBBANDS):
            members = chosen[subband]
            while members:
                at, members = first_member(members)
                index = uint64(subband * CELL_AREA + at)
                known[index], planes[index] = as_known(truth[index], plane), plane
    pool.ready[node] = DERIVED


@inline
def locate(pool: Pool, place: NodeAddress) -> int:
    """Return the row of a node, and make it ready to read."""
    level = pool.levels[place.level]
    if not (0 <= place.y * CELL < level[HEIGHT] and 0 <= place.x * CELL < level[WIDTH]):
        return EMPTY_NODE
    block = level[FIRST_BLOCK] + place.y // BLOCK * level[BLOCKS_ACROSS] + place.x // BLOCK
    slot = int64(pool.slots[place.channel, block])
    if slot < 0:
        return EMPTY_NODE
    node = 1 + slot * BLOCK_NODES + place.y % BLOCK * BLOCK + place.x % BLOCK
    if not pool.ready[node]:
        _derive(pool, node, place)
    return node


@quick_kernel
def raise_targets(targets: Longs, depth: int, down: Longs, across: Longs, deepest: int) -> None:
    """Raise the targets to `depth`, less each row's lag and each column's."""
    for y in range(down.size):
        for x in range(across.size):
            targets[y, x] = max(targets[y, x], min(depth - down[y] - across[x], deepest))


@quick_kernel
def interleave(pool: Pool, values: Ints, corner: tuple[int, int, int, int], area: Ints) -> None:
    """Put a level's `values` on the odd rows and columns of `area`, or the root's all over it.

    `corner` is the channel, the level, and the row and column of the first coefficient.
    """
    channel, level, top, left = corner
    spacing = 1 if is_root(pool, level) else 2
    for subband in range(1 if spacing == 1 else SUBBANDS):
        down, across = (0, 0) if spacing == 1 else (int(subband != 0), int(subband != 1))
        bottom = top + (area.shape[0] - down + spacing - 1) // spacing
        right = left + (area.shape[1] - across + spacing - 1) // spacing
        for node_y in range(top // CELL, (bottom + CELL - 1) // CELL):
            for node_x in range(left // CELL, (right + CELL - 1) // CELL):
                cell = values[locate(pool, NodeAddress(channel, level, node_y, node_x))]
                first = clamp(node_x * CELL, left, right)
                count = clamp(node_x * CELL + CELL, left, right) - first
                for y in range(max(top, node_y * CELL), min(bottom, node_y * CELL + CELL)):
                    source = cell[subband * CELL_AREA + y % CELL * CELL + first % CELL :]
                    target = area[(y - top) * spacing + down][(first - left) * spacing + across :]
                    if count == CELL and spacing == 2:  # Constants make this much quicker.
                        for x in range(CELL):
                            target[2 * x] = source[x]
                    else:
                        for x in range(count):
                            target[uint64(x * spacing)] = source[x]


@kernel
def gather_block(area: Ints, spacing: int, lowest: int, block: Ints, histogram: Words) -> None:
    """Undo `interleave` for one block, less the planes below `lowest`, and count bit lengths."""
    for subband in range(1 if spacing == 1 else SUBBANDS):
        down, across = (0, 0) if spacing == 1 else (int(subband != 0), int(subband != 1))
        for y in range((area.shape[0] - down + spacing - 1) // spacing):
            row = area[y * spacing + down]
            for x in range((row.size - across + spacing - 1) // spacing):
                value = int64(row[uint64(x * spacing + across)])
                magnitude = abs(value) >> lowest << lowest
                node = uint64((y >> 3) * BLOCK + (x >> 3))
                index = uint64(subband * CELL_AREA + (y & 7) * CELL + (x & 7))
                block[node, index] = -magnitude if value < 0 else magnitude
                histogram[uint64(64 - leading_zeros(magnitude))] += 1  # type: ignore[call-arg]

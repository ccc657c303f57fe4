"""The pool of nodes that kernels work on, and what a client knows of a node at a given depth.

A node's depth counts the passes done on it. Which coefficients a pass takes depends only on the
node itself, so its depth and its true values fix what is known of it, whatever the history.
"""

import mmap
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros
from numpy.typing import NDArray

from .casts import int64, uint64
from .constants import (
    BANDS,
    BLOCK,
    BLOCK_NODES,
    CELL,
    CELL_AREA,
    CLEANUP_PASS,
    NODE_AREA,
    PASS_SCORES,
    PASSES,
    REFINEMENT_PASS,
    Bytes,
    Ints,
    Longs,
    Shorts,
    Words,
)
from .jit import inline, kernel, step
from .tables import clamp

EMPTY_NODE = 0  # Stands in for nodes outside the picture and in blocks that are still quiet.
_ACTIVITY_CAP = 5
DERIVED, EXPECTED = 1, 2  # How far a node has been worked out since it was loaded.

# Columns of `Pool.levels`. Row 0 describes the picture, and the last row the root.
WIDTH, HEIGHT, BLOCKS_ACROSS, FIRST_BLOCK = range(4)


def node_array(rows: int, kind: type[np.integer[Any]]) -> NDArray[Any]:
    """Zeros that take memory only where they are used, and give all of it back at once."""
    pages = mmap.mmap(-1, rows * NODE_AREA * np.dtype(kind).itemsize, access=mmap.ACCESS_COPY)
    return np.frombuffer(pages, kind).reshape(rows, NODE_AREA)


class Pool(NamedTuple):
    """Resident blocks, a node to a row. Row 0 is the empty node."""

    truth: Ints  # The encoder's coefficients; for a decoder, all the bits that it has.
    known: Ints  # What the holdings say of them: the known bits and 7/16 of the next step.
    plane: Bytes  # The lowest plane coded so far. Zero outside the band.
    depth: Bytes
    ready: Bytes  # Zero until `known` and `plane` are DERIVED.
    slots: Ints  # [channel, block number] to its slot, or -1.
    levels: Longs
    top: int  # Every magnitude is below 2 ** top.
    members: Bytes  # Scratch: the coefficients of a pass that is being replayed.
    activity: Shorts  # Scratch for choosing them.

    @classmethod
    def of(cls, capacity: int, slots: Ints, levels: Longs, top: int) -> "Pool":
        rows = 1 + capacity * BLOCK_NODES
        truth, known, plane = (node_array(rows, kind) for kind in (np.int32, np.int32, np.uint8))
        depth, ready = np.zeros(rows, np.uint8), np.zeros(rows, np.uint8)
        ready[EMPTY_NODE] = EXPECTED
        members, activity = np.zeros(NODE_AREA, np.uint8), np.zeros((2, NODE_AREA), np.int16)
        return cls(truth, known, plane, depth, ready, slots, levels, top, members, activity)


class Place(NamedTuple):
    """A node's address. Level 1 is the finest."""

    channel: int
    level: int
    y: int
    x: int


@inline
def is_root(pool: Pool, level: int) -> bool:
    return level == len(pool.levels) - 1


@inline
def band_size(pool: Pool, level: int, band: int) -> tuple[int, int]:
    """Rows and columns of a band. The root has one band, the last low-pass one."""
    height, width = pool.levels[level - 1, HEIGHT], pool.levels[level - 1, WIDTH]
    if is_root(pool, level):
        return (height, width) if band == 0 else (0, 0)
    return (height + (band == 0)) >> 1, (width + (band == 1)) >> 1


@inline
def plane_at(pool: Pool, depth: int) -> int:
    """The plane of the pass that follows `depth` passes."""
    return pool.top - 1 - depth // PASSES


@inline
def as_known(value: int, plane: int) -> int:
    """The estimate of `value` from its bits in `plane` and above."""
    bits = (abs(int64(value)) >> plane) << plane
    magnitude = bits + ((7 << plane) >> 4) if bits else 0
    return -magnitude if value < 0 else magnitude


@inline
def _score_neighbourhoods(pool: Pool, node: int, plane: int) -> int:
    """Blur each cell's magnitudes by 1-2-1, mirrored at its edges. Returns the node's total."""
    known, level, across = pool.known[node], pool.activity[0], pool.activity[1]
    total = 0
    for index in range(NODE_AREA):
        level[index] = min(abs(known[index]) >> plane, _ACTIVITY_CAP)
        total += level[index]
    if total == 0:
        return 0
    for row in range(BANDS * CELL):
        for x in range(CELL):
            left, right = abs(x - 1), CELL - 1 - abs(CELL - 2 - x)
            start = row * CELL
            across[start + x] = level[start + left] + 2 * level[start + x] + level[start + right]
    for band in range(BANDS):
        for y in range(CELL):
            start = band * CELL_AREA
            above = uint64(start + CELL * abs(y - 1))
            below = uint64(start + CELL * (CELL - 1 - abs(CELL - 2 - y)))
            here = uint64(start + CELL * y)
            for x in range(uint64(CELL)):
                level[here + x] = across[above + x] + 2 * across[here + x] + across[below + x]
    return total


@step
def choose_members(pool: Pool, node: int, depth: int, members: Bytes) -> int:
    """Mark in `members` the coefficients of the pass that follows `depth`, and count them."""
    plane, which = plane_at(pool, depth), depth % PASSES
    known, planes = pool.known[node], pool.plane[node]
    if which >= REFINEMENT_PASS:
        for index in range(NODE_AREA):
            members[index] = (planes[index] > plane) & (
                (which == CLEANUP_PASS) | (known[index] != 0)
            )
    else:
        total = _score_neighbourhoods(pool, node, plane)
        if total == 0:
            return 0
        blurred, needed = pool.activity[0], PASS_SCORES[which] - (total >> 2)
        for band in range(BANDS):
            for at in range(CELL_AREA):
                index = band * CELL_AREA + at
                all_bands = blurred[at] + blurred[CELL_AREA + at] + blurred[2 * CELL_AREA + at]
                likely = 2 * blurred[index] + all_bands >= needed
                members[index] = likely & (planes[index] > plane) & (known[index] == 0)
    count = 0
    for index in range(NODE_AREA):
        count += members[index]
    return count


@step
def _derive(pool: Pool, node: int, place: Place) -> None:
    """Work out what is known of a node: whole planes at once, then pass by pass."""
    truth, known, planes = pool.truth[node], pool.known[node], pool.plane[node]
    depth = int64(pool.depth[node])
    plane = plane_at(pool, depth)
    for index in range(NODE_AREA):
        known[index] = as_known(truth[index], plane + 1)
    for band in range(BANDS):
        rows, columns = band_size(pool, place.level, band)
        for at in range(CELL_AREA):
            inside = (place.y * CELL + at // CELL < rows) & (place.x * CELL + at % CELL < columns)
            planes[band * CELL_AREA + at] = plane + 1 if inside else 0
    for done in range(depth - depth % PASSES, depth):
        if choose_members(pool, node, done, pool.members):
            for index in range(NODE_AREA):
                if pool.members[index]:
                    known[index], planes[index] = as_known(truth[index], plane), plane
    pool.ready[node] = DERIVED


@inline
def locate(pool: Pool, place: Place) -> int:
    """The row of a node, made ready to read."""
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


@kernel
def interleave(pool: Pool, values: Ints, corner: tuple[int, int, int, int], area: Ints) -> None:
    """Put a level's `values` on the odd rows and columns of `area`, or the root's all over it.

    `corner` is the channel, the level, and the row and column of the first coefficient.
    """
    channel, level, top, left = corner
    spacing = 1 if is_root(pool, level) else 2
    for band in range(1 if spacing == 1 else BANDS):
        down, across = (0, 0) if spacing == 1 else (int(band != 0), int(band != 1))
        bottom = top + (area.shape[0] - down + spacing - 1) // spacing
        right = left + (area.shape[1] - across + spacing - 1) // spacing
        for node_y in range(top // CELL, (bottom + CELL - 1) // CELL):
            for node_x in range(left // CELL, (right + CELL - 1) // CELL):
                cell = values[locate(pool, Place(channel, level, node_y, node_x))]
                first = clamp(node_x * CELL, left, right)
                count = clamp(node_x * CELL + CELL, left, right) - first
                for y in range(max(top, node_y * CELL), min(bottom, node_y * CELL + CELL)):
                    source = cell[band * CELL_AREA + y % CELL * CELL + first % CELL :]
                    target = area[(y - top) * spacing + down][(first - left) * spacing + across :]
                    for x in range(count):
                        target[uint64(x * spacing)] = source[x]


@kernel
def gather_block(area: Ints, spacing: int, lowest: int, block: Ints, census: Words) -> None:
    """Undo `interleave` for one block, less the planes below `lowest`, and count bit lengths."""
    for band in range(1 if spacing == 1 else BANDS):
        down, across = (0, 0) if spacing == 1 else (int(band != 0), int(band != 1))
        for y in range((area.shape[0] - down + spacing - 1) // spacing):
            row = area[y * spacing + down]
            for x in range((row.size - across + spacing - 1) // spacing):
                value = int64(row[uint64(x * spacing + across)])
                magnitude = abs(value) >> lowest << lowest
                node = uint64((y >> 3) * BLOCK + (x >> 3))
                index = uint64(band * CELL_AREA + (y & 7) * CELL + (x & 7))
                block[node, index] = -magnitude if value < 0 else magnitude
                census[uint64(64 - leading_zeros(magnitude))] += 1  # type: ignore[call-arg]

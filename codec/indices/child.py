"""Codes one index by guessing its parent's, then a neighbour's, then by the palette's tree."""

from typing import NamedTuple

import numpy as np

from ..kernels.casts import int64, uint64
from ..kernels.constants import Bytes, Ints, Longs
from ..kernels.jit import inline
from ..kernels.rangecoder import RangeCoder
from ..kernels.tables import clamp, item
from .mixer import BRANCH, GUESS, Mixer, decide, hashed, set_contexts
from .palette import AXIS, CHANNELS, MIDDLE, SPAN_BITS, THRESHOLD, Palette

# Offsets are across and down, the most useful first. A position not yet coded shows its parent.
# fmt: off
NEIGHBOURS = np.array([
    (0, 0), (-1, 0), (0, -1), (2, 0), (0, 2), (-1, -1), (1, -1), (-1, 1),
    (-2, 0), (0, -2), (2, 2), (-2, 2), (2, -1), (1, -2), (-1, -2), (-2, -1),
    (-2, 1), (2, -2), (-2, -2), (-3, 0), (0, -3), (4, 0), (0, 4), (3, -1),
    (1, -3), (-1, -3), (-3, -1), (-3, 1), (2, 4), (4, 2), (-2, 4),
])
# fmt: on
_PARENT, _WEST, _NORTH = range(3)
_NEAREST, _NEAR, _ALL = 3, 8, len(NEIGHBOURS)
_STATES = 64
_NONE = 256  # It stands for no index.
_BIT_LENGTH = np.array([value.bit_length() for value in range(2048)], np.uint8)


class Model(NamedTuple):
    mixer: Mixer
    palette: Palette
    slopes: Ints  # [state, near neighbour] weighs a linear predictor of a child's colour.
    marks: Ints  # They mark the last change in each column of quads, and then in this row.
    around: Bytes  # These are the neighbours of the current child.
    expected: Longs  # This is its predicted colour, in sixteenths.

    @classmethod
    def fresh(cls, palette: Palette, width: int, height: int) -> "Model":
        return cls(
            Mixer.fresh(width * height),
            palette,
            np.zeros((_STATES, _NEAR), np.int32),
            np.zeros(width + 1, np.int32),
            np.zeros(_ALL, np.uint8),
            np.zeros(CHANNELS + 1, np.int64),
        )


class Child(NamedTuple):
    x: int
    y: int
    state: int  # It has the corner, and how the quad's earlier children compare with the parent.
    like_column: int  # These two contexts predict a grid of dots.
    like_row: int
    truth: int  # It is any index, for a decoder that does not hold it.
    held: bool


@inline
def _bit_length(value: int) -> int:
    """Return the bit length of a number below 2^22."""
    return item(_BIT_LENGTH, value) if value < 2048 else 11 + item(_BIT_LENGTH, value >> 11)


@inline
def _graded(value: int) -> int:
    """Quantise a number to two grades in each octave."""
    size = abs(value)
    if size >= 4:
        bits = _bit_length(size)
        size = 2 * bits - 4 + (size >> (bits - 2))
    return -size if value < 0 else size


@inline
def _colours_hash(around: Bytes, count: int) -> int:
    total = 0
    for index in range(count):
        total = (total * 0x2C9277B5 + item(around, index) + 1) & 0xFFFFFFFF
    return total


@inline
def _distance(colours: Ints, first: int, second: int) -> int:
    total = 0
    for axis in range(CHANNELS):
        total += abs(colours[axis, uint64(first)] - colours[axis, uint64(second)])
    return total


@inline
def _is_guess(model: Model, coder: RangeCoder, child: Child, guess: int) -> bool:
    around, parent = model.around, item(model.around, _PARENT)
    same = paler = distances = 0
    for index in range(_ALL):
        same |= int64(item(around, index) == guess) << index
    for index in range(5):
        paler |= int64(item(around, index) < parent) << index
    for index in range(7):
        distance = _distance(model.palette.colours, item(around, index), guess)
        distances = distances * 8 + ((_bit_length(distance) + 1) >> 1)
    case = child.state * 2 + int64(parent == 0 if guess == parent else guess < parent)
    named, cross, corner = case << 8 | guess, case << 5 | same & 31, (case & 6) | (same & 1)
    contexts = (
        cross << 5 | paler,
        hashed(case, same & 0x3FF),
        hashed(case, same & 0x7FFFF),
        hashed(case, same),
        hashed(named, _colours_hash(around, _NEAREST)),
        hashed(named, _colours_hash(around, _NEAR)),
        hashed(named, _colours_hash(around, _ALL)),
        hashed(cross, child.x),
        hashed(cross, child.y),
        hashed(corner, child.like_column),
        hashed(corner, child.like_row),
        named << 8 | parent,
        hashed(case, distances),
    )
    set_contexts(model.mixer, int64(GUESS), contexts)
    return decide(model.mixer, coder, int64(GUESS), case, child.truth == guess, child.held)


@inline
def _expect_colour(model: Model, state: int) -> int:
    """Predict the child's colour, and return the neighbourhood's energy."""
    colours, parent, energy = model.palette.colours, model.around[_PARENT], 400
    for axis in range(CHANNELS):
        total = 0
        for index in range(1, _NEAR):
            difference = int64(colours[axis, model.around[index]] - colours[axis, parent])
            total += model.slopes[state, index] * difference
            energy += difference * difference
        model.expected[axis] = clamp(16 * colours[axis, parent] + (total >> 12), 0, 16 * 255)
    return energy


@inline
def _learn_colour(model: Model, state: int, found: int, energy: int) -> None:
    """Update the predictor by normalised least mean squares."""
    colours, parent = model.palette.colours, model.around[_PARENT]
    for index in range(1, _NEAR):
        total = 0
        for axis in range(CHANNELS):
            difference = colours[axis, model.around[index]] - colours[axis, parent]
            total += (16 * colours[axis, found] - model.expected[axis]) * difference
        model.slopes[state, index] += 128 * total // energy


@inline
def _is_upper(
    model: Model, coder: RangeCoder, child: Child, fork: tuple[int, int, int, int], energy: int
) -> bool:
    """Code a branch. `fork` is a node, its range of ranks, and which sides hold a refused guess."""
    palette, around, state = model.palette, model.around, child.state
    node, low, high, refused = fork
    axis, threshold = palette.nodes[node, AXIS], palette.nodes[node, THRESHOLD]
    above = within = 0
    for index in range(_NEAR):
        above |= int64(palette.colours[axis, around[index]] > threshold) << index
        within |= int64(low <= palette.ranks[around[index]] < high) << index
    lean = _graded((model.expected[axis] - 16 * threshold - 8) >> 2)
    parent_lean = _graded(int64(palette.colours[axis, around[_PARENT]] - threshold))
    named, sized = node * 4 + refused, palette.nodes[node, SPAN_BITS] * 4 + refused
    west, north = named << 8 | item(around, _WEST), named << 8 | item(around, _NORTH)
    case = sized << 6 | state
    contexts = (
        named,
        (named << 6 | state) << 8 | item(around, _PARENT),
        hashed(node << 6 | state, _colours_hash(around, _NEAR)),
        hashed(sized << 4 | _bit_length(energy) >> 1, lean),
        hashed(named, lean >> 1),
        case << 8 | above,
        (sized << 8 | within) << 8 | above,
        west,
        north,
        hashed(west, child.x),
        hashed(north, child.y),
        hashed(hashed(case, parent_lean >> 1), lean >> 2),
        (named << 2 | state & 3) << 8 | above,
    )
    set_contexts(model.mixer, int64(BRANCH), contexts)
    truth = palette.ranks[child.truth] >= palette.nodes[node, MIDDLE]
    return decide(model.mixer, coder, int64(BRANCH), sized, truth, child.held)


@inline
def _descend(model: Model, coder: RangeCoder, child: Child, guesses: tuple[int, int]) -> int:
    """Find the index in the palette's tree, knowing that it is neither of `guesses`."""
    palette, energy = model.palette, _expect_colour(model, child.state)
    node, low, high = 0, 0, palette.ranked.size
    while high - low > 1:
        middle, lower, upper = int64(palette.nodes[node, MIDDLE]), 0, 0
        for guess in guesses:
            if guess != _NONE:
                lower += int64(low <= palette.ranks[guess] < middle)
                upper += int64(middle <= palette.ranks[guess] < high)
        rises = lower == middle - low
        if not rises and upper < high - middle:
            fork = (node, low, high, int64(lower > 0) + 2 * int64(upper > 0))
            rises = _is_upper(model, coder, child, fork, energy)
        if rises:
            node, low = node + middle - low, middle
        else:
            node, high = node + 1, middle
    found = item(palette.ranked, low)
    _learn_colour(model, child.state, found, energy)
    return found


@inline
def code_child(model: Model, coder: RangeCoder, child: Child) -> int:
    """Code a child, and return its index. `model.around` must hold its neighbours."""
    count = model.palette.ranked.size
    guess = parent = item(model.around, _PARENT)
    for turn in range(2):
        if count == turn + 1:
            return 0 if count == 1 else 1 - parent
        if turn:
            guess = _NONE
            for index in range(1, _NEAR):
                other = item(model.around, index)
                guess = min(guess, _NONE if other == parent else other)
        if guess != _NONE and _is_guess(model, coder, child, guess):
            return guess
    return _descend(model, coder, child, (parent, guess))

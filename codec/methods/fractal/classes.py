"""Sketches of blocks, and the report's 72 classes, which spare the search most comparisons.

Flips bring a block's brightest quadrant to the upper left. The other three then stand in one of
six orders: the report's 3 classes, each either way about the diagonal. The contrasts of the four
quadrants stand in one of 24.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.constants import Longs
from ...kernels.jit import kernel
from ..quantisers import Reals
from .domains import MIRRORED, UPSIDE_DOWN, Lattice, corner_at
from .pieces import Boxes, sum_before

# [row, column, block] gives the means of 4 x 4 cells, less their mean.
Sketches = NDArray[np.float32]

SIDE = 4
_CONTRAST_ORDERS = 24
KEYS = 6 * _CONTRAST_ORDERS


class Sorted(NamedTuple):
    sketches: Sketches  # They have been flipped.
    flips: Longs
    keys: Longs  # Blocks are compared only if these are equal.


@kernel
def _sketch(integral: Reals, boxes: Boxes, sums: Reals, sketches: Sketches) -> None:
    for block in range(len(boxes)):
        height, width = boxes[block, 2] / SIDE, boxes[block, 3] / SIDE
        for row in range(SIDE + 1):
            for column in range(SIDE + 1):
                y, x = boxes[block, 0] + row * height, boxes[block, 1] + column * width
                sums[row, column] = sum_before(integral, y, x)
        mean = (sums[SIDE, SIDE] - sums[SIDE, 0] - sums[0, SIDE] + sums[0, 0]) / SIDE**2
        scale = 1 / (height * width)
        for row in range(SIDE):
            for column in range(SIDE):
                lower = sums[row + 1, column + 1] - sums[row + 1, column]
                upper = sums[row, column + 1] - sums[row, column]
                sketches[row, column, block] = (lower - upper - mean) * scale


def sketch(integral: Reals, boxes: Boxes) -> Sketches:
    sketches = np.empty((SIDE, SIDE, len(boxes)), np.float32)
    _sketch(integral, boxes, np.empty((SIDE + 1, SIDE + 1)), sketches)
    return sketches


@kernel
def _lay_out(lattice: Lattice, height: int, width: int, boxes: Boxes) -> None:
    for site in range(lattice.sites):
        boxes[site, 0], boxes[site, 1] = corner_at(lattice, site, height, width)
        boxes[site, 2], boxes[site, 3] = height, width


def sketch_domains(integral: Reals, lattice: Lattice, height: int, width: int) -> Sketches:
    boxes = np.empty((lattice.sites, 4), np.int64)
    _lay_out(lattice, height, width, boxes)
    return sketch(integral, boxes)


def flipped(sketches: Sketches, flips: Longs) -> Sketches:
    sketches = np.where(flips & UPSIDE_DOWN > 0, sketches[::-1], sketches)
    return np.where(flips & MIRRORED > 0, sketches[:, ::-1], sketches)


def _quadrants(cells: Sketches) -> Sketches:
    rows = cells[::2] + cells[1::2]
    sums: Sketches = (rows[:, ::2] + rows[:, 1::2]).reshape(4, -1)
    return sums


def _order(values: Sketches) -> Longs:
    """Return which of their permutations the values on the first axis stand in."""
    number = np.zeros(values.shape[1], np.int64)
    for place, value in enumerate(values[:-1]):
        number = number * (len(values) - place) + (values[place + 1 :] > value).sum(0)
    return number


def classify(sketches: Sketches, classes: int) -> Sorted:
    """Sort sketches into 72, 3 or 1 `classes`."""
    if classes == 1:
        return Sorted(sketches, *np.zeros((2, sketches.shape[2]), np.int64))
    flips = _quadrants(sketches).argmax(0)
    upright = flipped(sketches, flips)
    brightness = _quadrants(upright)
    keys = _order(brightness[1:]) * _CONTRAST_ORDERS
    if classes == 72:
        keys += _order(4 * _quadrants(upright**2) - brightness**2)
    return Sorted(upright, flips, keys)

"""A layer's bits: its tree, then its coefficients from low frequencies to high.

Each routine writes what it is given, or reads in its place.
"""

import numpy as np

from ...kernels.constants import Longs
from ...kernels.jit import inline, kernel
from ...kernels.rangecoder import RangeCoder
from .. import entropy
from ..entropy import INTEGER, Contexts, code_integer, half_octaves
from .basis import Quadtree, Splits

_RINGS = 8  # Each block of local cosines gets this many visits, which is the side of the smallest.
_CLASSES = 24
_TOP, _LEFT, _HEIGHT, _WIDTH = range(4)


def code_splits(coder: RangeCoder, tree: Quadtree, given: Splits | None = None) -> Splits:
    splits, alive = Splits(), np.ones((1, 1), bool)
    for level in range(len(tree.grids) - 1):
        split = alive.copy()
        if not tree.too_large(level):
            flags = (given[level] if given else split)[alive].astype(np.int64)
            entropy.code_symbols(coder, entropy.contexts(2), 1, np.zeros_like(flags), flags)
            split[alive] = flags
        splits.append(split)
        alive = tree.children(level, split)
    return splits


def _leaf_boxes(tree: Quadtree, splits: Splits) -> Longs:
    """List the leaves outward from the upper left, which is a spectrum's order of frequency."""
    found = []
    for (rows, columns), leaves in zip(tree.grids, tree.leaves(splits), strict=True):
        y, x = np.nonzero(leaves)
        found.append(np.stack([rows[y], columns[x], np.diff(rows)[y], np.diff(columns)[x]], 1))
    boxes = np.concatenate(found)
    distances = boxes[:, _TOP] * tree.shape[2] + boxes[:, _LEFT] * tree.shape[1]
    return boxes[np.argsort(distances, kind="stable")]


@inline
def _inside(sizes: Longs, box: Longs, row: int, column: int) -> int:
    inside = 0 <= row < box[_HEIGHT] and 0 <= column < box[_WIDTH]
    return int(sizes[box[_TOP] + row, box[_LEFT] + column]) if inside else 0


@inline
def _twin(sizes: Longs, box: Longs, other: Longs, row: int, column: int) -> int:
    """Sum the magnitudes at and just past the same relative position in another leaf."""
    row = (2 * row + 1) * other[_HEIGHT] // (2 * box[_HEIGHT])
    column = (2 * column + 1) * other[_WIDTH] // (2 * box[_WIDTH])
    past = _inside(sizes, other, row + 1, column) + _inside(sizes, other, row, column + 1)
    return 2 * _inside(sizes, other, row, column) + past


@inline
def _expected(sizes: Longs, box: Longs, beside: Longs, above: Longs, row: int, column: int) -> int:
    near = _inside(sizes, box, row, column - 1) + _inside(sizes, box, row - 1, column)
    far = _inside(sizes, box, row - 1, column - 1) + _inside(sizes, box, row - 1, column + 1)
    far += _inside(sizes, box, row, column - 2) + _inside(sizes, box, row - 2, column)
    twins = _twin(sizes, box, beside, row, column) + _twin(sizes, box, above, row, column)
    return 4 * near + 2 * far + (twins + 1) // 2


@kernel
def _code_part(
    coder: RangeCoder,
    models: Contexts,
    boxes: Longs,
    owners: Longs,
    rings: int,
    hints: Longs,
    sizes: Longs,
    values: Longs,
) -> None:
    """Code one part. `sizes` starts at zero, and gains each magnitude as it becomes known."""
    for ring in range(rings):
        for leaf in range(len(boxes)):
            box = boxes[leaf]
            top, left, height, width = box[_TOP], box[_LEFT], box[_HEIGHT], box[_WIDTH]
            beside = boxes[owners[top, max(left - 1, 0)]]
            above = boxes[owners[max(top - 1, 0), left]]
            for row in range((ring + 1) * height // rings):
                first = ring * width // rings if row < ring * height // rings else 0
                for column in range(first, (ring + 1) * width // rings):
                    y, x = top + row, left + column
                    expected = _expected(sizes, box, beside, above, row, column) + 2 * hints[y, x]
                    model = min(half_octaves(expected), _CLASSES - 1) * INTEGER
                    values[y, x] = code_integer(coder, models, model, values[y, x])
                    sizes[y, x] = abs(values[y, x])


def code_coefficients(coder: RangeCoder, tree: Quadtree, splits: Splits, values: Longs) -> None:
    boxes, owners = _leaf_boxes(tree, splits), np.empty(tree.shape[1:], np.int64)
    for leaf, (top, left, height, width) in enumerate(boxes.tolist()):
        owners[top : top + height, left : left + width] = leaf
    rings, hints = _RINGS if tree.library.in_space else 1, np.zeros_like(owners)
    models = entropy.contexts(_CLASSES * INTEGER)
    for part in values:
        sizes = np.zeros_like(owners)
        _code_part(coder, models, boxes, owners, rings, hints, sizes, part)
        hints = np.minimum(sizes, 2)

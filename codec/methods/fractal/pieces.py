"""Pieces of a picture: convex polygons, each holding the pixels whose centres it covers."""

from math import ceil, floor

import numpy as np

from ...kernels.constants import Longs
from ...kernels.jit import inline, kernel, step
from ..quantisers import Reals

Corners = Reals  # [piece, corner, (y, x)]. The picture's corner is at 0, its first centre at 0.5.
Boxes = Longs  # [piece, (top, left, height, width)]

_SLACK = 1e-7  # A centre on an edge belongs to both sides, so that rounding leaves no gap.


def rectangles(top: Longs, left: Longs, bottom: Longs, right: Longs) -> Corners:
    corners = np.stack([top, left, top, right, bottom, right, bottom, left], 1)
    return corners.reshape(-1, 4, 2).astype(np.float64)


def whole(height: int, width: int) -> Corners:
    return rectangles(*np.array([[0], [0], [height], [width]]))


def boxes_of(corners: Corners) -> Boxes:
    first, last = np.floor(corners.min(1)), np.ceil(corners.max(1))
    return np.concatenate([first, last - first], 1).astype(np.int64)


@inline
def rows_of(corners: Corners, piece: int, height: int) -> tuple[int, int]:
    top, bottom = float(height), 0.0
    for corner in range(corners.shape[1]):
        top, bottom = min(top, corners[piece, corner, 0]), max(bottom, corners[piece, corner, 0])
    return max(0, ceil(top - 0.5)), min(height, floor(bottom + 0.5))


@step
def columns_of(corners: Corners, piece: int, row: int, width: int) -> tuple[int, int]:
    y, left, right = row + 0.5, float(width), 0.0
    for corner in range(corners.shape[1]):
        y0, x0 = corners[piece, corner - 1, 0], corners[piece, corner - 1, 1]
        y1, x1 = corners[piece, corner, 0], corners[piece, corner, 1]
        if y0 != y1 and (y - y0) * (y - y1) <= 0:
            x = x0 + (y - y0) * (x1 - x0) / (y1 - y0)
            left, right = min(left, x), max(right, x)
    return max(0, ceil(left - 0.5 - _SLACK)), min(width, floor(right + 0.5 + _SLACK))


@kernel
def _sum_up(corners: Corners, component: Reals, sums: Reals) -> None:
    for piece in range(len(corners)):
        count = total = squares = 0.0
        top, bottom = rows_of(corners, piece, component.shape[0])
        for row in range(top, bottom):
            left, right = columns_of(corners, piece, row, component.shape[1])
            for column in range(left, right):
                value = component[row, column]
                count, total, squares = count + 1, total + value, squares + value * value
        sums[0, piece], sums[1, piece], sums[2, piece] = count, total, squares


def survey(corners: Corners, component: Reals) -> tuple[Reals, Reals, Reals]:
    """Return each piece's number of pixels, their mean, and their squared error about it."""
    sums = np.empty((3, len(corners)))
    _sum_up(np.ascontiguousarray(corners), component, sums)
    areas, totals, squares = sums
    means = totals / np.maximum(areas, 1)
    return areas, means, np.maximum(squares - totals * means, 0)


@kernel
def _paint(corners: Corners, owners: Longs) -> None:
    for piece in range(len(corners)):
        top, bottom = rows_of(corners, piece, owners.shape[0])
        for row in range(top, bottom):
            left, right = columns_of(corners, piece, row, owners.shape[1])
            for column in range(left, right):
                owners[row, column] = piece


def owners_of(corners: Corners, stored: tuple[int, ...], shape: tuple[int, ...]) -> Longs:
    """Return the piece that each pixel belongs to, when a picture of size `stored` has `shape`."""
    owners = np.zeros(stored, np.int64)
    _paint(corners, owners)
    if shape != stored:  # Slivers that held no pixel were dropped, and must not show as holes.
        nearest = (np.arange(new) * old // new for old, new in zip(stored, shape, strict=True))
        owners = owners[np.ix_(*nearest)]
        _paint(corners * np.divide(shape, stored), owners)
    return owners


def integrate(component: Reals) -> Reals:
    """Return the sum of all that is above and to the left of each corner of a pixel."""
    integral = np.zeros((component.shape[0] + 1, component.shape[1] + 1))
    np.cumsum(component.cumsum(0), 1, out=integral[1:, 1:])
    return integral


@inline
def sum_before(integral: Reals, y: float, x: float) -> float:
    """Interpolate `integral` at any point."""
    row = max(0, min(int(y), integral.shape[0] - 2))
    column = max(0, min(int(x), integral.shape[1] - 2))
    down, across = y - row, x - column
    upper = integral[row, column] * (1 - across) + integral[row, column + 1] * across
    lower = integral[row + 1, column] * (1 - across) + integral[row + 1, column + 1] * across
    return float(upper + (lower - upper) * down)

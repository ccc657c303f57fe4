"""Fractal coding on the report's partitions that follow the picture: rectangles, or triangles."""

from itertools import product

import numpy as np

from ..kernels.constants import Longs
from .colour import YIQ, Components
from .fractal import coder
from .fractal.pieces import Corners, boxes_of, integrate, rectangles, survey, whole
from .fractal.tree import Partition
from .interface import Method, Payload, PictureSpec
from .options import Option, Options
from .quantisers import Reals

_EVERY_KIND = tuple(range(8))
# A triangle is cut this far along each of its three sides.
_SHARES = np.array(list(product((1 / 2, 3 / 8, 5 / 8), repeat=3)))


def _lines(corners: Corners) -> Longs:
    """Count the ways to cut a rectangle: between two rows, or else between two columns."""
    ways: Longs = boxes_of(corners)[:, 2:].sum(1) - 2
    return ways


def _halve(corners: Corners, cuts: Longs) -> Corners:
    top, left, height, width = boxes_of(corners).T
    level, bottom, right = cuts < height - 1, top + height, left + width
    y, x = top + cuts + 1, left + cuts - height + 2
    first = rectangles(top, left, np.where(level, y, bottom), np.where(level, right, x))
    second = rectangles(np.where(level, y, top), np.where(level, left, x), bottom, right)
    return np.stack([first, second], 1)


def _strongest_edge(corners: Corners, component: Reals) -> Longs:
    """Cut at the largest difference between successive rows or columns, weighted by a tent."""
    ways, integral = _lines(corners), integrate(component)
    starts, pieces = ways.cumsum() - ways, np.arange(len(ways)).repeat(ways)
    cuts = np.arange(len(pieces)) - starts[pieces]
    top, left, height, width = boxes_of(corners)[pieces].T
    level, scores = cuts < height - 1, np.empty(len(cuts))
    for sums, which, line, *box in (
        (integral, level, cuts + 1, top, left, height, width),
        (integral.T, ~level, cuts - height + 2, left, top, width, height),
    ):
        at, start, side, length, breadth = (each[which] for each in (line, *box))
        before, on, after = (
            sums[start + at + shift, side + breadth] - sums[start + at + shift, side]
            for shift in (-1, 0, 1)
        )
        edge = np.abs(after - 2 * on + before) / breadth
        # With no edge, the middle wins.
        scores[which] = (edge + 1e-3) * np.minimum(at, length - at)
    best: Longs = cuts[np.lexsort((-scores, pieces))[starts]]
    return best


def _diagonal(height: int, width: int) -> Corners:
    halves: Corners = whole(height, width)[0, [[0, 1, 2], [2, 3, 0]]]
    return halves


def _quarter(corners: Corners, cuts: Longs) -> Corners:
    """Join a point on each side."""
    points = corners + _SHARES[cuts, :, None] * (np.roll(corners, -1, 1) - corners)
    return np.concatenate([corners, points], 1)[:, [[0, 3, 5], [1, 4, 3], [2, 5, 4], [3, 4, 5]]]


def _flattest_parts(corners: Corners, component: Reals) -> Longs:
    errors = []
    for cut in range(len(_SHARES)):
        parts = _quarter(corners, np.full(len(corners), cut)).reshape(-1, 3, 2)
        errors.append(survey(parts, component)[2].reshape(-1, 4).sum(1))
    best: Longs = np.argmin(errors, 0)
    return best


PARTITIONS = {
    "hv": Partition(whole, _lines, _strongest_edge, _halve, _EVERY_KIND),
    "triangles": Partition(
        _diagonal,
        lambda corners: np.full(len(corners), len(_SHARES)),
        _flattest_parts,
        _quarter,
        _EVERY_KIND,
    ),
}


def _encode(
    components: Components, spec: PictureSpec, options: Options, max_bytes: int | None
) -> bytes:
    return coder.encode(PARTITIONS[options["partition"]], components, spec, options, max_bytes)


def _decode(payload: Payload, spec: PictureSpec, options: Options) -> Components:
    return coder.decode(PARTITIONS[options["partition"]], payload.data, spec, options)


METHOD = Method(
    _encode,
    _decode,
    (Option("partition", tuple(PARTITIONS), "hv"), *coder.OPTIONS),
    YIQ,
    max_samples=coder.MOST_SAMPLES,
)

"""Kiselyov's Laplacian pyramids, from integers to integers and exactly back, at any size.

Levels run from the root to the pixels. Each has half the rows and columns of the next, rounded up.
Past its border, a level repeats its edge, unless its basis is `sloped`.

A window whose corner lies on a node of the coarsest level used gives the whole picture's numbers.
The box basis needs no margin for that. A smooth one needs, in nodes of that level, 1 to `rebuild`
and 2 to `decompose`.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..kernels.constants import Longs

Shape = tuple[int, ...]

_MATCHED = {3: 3, 7: 9}  # For each spread, it gives the inner tap of the filter (-1, tap, tap, -1).


class Basis(NamedTuple):
    average: Literal["mean", "median", "even", "matched"] = "mean"  # The last needs a spread.
    # With 3 or 7, a node expands by (1, spread, spread, 1). With 0, it expands to a flat square.
    spread: int = 0
    gain: int = 1  # It is 1, 2 or 4. Each coarser level counts in units this much larger.
    sloped: bool = False  # If set, a level continues at its slope, so that a border is no feature.


BOX = Basis()
SMOOTH = Basis("matched", 3)


def shapes(shape: Shape) -> list[Shape]:
    """List the shape of every level of a picture's pyramid."""
    depth = (max(shape) - 1).bit_length()
    return [tuple(-(-side >> above) for side in shape) for above in range(depth, -1, -1)]


def rounded(total: Longs, divisor: int) -> Longs:
    """Divide, and round halves up."""
    return (2 * total + divisor) // (2 * divisor)


def _padded(level: Longs, widths: list[tuple[int, int]], basis: Basis) -> Longs:
    if basis.sloped:
        return np.pad(level, widths, "reflect", reflect_type="odd")
    return np.pad(level, widths, "edge")


def contract(level: Longs, basis: Basis = BOX) -> Longs:
    """Return the next coarser view (equations 3, 26 and 31)."""
    level = _padded(level, [(0, side % 2) for side in level.shape], basis)
    if basis.average == "matched":
        tap = _MATCHED[basis.spread]
        for _ in range(2):
            rows = _padded(level, [(1, 1), (0, 0)], basis)
            level = (tap * (rows[1:-1:2] + rows[2::2]) - rows[:-2:2] - rows[3::2]).T
        return rounded(level, (2 * tap - 2) ** 2 * basis.gain)
    children = np.stack([level[::2, ::2], level[1::2, ::2], level[::2, 1::2], level[1::2, 1::2]])
    total: Longs = children.sum(0)
    if basis.average == "median":
        return rounded(total - children.min(0) - children.max(0), 2 * basis.gain)
    if basis.average == "even":
        return 2 * rounded(total, 8 * basis.gain)
    return rounded(total, 4 * basis.gain)


def expand(level: Longs, shape: Shape, basis: Basis = BOX) -> Longs:
    """Predict the next finer level, which has `shape` (equations 4 and 23)."""
    if not basis.spread:
        return basis.gain * level.repeat(2, 0).repeat(2, 1)[: shape[0], : shape[1]]
    for _ in range(2):
        rows = _padded(level, [(1, 1), (0, 0)], basis)
        finer = (basis.spread * level).repeat(2, 0)
        finer[::2] += rows[:-2]
        finer[1::2] += rows[2:]
        level = finer.T
    return rounded(basis.gain * level[: shape[0], : shape[1]], (basis.spread + 1) ** 2)


def gaussian(picture: Longs, basis: Basis = BOX, depth: int | None = None) -> list[Longs]:
    """List the picture's views. The first is one node, or else `depth` halvings above the last."""
    views = [picture]
    for _ in range(len(shapes(picture.shape)) - 1 if depth is None else depth):
        views.insert(0, contract(views[0], basis))
    return views


def decompose(picture: Longs, basis: Basis = BOX, depth: int | None = None) -> list[Longs]:
    """List the coarsest view, and then what each finer view adds to the one before."""
    views = gaussian(picture, basis, depth)
    details = [fine - expand(views[n], fine.shape, basis) for n, fine in enumerate(views[1:])]
    return [views[0], *details]


def rebuild(levels: Sequence[Longs], basis: Basis = BOX) -> Longs:
    view = levels[0]
    for details in levels[1:]:
        view = expand(view, details.shape, basis) + details
    return view


def trim(details: Longs, threshold: float, above: int) -> Longs:
    """Keep the nodes whose contrast times their side passes `threshold` (equation 7).

    The level is `above` halvings above the pixels.
    """
    return np.where(np.abs(details) << above > threshold, details, 0)

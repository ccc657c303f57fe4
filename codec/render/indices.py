"""Renders the best indices that some holdings give, at any size. Each occurs in the source."""

import numpy as np

from skydrip.imaging.rect import Rect

from ..coding.source import CoefficientSource
from ..indices.pyramid import double, enlarge
from ..kernels.constants import Bytes
from ..progression.holdings import Holdings


def show_indices(
    source: CoefficientSource, holdings: Holdings, level: int, area: Rect, shape: tuple[int, int]
) -> Bytes:
    """Fit `area`, which is in pixels, into `shape`, from a level that is no smaller."""
    window = area.coarser(1 << level)
    indices = _best(source, holdings, level, window)
    if window.shape == shape:
        return indices
    # The highest index is least like the background. Taking it keeps thin lines from being lost.
    for axis, (start, end) in enumerate((area[1::2], area[::2])):
        firsts = start + np.arange(shape[axis]) * (end - start) // shape[axis]
        indices = np.maximum.reduceat(indices, (firsts >> level) - (start >> level), axis)
    return indices


def _best(source: CoefficientSource, holdings: Holdings, level: int, window: Rect) -> Bytes:
    """Return a level's indices. Where they have not arrived, the level above is enlarged."""
    geometry, quads = source.header.geometry, window.coarser(2)
    if level == geometry.levels or holdings.share_indexed(level + 1, quads) == 1:
        return source.indices(level, window)
    around = quads.grown(1) & geometry.bounds[level + 1]
    guessed = enlarge(_best(source, holdings, level + 1, around))[window.inside(around.finer(2))]
    known = double(holdings.indexed(level + 1, quads).view(np.uint8))
    return np.where(known[window.inside(quads.finer(2))], source.indices(level, window), guessed)

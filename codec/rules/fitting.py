"""Fits a boost map that is cheap to send to per-pixel weights. Every choice here may change."""

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.rect import Rect

from ..kernels.constants import PASSES
from .priority import LARGEST_BOOST, MOST_CELLS, SCALES, BoostMap

Floats = NDArray[np.float32]

_FINEST = SCALES[1]  # No node is smaller.
_UNITS = 1, 2, 3, 4  # The units are in passes.


def _pooled(weights: Floats, area: Rect, factor: int) -> Floats:
    squares = area.coarser(factor)
    for axis, (start, first) in enumerate(((area.top, squares.top), (area.left, squares.left))):
        starts = (np.arange(first, first + squares.shape[axis]) * factor - start).clip(0)
        counts = np.diff(starts, append=weights.shape[axis])
        weights = np.add.reduceat(weights, starts, axis) / np.expand_dims(counts, 1 - axis)
    return weights


def fit_map(weights: Floats, area: Rect, scale: int, most_bytes: int) -> BoostMap | None:
    """Fit the finest map possible. `weights` cover `area`, in squares of `2 ** scale` pixels."""
    # Errors count by their squares, so a cell's few heavy pixels must too.
    squared = np.square(weights)
    for coarser in range(max(_FINEST, scale), SCALES.stop):
        squares = area.coarser(1 << coarser - scale)
        boosts = PASSES / 2 * np.log2(_pooled(squared, area, 1 << coarser - scale))
        for unit in _UNITS:
            steps = np.rint(boosts.clip(0, LARGEST_BOOST) / unit).astype(np.int32)
            rows, columns = (np.flatnonzero(steps.any(axis)).tolist() for axis in (1, 0))
            if not rows:
                break
            used = Rect(columns[0], rows[0], columns[-1] + 1, rows[-1] + 1)
            if max(used.shape) <= MOST_CELLS:
                corner = squares.left + used.left, squares.top + used.top
                cells = Rect.sized(*corner, used.width, used.height)
                found = BoostMap(cells, coarser, unit, steps[used.slices][..., None].copy())
                if len(found.to_bytes()) <= most_bytes:
                    return found
        if squares.area == 1:
            break
    return None

"""Fills a component's holes by continuing its slopes, so that a hole's edge is no feature."""

import numpy as np

from ..ingest.infill import without_holes
from ..pyramids.similarity import Reals


def bridged(values: Reals, axis: int) -> Reals:
    """Fill NaN along `axis`. Lines that have no value at all are then filled across it."""
    return np.nan_to_num(_along(_along(values, axis), 1 - axis))


def _along(values: Reals, axis: int) -> Reals:
    """Fill the slopes smoothly, sum them, and tilt the sums to meet the values at a gap's ends."""
    if not np.isnan(values).any():
        return values
    slopes = np.diff(values, axis=axis, prepend=np.nan)
    heights = without_holes(slopes, np.isnan(slopes)).cumsum(axis)
    filled = values.copy()
    for line, height in zip(
        *(np.moveaxis(each, axis, 1) for each in (filled, heights)), strict=True
    ):
        gaps = np.isnan(line)
        if gaps.any() and not gaps.all():
            offsets = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), (line - height)[~gaps])
            line[gaps] = height[gaps] + offsets
    return filled

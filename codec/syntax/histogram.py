"""The bit-length histogram of each block's coefficients, and what follows from it."""

from itertools import product

import numpy as np

from ..kernels.constants import FRACTION_BITS, PASSES, Longs, Words
from .geometry import Geometry

LENGTHS = 32  # A histogram is shaped [channel, block, bit length].

# The exact layer is cheapest after few planes, but a cut file or a dropped link looks better with
# many. So the planes go on until this share of the coefficients is significant.
_SHARE_AT_FLOOR = 0.11
# In a large smooth picture, they go on only to a step of 8, or until this many coefficients are
# significant. That many take about 16 KiB.
_THRIFTY_PLANE, _COUNT_AT_FLOOR = 3.0, 32_000
_FINEST_FLOOR = 2  # The floor is at least this many passes short of the final stage.
# The exact layer resolves a 256th of its spread. Past a step of 512, most code values of a 16-bit
# picture would look impossible to it.
_COARSEST_PLANE = 9.0


def peaks_of(histogram: Words) -> Longs:
    """Return the bit length of each block's largest coefficient."""
    return np.asarray(((histogram > 0) * np.arange(LENGTHS)).max(axis=2), np.int64)


def unit_plane(geometry: Geometry, level: int) -> int:
    """Return the plane in which a level's step is worth one code value. It may be negative."""
    return FRACTION_BITS - geometry.scale(level)


def floor_passes(
    subbands: list[tuple[Words, int]], geometry: Geometry, mean_gap: float, pixels: int
) -> int:
    """Return how many passes short of the final stage the planes should end.

    Each temporal subband has a histogram and a gain in passes. The usual distance between the code
    values that occur is `2 ** mean_gap`. `pixels` counts those of a frame that are not missing.
    """
    planes = np.arange(LENGTHS)
    significant = np.zeros(LENGTHS)
    for (histogram, gain), level in product(subbands, range(1, geometry.root + 1)):
        counts = geometry.of_level(histogram, level).sum(axis=(0, 1, 2), dtype=np.int64)
        longer = counts.sum() - np.cumsum(counts)
        shifted = planes + unit_plane(geometry, level) - gain / PASSES
        significant += np.interp(shifted, planes, longer) / len(subbands)
    # Sharp detail lies mostly in the first channel, so colour counts for little more than grey.
    wanted = (
        np.array([_SHARE_AT_FLOOR * max(pixels, 1), _COUNT_AT_FLOOR]) * (len(histogram) + 7) / 8
    )
    by_share, by_count = np.interp(-np.log(wanted), -np.log(significant + 1e-3), planes).tolist()
    plane: float = min(
        max(by_share, min(by_count, _THRIFTY_PLANE + mean_gap)), _COARSEST_PLANE + mean_gap
    )
    return max(_FINEST_FLOOR + round(PASSES * mean_gap), round(PASSES * plane), 0)

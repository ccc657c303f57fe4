"""The sizes of a quadtree's levels."""

from functools import lru_cache

import numpy as np

from skydrip.imaging.rect import Rect

from ..kernels.constants import BLOCK_SIDE, Longs

ROOT_SIDE = 4  # Levels go on until the low-pass subband is no larger than this.


class Geometry:
    """The levels of a picture, and their blocks.

    Level 0 is the picture, and level 1 the finest detail. `levels` is the coarsest detail, and
    `root` is the low-pass subband that is left. Blocks are numbered from level 1 to the root, in
    raster order within a level.
    """

    def __init__(self, width: int, height: int) -> None:
        bounds = [Rect(0, 0, width, height)]
        while max(bounds[-1].shape) > ROOT_SIDE:
            bounds.append(bounds[-1].coarser(2))
        self.levels = len(bounds) - 1
        self.root = self.levels + 1
        self.bounds = (*bounds, bounds[-1])  # These are of each level's low-pass subband.
        self.blocks = tuple(level.coarser(BLOCK_SIDE) for level in self.bounds)
        counts = [0, 0, *(blocks.area for blocks in self.blocks[1:])]
        *self.first_block, self.block_count = np.cumsum(counts).tolist()
        rows = zip(self.bounds, self.blocks, self.first_block, strict=True)
        self.table: Longs = np.array(
            [(level.width, level.height, blocks.width, first) for level, blocks, first in rows],
            np.int64,
        )

    def scale(self, level: int) -> int:
        """Return how often the picture was halved to give this level's coefficients."""
        return min(level, self.levels)

    def block_number(self, level: int, row: int, column: int) -> int:
        return int(self.first_block[level] + row * self.blocks[level].width + column)

    def of_level(self, per_block: np.ndarray, level: int) -> np.ndarray:
        """View a [channel, block, ...] array as one level's [channel, row, column, ...]."""
        first, blocks = self.first_block[level], self.blocks[level]
        part = per_block[:, first : first + blocks.area]
        return part.reshape(len(part), *blocks.shape, *part.shape[2:])


@lru_cache(maxsize=64)
def geometry_of(width: int, height: int) -> Geometry:
    return Geometry(width, height)

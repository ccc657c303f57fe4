"""The bits of one picture that a client has decoded."""

import numpy as np

from .geometry import Rect
from .header import Header
from .holdings import Holdings
from .kernels.constants import BLOCK, TILE, Ints
from .raster import Samples


class Held:
    """A `Source` whose values are right only as far as `holdings` say.

    A coefficient lacks its low bits, and a sample is some value in its known interval.
    """

    def __init__(self, header: Header) -> None:
        self.header = header
        self.holdings = Holdings(header)
        self.peaks = np.zeros((header.channels, header.geometry.block_count), np.int64)
        self.revision = 0  # Counts the packets taken in.
        self.blocks: dict[tuple[int, int], Ints] = {}
        self.tiles: dict[tuple[int, int], Samples] = {}

    def block(self, channel: int, number: int) -> Ints:
        return self.blocks[channel, number]

    def samples(self, area: Rect) -> Samples:
        header = self.header
        samples = np.full((*area.shape, header.channels), header.low, header.dtype)
        for row, column, part in area.squares(TILE):
            if (row, column) in self.tiles:
                tile = Rect.sized(column * TILE, row * TILE, TILE, TILE)
                samples[part.inside(area)] = self.tiles[row, column][part.inside(tile)]
        return samples

    def count_significant(self, level: int, nodes: Rect, plane: int) -> int:
        """How many coefficients of `nodes`, in all channels, are known to reach `plane`."""
        count = 0
        for row, column, part in nodes.squares(BLOCK):
            number = self.header.geometry.block_number(level, row, column)
            inside = part.inside(Rect.sized(column * BLOCK, row * BLOCK, BLOCK, BLOCK))
            for channel in np.flatnonzero(self.peaks[:, number] > plane).tolist():
                values = self.block(channel, number).reshape(BLOCK, BLOCK, -1)[inside]
                count += int(np.count_nonzero(abs(values) >> plane))
        return count

    def keep_block(self, channel: int, number: int, peak: int, block: Ints) -> None:
        self.blocks[channel, number] = block
        self.peaks[channel, number] = peak

    def keep_samples(self, part: Rect, samples: Samples) -> None:
        """Keep the samples of `part`, which lies in one tile."""
        row, column = part.top // TILE, part.left // TILE
        tile = Rect.sized(column * TILE, row * TILE, TILE, TILE) & self.header.bounds
        if (row, column) not in self.tiles:
            self.tiles[row, column] = self.samples(tile)
        self.tiles[row, column][part.inside(tile)] = samples

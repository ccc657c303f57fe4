"""The bits of one picture that a client has decoded."""

import numpy as np

from skydrip.imaging.raster import Samples
from skydrip.imaging.rect import Rect

from ..kernels.constants import TILE, Ints
from ..progression.holdings import Holdings
from ..syntax.header import Header
from .source import CoefficientSource, layer_of


class DecodedPicture(CoefficientSource):
    """A source whose values are right only as far as `holdings` say.

    A coefficient lacks its low bits, and a sample is some value in its known interval.
    """

    def __init__(self, header: Header) -> None:
        self.header = header
        self.holdings = Holdings(header)
        self.peaks = np.zeros((header.components, header.geometry.block_count), np.int64)
        self.revision = 0  # It counts the packets taken in.
        self.blocks: dict[tuple[int, int], Ints] = {}
        self.tiles: dict[tuple[int, int, int], Samples] = {}  # The key is layer, row and column.

    def block(self, channel: int, number: int) -> Ints:
        return self.blocks[channel, number]

    def tile(self, layer: int, row: int, column: int) -> Samples | None:
        return self.tiles.get((layer, row, column))

    def keep_block(self, channel: int, number: int, peak: int, block: Ints) -> None:
        self.blocks[channel, number] = block
        self.peaks[channel, number] = peak

    def keep(self, number: int, area: Rect, values: Samples) -> None:
        """Keep part of a layer."""
        layer = layer_of(self.header, number)
        for row, column, part in area.squares(TILE):
            key, tile, given = (number, row, column), layer.tile(row, column), part.inside(area)
            if key not in self.tiles:
                if (values[given] == layer.blank).all():  # Most of a mask is blank.
                    continue
                self.tiles[key] = layer.empty(tile)
            self.tiles[key][part.inside(tile)] = values[given]

"""Blocks and tiles kept in memory."""

from skydrip.imaging.raster import Samples

from ..coding.source import Original
from ..kernels.constants import Ints, Longs, Words
from ..syntax.header import Header
from ..syntax.histogram import peaks_of


class Memory(Original):
    """A keeper, which is an original once it has been described."""

    def __init__(self) -> None:
        self._blocks: dict[tuple[int, int], Ints] = {}
        self._tiles: dict[tuple[int, int, int], Samples] = {}

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (*self._blocks.values(), *self._tiles.values()))

    def describe(self, header: Header, histogram: Words, outlines: Longs) -> None:
        self.header, self.histogram, self.outlines = header, histogram, outlines
        self.peaks = peaks_of(histogram)

    def keep_block(self, channel: int, number: int, block: Ints) -> None:
        self._blocks[channel, number] = block

    def keep_tile(self, layer: int, row: int, column: int, tile: Samples) -> None:
        self._tiles[layer, row, column] = tile

    def block(self, channel: int, number: int) -> Ints:
        return self._blocks[channel, number]

    def tile(self, layer: int, row: int, column: int) -> Samples | None:
        return self._tiles.get((layer, row, column))

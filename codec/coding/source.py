"""The interface through which coders read a picture: blocks of coefficients, and tiled layers."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

import numpy as np

from skydrip.imaging.raster import Samples
from skydrip.imaging.rect import Rect

from ..kernels.constants import BLOCK, BLOCK_NODES, NODE_AREA, TILE, Bytes, Ints, Longs, Words
from ..syntax.header import Header

BLOCK_SHAPE = (BLOCK_NODES, NODE_AREA)
IDENTITY_SIZE = 8

# These number the layers. A pyramid of indices has one for each of its levels, from INDICES on.
CODES, KEYS, INDICES = 0, 1, 2
LAYERS = 32  # In a GOP, each frame's layer numbers follow those of the frame before.


class Layer(NamedTuple):
    bounds: Rect
    depth: tuple[int, ...]  # This is the shape of a pixel.
    dtype: type[np.unsignedinteger]
    blank: int  # It stands where nothing is known.

    def tile(self, row: int, column: int) -> Rect:
        return Rect.sized(column * TILE, row * TILE, TILE, TILE) & self.bounds

    def shape(self, area: Rect) -> tuple[int, ...]:
        return *area.shape, *self.depth

    def empty(self, area: Rect) -> Samples:
        return np.full(self.shape(area), self.blank, self.dtype)


def layer_of(header: Header, number: int) -> Layer:
    number %= LAYERS
    if number == CODES:
        dtype = np.uint8 if header.bits == 8 else np.uint16
        return Layer(header.bounds, (header.channels,), dtype, header.low)
    if number == KEYS:
        return Layer(header.bounds, (header.channels,), np.uint64, 0)
    return Layer(header.geometry.bounds[number - INDICES], (), np.uint8, 0)


class Predicted(Protocol):
    def components(self, level: int, window: Rect) -> Ints:
        """Return an earlier GOP's prediction of temporal subband 0, as [channel, row, column]."""


class CoefficientSource(ABC):
    """All of a picture, or what a client holds of it. Callers change nothing that they get.

    A GOP numbers the channels of its temporal subbands consecutively, subband after subband.
    """

    header: Header
    peaks: Longs  # [channel, block] gives the bit length of the block's largest magnitude.
    prediction: Predicted | None = None  # A predicted GOP has had this subtracted from subband 0.
    sends_indices = True  # If not, it uses the indices of another part of its GOP.

    @property
    def origin(self) -> tuple["CoefficientSource", int]:
        """The source that this is a part of, and the part's number."""
        return self, 0

    @abstractmethod
    def block(self, channel: int, number: int) -> Ints:
        """Return a block whose peak is not zero, shaped BLOCK_SHAPE."""

    @abstractmethod
    def tile(self, layer: int, row: int, column: int) -> Samples | None:
        """Return a tile, or None if it is blank."""

    def read(self, number: int, area: Rect) -> Samples:
        layer = layer_of(self.header, number)
        if not layer.bounds.contains(area):
            raise IndexError(f"{area} is not inside the picture")
        values = layer.empty(area)
        for row, column, part in area.squares(TILE):
            if (tile := self.tile(number, row, column)) is not None:
                values[part.inside(area)] = tile[part.inside(layer.tile(row, column))]
        return values

    def count_significant(self, level: int, nodes: Rect, plane: int) -> int:
        """Count the coefficients of `nodes`, in all channels, that are known to reach `plane`."""
        count = 0
        for row, column, part in nodes.squares(BLOCK):
            number = self.header.geometry.block_number(level, row, column)
            inside = part.inside(Rect.sized(column * BLOCK, row * BLOCK, BLOCK, BLOCK))
            for channel in np.flatnonzero(self.peaks[:, number] > plane).tolist():
                values = self.block(channel, number).reshape(BLOCK, BLOCK, -1)[inside]
                count += int(np.count_nonzero(abs(values) >> plane))
        return count

    def codes(self, area: Rect) -> Samples:
        """Return code values as [row, column, channel]. An ordinary picture's are its samples."""
        return self.read(CODES, area)

    def indices(self, level: int, area: Rect) -> Bytes:
        return self.read(INDICES + level, area)


class Original(CoefficientSource):
    """A source that has the whole picture."""

    histogram: Words  # [channel, block, bit length] counts the coefficients of that length.
    outlines: Longs  # [block] counts the indices under the block that differ from a neighbour.

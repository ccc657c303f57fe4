"""A stored picture, as the coder reads it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skydrip.codec.census import peaks_of
from skydrip.codec.geometry import Rect
from skydrip.codec.kernels.constants import Ints
from skydrip.codec.quadtree import BLOCK_SHAPE
from skydrip.codec.raster import Samples

from . import pack
from .cache import Cache
from .chunks import decode_block, decode_tile
from .errors import StoredDamageError


class StoredPicture:
    """An `Original` that reads each chunk when it is asked for. Threads and clients share it.

    Its arrays are shared too. They stay writeable only since numba would compile every kernel a
    second time for read-only ones.
    """

    def __init__(self, identity: bytes, fetch: pack.Fetch, chunks: Cache[NDArray[Any]]) -> None:
        self.identity, self.header, self.census, self._places = pack.read_index(identity, fetch)
        self.peaks = peaks_of(self.census)
        self.nbytes = self.census.nbytes + self.peaks.nbytes + self._places.nbytes
        self.failed = False  # Whether a read has found damage.
        self._fetch = fetch
        self._chunks = chunks

    def block(self, channel: int, number: int) -> Ints:
        geometry = self.header.geometry
        if not (0 <= channel < self.header.channels and 0 <= number < geometry.block_count):
            raise IndexError(f"there is no block {number} in channel {channel}")
        if not self.peaks[channel, number]:
            return np.zeros(BLOCK_SHAPE, np.int32)
        return self._chunk(pack.block_chunk(geometry, channel, number), decode_block)

    def samples(self, area: Rect) -> Samples:
        header = self.header
        if not header.bounds.contains(area):
            raise IndexError(f"{area} is not inside the picture")
        samples: Samples = np.empty((*area.shape, header.channels), header.dtype)
        for row, column, part in area.squares(pack.TILE_SIDE):
            tile_area = Rect.sized(column, row, 1, 1).finer(pack.TILE_SIDE) & header.bounds
            samples[part.inside(area)] = self._tile(row, column, tile_area)[part.inside(tile_area)]
        return samples

    def _tile(self, row: int, column: int, area: Rect) -> Samples:
        header = self.header
        return self._chunk(
            pack.tile_chunk(header.geometry, header.channels, row, column),
            lambda data: decode_tile(data, (*area.shape, header.channels), header.dtype),
        )

    def _chunk(self, number: int, decode: Callable[[bytes], NDArray[Any]]) -> NDArray[Any]:
        def load() -> NDArray[Any]:
            place = pack.Place(*self._places[number].tolist())
            try:
                return decode(pack.read_checked(self.identity, self._fetch, place))
            except ValueError as error:
                raise pack.damaged(self.identity, "a chunk has the wrong form") from error

        try:
            return self._chunks.get((self.identity, number), load)
        except StoredDamageError:
            self.failed = True
            raise

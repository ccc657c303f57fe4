"""A stored picture, as the coder reads it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skydrip.codec.coding.source import BLOCK_SHAPE, Original, layer_of
from skydrip.codec.kernels.constants import Ints
from skydrip.codec.syntax.histogram import peaks_of
from skydrip.imaging.raster import Samples

from ..cpu_limit import check_cpu_limit
from ..errors import StoredDamageError
from ..lru import Cache
from . import pack
from .chunks import decode_block, decode_tile


class StoredPicture(Original):
    """A picture that reads each chunk when it is asked for. Threads and clients share it.

    Its arrays are shared too. They stay writeable only since numba would compile every kernel a
    second time for read-only ones.
    """

    def __init__(self, identity: bytes, fetch: pack.Fetch, chunks: Cache[NDArray[Any]]) -> None:
        index = pack.read_index(identity, fetch)
        self.identity, self.header, self.histogram, self.outlines, self._locations = index
        self._numbering = pack.Numbering(self.header)
        self.peaks = peaks_of(self.histogram)
        self.nbytes = self.histogram.nbytes + self.peaks.nbytes + self._locations.nbytes
        self.failed = False  # This is set once a read has found damage.
        self._fetch = fetch
        self._chunks = chunks

    def block(self, component: int, number: int) -> Ints:
        check_cpu_limit()
        geometry = self.header.geometry
        if not (0 <= component < self.header.components and 0 <= number < geometry.block_count):
            raise IndexError(f"there is no block {number} in component {component}")
        if not self.peaks[component, number]:
            return np.zeros(BLOCK_SHAPE, np.int32)
        return self._chunk(self._numbering.block(component, number), decode_block)

    def tile(self, layer: int, row: int, column: int) -> Samples | None:
        check_cpu_limit()
        number, spec = self._numbering.tile(layer, row, column), layer_of(self.header, layer)
        if not self._locations[number].any():
            return None
        shape = spec.shape(spec.tile(row, column))
        return self._chunk(number, lambda data: decode_tile(data, shape, spec.dtype))

    def _chunk(self, number: int, decode: Callable[[bytes], NDArray[Any]]) -> NDArray[Any]:
        def load() -> NDArray[Any]:
            location = pack.ChunkLocation(*self._locations[number].tolist())
            try:
                return decode(pack.read_checked(self.identity, self._fetch, location))
            except ValueError as error:
                raise pack.damaged(self.identity, "a chunk has the wrong form") from error

        try:
            return self._chunks.get((self.identity, number), load)
        except StoredDamageError:
            self.failed = True
            raise

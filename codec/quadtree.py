"""The decomposition of a raster into blocks of coefficients, and what coders read it through."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from .census import LENGTHS, floor_passes, peaks_of, unit_plane
from .geometry import Geometry, Rect, geometry_of
from .header import Header
from .kernels.constants import BLOCK_NODES, BLOCK_SIDE, NODE_AREA, Ints, Longs, Words
from .kernels.nodes import gather_block
from .kernels.wavelet import MARGIN, analyse
from .proxy import to_proxy
from .raster import Raster, Samples

BLOCK_SHAPE = (BLOCK_NODES, NODE_AREA)
IDENTITY_SIZE = 8


class Source(Protocol):
    """Coefficients and samples: all of a picture's, or those that a client holds."""

    header: Header
    peaks: Longs  # [channel, block]: the bit length of its largest magnitude.

    def block(self, channel: int, number: int) -> Ints:
        """A block whose peak is not zero, shaped BLOCK_SHAPE. The caller will not change it."""

    def samples(self, area: Rect) -> Samples:
        """The samples of an area inside the picture, as [row, column, channel]."""


class Original(Source, Protocol):
    """A source that has the whole picture."""

    census: Words  # [channel, block, bit length]: how many coefficients have it.


def decompose(raster: Raster, keep: Callable[[int, int, Ints], None]) -> tuple[Header, Words]:
    """Transform a raster, a block at a time. Returns its header and census.

    `keep(channel, number, block)` is given each block that is not all zero, in rising number.
    """
    samples = np.atleast_3d(raster.samples)
    low, high = int(samples.min()), int(samples.max())
    geometry = geometry_of(raster.width, raster.height)
    census = np.zeros((raster.channels, geometry.block_count, LENGTHS), np.uint16)

    def take(channel: int, level: int, row: int, column: int, area: Ints) -> None:
        number = geometry.block_number(level, row, column)
        block = np.zeros(BLOCK_SHAPE, np.int32)
        lowest = max(0, unit_plane(geometry, level))
        spacing = 1 if level == geometry.root else 2
        gather_block(np.ascontiguousarray(area), spacing, lowest, block, census[channel, number])
        if census[channel, number, 1:].any():
            keep(channel, number, block)

    def read_picture(window: Rect) -> Ints:
        return to_proxy(samples[window.slices], low, high)

    read: Callable[[Rect], Ints] = read_picture
    for level in range(1, geometry.root):
        read = _split(geometry, level, raster.channels, read, take)
    for channel, area in enumerate(read(geometry.bounds[geometry.root])):
        take(channel, geometry.root, 0, 0, area)

    top = int(peaks_of(census).max())
    header = Header(
        raster.width, raster.height, raster.channels, 8 * samples.itemsize, low, high, top, floor=0
    )
    floor = max(0, header.final_stage - floor_passes(census, geometry))
    return replace(header, floor=floor), census


def _split(
    geometry: Geometry,
    level: int,
    channels: int,
    read: Callable[[Rect], Ints],
    take: Callable[[int, int, int, int, Ints], None],
) -> Callable[[Rect], Ints]:
    """Hand one level's blocks to `take`, and return a reader of its low-pass band."""
    finer = geometry.bounds[level - 1]
    lowpass = np.empty((channels, *geometry.bounds[level].shape), np.int32)
    for row, column, part in finer.squares(2 * BLOCK_SIDE):
        window = part.grown(MARGIN) & finer
        for channel, area in enumerate(read(window)):
            analyse(area)
            inner = area[part.inside(window)]
            lowpass[channel][part.coarser(2).slices] = inner[::2, ::2]
            take(channel, level, row, column, inner)
    return lambda window: lowpass[:, *window.slices].copy()


def identify(raster: Raster, header: Header) -> bytes:
    """A hash of the content, so that a replaced picture is never mixed with the old one."""
    digest = hashlib.sha256(header.to_bytes())
    for row in raster.samples:
        digest.update(row.astype(row.dtype.newbyteorder("<"), copy=False).tobytes())
    return digest.digest()[:IDENTITY_SIZE]


class Quadtree:
    """An `Original` in memory."""

    def __init__(self, raster: Raster) -> None:
        self._samples = np.atleast_3d(raster.samples)
        self._blocks: dict[tuple[int, int], Ints] = {}
        self.header, self.census = decompose(raster, self._keep)
        self.peaks = peaks_of(self.census)

    def _keep(self, channel: int, number: int, block: Ints) -> None:
        self._blocks[channel, number] = block

    def block(self, channel: int, number: int) -> Ints:
        return self._blocks[channel, number]

    def samples(self, area: Rect) -> Samples:
        return self._samples[area.slices]

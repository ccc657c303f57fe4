"""The transform and the pyramid of indices. Each level hands its rows on to the next."""

from typing import Protocol

import numpy as np

from skydrip.imaging.raster import Samples
from skydrip.imaging.rect import Rect

from ..coding.source import BLOCK_SHAPE, INDICES
from ..indices.pyramid import halve
from ..kernels.constants import BLOCK_SIDE, TILE, Bytes, Ints
from ..kernels.nodes import gather_block
from ..kernels.wavelet import MARGIN
from ..syntax.colour import to_transform_input
from ..syntax.header import Header
from ..syntax.histogram import LENGTHS, unit_plane
from .rows import Rows, Strip

STRIP = 2 * BLOCK_SIDE  # This many rows make one row of blocks.


class BlockKeeper(Protocol):
    def keep_block(self, channel: int, number: int, block: Ints) -> None: ...


class TileKeeper(Protocol):
    def keep_tile(self, layer: int, row: int, column: int, tile: Samples) -> None: ...


class Keeper(BlockKeeper, TileKeeper, Protocol):
    """It is given each block that is not all zero, and each tile that is not blank."""


def keep_tiles(keeper: TileKeeper, layer: int, top: int, rows: Samples, blank: int = 0) -> None:
    area = Rect.sized(0, top, rows.shape[1], len(rows))
    for row, column, part in area.squares(TILE):
        if ((tile := rows[part.inside(area)]) != blank).any():
            keeper.keep_tile(layer, row, column, tile.copy())


class Transform:
    """The forward transform. It takes code values, or a temporal subband if `of_subband`."""

    def __init__(self, header: Header, keeper: BlockKeeper, of_subband: bool = False) -> None:
        self._header, self._keeper, self._of_subband = header, keeper, of_subband
        geometry = header.geometry
        self.histogram = np.zeros((header.channels, geometry.block_count, LENGTHS), np.uint16)
        self._rows = [Rows(bounds.height, STRIP, MARGIN) for bounds in geometry.bounds[:-1]]

    def push(self, rows: Samples, level: int = 0) -> None:
        """Take the next rows of a low-pass subband, as [row, column, channel]."""
        geometry = self._header.geometry
        for strip in self._rows[level].push(rows):
            if level < geometry.levels:
                self.push(self._split(strip, level), level + 1)
            else:
                for channel, area in enumerate(self._components(strip.rows, level)):
                    self._take(channel, geometry.root, 0, 0, area)

    def _components(self, rows: Samples, level: int) -> Ints:
        header = self._header
        if level or self._of_subband:
            return rows.transpose(2, 0, 1).copy()
        return to_transform_input(
            rows, header.low, header.high, header.curve and header.value_table.companded
        )

    def _split(self, strip: Strip, level: int) -> Ints:
        """Keep a row of blocks, and return its low-pass rows."""
        bounds = self._header.geometry.bounds[level]
        area = Rect.sized(0, strip.top, bounds.width, strip.height)
        coarse = area.coarser(2)
        lowpass = np.empty((*coarse.shape, self._header.channels), np.int32)
        for row, column, part in area.squares(STRIP):
            window = part.grown(MARGIN) & bounds
            components = self._components(strip.rows[:, window.left : window.right], level)
            for channel, component in enumerate(components):
                self._header.transform_kind.analyse(component)
                inner = component[part.inside(window)]
                lowpass[*part.coarser(2).inside(coarse), channel] = inner[::2, ::2]
                self._take(channel, level + 1, row, column, inner)
        return lowpass

    def _take(self, channel: int, level: int, row: int, column: int, area: Ints) -> None:
        geometry = self._header.geometry
        number, block = geometry.block_number(level, row, column), np.zeros(BLOCK_SHAPE, np.int32)
        lowest, histogram = max(0, unit_plane(geometry, level)), self.histogram[channel, number]
        spacing = 1 if level == geometry.root else 2
        gather_block(np.ascontiguousarray(area), spacing, lowest, block, histogram)
        if histogram[1:].any():
            self._keeper.keep_block(channel, number, block)


class Pyramid:
    def __init__(self, header: Header, keeper: TileKeeper, plain: Bytes | None = None) -> None:
        """In the coarse levels, `plain` gives the index that stands for each index."""
        self._geometry, self._keeper, self._plain = header.geometry, keeper, plain
        self.outlines = np.zeros(header.geometry.block_count, np.int64)
        self._rows = [Rows(bounds.height, STRIP) for bounds in header.geometry.bounds[:-1]]

    def push(self, indices: Bytes, level: int = 0) -> None:
        for strip in self._rows[level].push(indices):
            rows = strip.rows
            keep_tiles(self._keeper, INDICES + level, strip.top, rows)
            changed = np.zeros(rows.shape, bool)
            changed[1:] = rows[1:] != rows[:-1]
            changed[:, 1:] |= rows[:, 1:] != rows[:, :-1]
            first = self._geometry.block_number(level + 1, strip.top // STRIP, 0)
            for number, left in enumerate(range(0, rows.shape[1], STRIP), first):
                self.outlines[number] = np.count_nonzero(changed[:, left : left + STRIP])
            if level < self._geometry.levels:
                parents = halve(rows)
                self.push(parents if self._plain is None else self._plain[parents], level + 1)

"""The blocks of a source that are in use, each known as deep as some holdings say."""

from collections import OrderedDict
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from skydrip.imaging.raster import Samples
from skydrip.imaging.rect import Rect

from ..kernels.constants import BLOCK, BLOCK_NODES, CELL, CLEANUP_PASS, PASSES, Ints, Longs
from ..kernels.nodes import NodeAddress, Pool
from ..kernels.surroundings import BORDER, Lowpass, guide_count
from ..progression.holdings import HeldRange, Holdings
from ..syntax.geometry import Geometry
from .source import BLOCK_SHAPE, CoefficientSource
from .synthesis import Synthesis

# A block takes 440 kB. Coding needs 32 at once, and rendering a piece needs under 100.
MOST_BLOCKS = 128
_REMEMBERED = 2048  # Each stage asks the same questions of geometry as the last.

BlockKey = tuple[int, int]  # It is a channel and a block number.


class Store(Protocol):
    """Where a decoder keeps what it learns."""

    def keep_block(self, channel: int, number: int, peak: int, block: Ints) -> None: ...

    def keep(self, number: int, area: Rect, values: Samples) -> None: ...

    def keep_for_now(self, number: int, area: Rect, values: Samples) -> None:
        """Keep samples that the next tile reads. They stay only if their packet's check passes."""


class _Block(NamedTuple):
    key: BlockKey
    level: int
    nodes: Rect


class Workspace:
    """Whatever `source` has beyond `holdings` stays hidden, so that both ends see the same."""

    def __init__(self, source: CoefficientSource, holdings: Holdings) -> None:
        self.source = source
        self.header = header = source.header
        self.geometry = header.geometry
        self.holdings = holdings
        # The current sweep's range is kept apart from the holdings, as it changes so often.
        self.current_range: HeldRange | None = None
        self.peaks = source.peaks.copy()
        self.capacity = min(MOST_BLOCKS, self.peaks.size)
        slots = np.full(self.peaks.shape, -1, np.int32)
        self.pool = Pool.of(self.capacity, slots, self.geometry.table, header.top)
        self.known = Synthesis(header, self.pool, self.pool.known, self.require)
        # These blocks have bits that `store` has not been given.
        self.changed: set[BlockKey] = set()
        self.store: Store | None = None
        self._resident: OrderedDict[BlockKey, int] = OrderedDict()
        self._significant = np.zeros(self.peaks.shape, bool)
        self._significant_by_level: dict[int, np.ndarray] = {}
        self._probes: dict[int, Longs] = {}

    def current_holdings(self) -> Holdings:
        if self.current_range:
            self.holdings, self.current_range = self.holdings.plus([self.current_range]), None
        return self.holdings

    def probes(self, level: int) -> Longs:
        """Return the depth to which each block of a level has been tested. Callers may raise it."""
        if level not in self._probes:
            self._probes[level] = probes = self.holdings.probes(level)
            peaks = self.geometry.of_level(self.peaks, level)
            flagged = (peaks > 0) & (probes >= PASSES * (self.header.top - peaks + 1))
            self._significant_by_level[level] = self.geometry.of_level(self._significant, level)
            self._significant_by_level[level][:] = flagged
        return self._probes[level]

    def significant(self, level: int) -> np.ndarray:
        """Return which blocks are significant, as [channel, row, column]. Callers may set more."""
        self.probes(level)
        return self._significant_by_level[level]

    def rows(self, slot: int) -> slice:
        """Return the pool's rows for the block in a slot."""
        return slice(1 + slot * BLOCK_NODES, 1 + (slot + 1) * BLOCK_NODES)

    def require(self, channel: int, level: int, nodes: Rect) -> None:
        """Load every significant block that `nodes` touch. Kernels read the others as zero."""
        self._bring(_blocks_under(self.geometry, channel, level, nodes))

    def _bring(self, blocks: tuple[_Block, ...]) -> None:
        for key, level, nodes in blocks:
            if key in self._resident:
                self._resident.move_to_end(key)
                continue
            self.probes(level)
            if self._significant[key]:
                self._load(key, level, nodes)

    def _load(self, key: BlockKey, level: int, nodes: Rect) -> None:
        slot = len(self._resident)
        # A new slot is all zero, so the rows below a small level need not even be touched.
        used = BLOCK * (self.geometry.bounds[level].coarser(CELL) & nodes).height
        if slot == self.capacity:
            used = BLOCK_NODES
            oldest, slot = self._resident.popitem(last=False)
            self._flush(oldest)
            self.pool.slots[oldest] = -1
        rows = self.rows(slot)
        self.pool.truth[rows][:used] = (
            self.source.block(*key)[:used] if self.source.peaks[key] else 0
        )
        # The block's flag has already said that the planes above its peak are empty.
        skipped = PASSES * (self.header.top - self.peaks[key]) + CLEANUP_PASS
        depths = self.current_holdings().depths(key[0], level, nodes)
        self.pool.depth[rows] = np.maximum(depths, skipped).ravel()
        self.pool.ready[rows] = 0
        self.pool.slots[key] = self._resident[key] = slot

    def flush_all(self) -> None:
        for key in list(self.changed):
            self._flush(key)

    def _flush(self, key: BlockKey) -> None:
        if self.store and key in self.changed:
            if (slot := self.pool.slots[key]) >= 0:
                self.store.keep_block(
                    *key, self.peaks[key], self.pool.truth[self.rows(slot)].copy()
                )
            elif not self.source.peaks[key]:
                self.store.keep_block(*key, self.peaks[key], np.zeros(BLOCK_SHAPE, np.int32))
        self.changed.discard(key)

    def surround(self, channel: int, level: int, nodes: Rect) -> tuple[Lowpass, NodeAddress]:
        """Prepare all that the models read around `nodes`, and return the kernels' arguments."""
        window, blocks = _context(self.geometry, channel, level, nodes)
        if level == self.geometry.root:
            lowpass = Lowpass(np.zeros((1, 1), np.int32), 0, 0)
        else:
            lowpass = self.known.around(channel, level, window)
        self._bring(blocks)
        return lowpass, NodeAddress(channel, level, nodes.top, nodes.left)


@lru_cache(maxsize=_REMEMBERED)
def _blocks_under(geometry: Geometry, channel: int, level: int, nodes: Rect) -> tuple[_Block, ...]:
    return _blocks_in(geometry, channel, level, nodes.coarser(BLOCK) & geometry.blocks[level])


@lru_cache(maxsize=_REMEMBERED)
def _blocks_in(geometry: Geometry, channel: int, level: int, blocks: Rect) -> tuple[_Block, ...]:
    return tuple(
        _Block((channel, geometry.block_number(level, row, column)), level, one.finer(BLOCK))
        for row, column, one in blocks.squares(1)
    )


@lru_cache(maxsize=_REMEMBERED)
def _context(
    geometry: Geometry, channel: int, level: int, nodes: Rect
) -> tuple[Rect, tuple[_Block, ...]]:
    """Return the low-pass window and the blocks that the models read around `nodes`."""
    blocks: tuple[_Block, ...] = ()
    if level < geometry.levels:
        blocks += _blocks_under(geometry, channel, level + 1, nodes.coarser(2))
    if 1 < level < geometry.root:
        blocks += _blocks_under(geometry, channel, level - 1, nodes.finer(2))
    for context in (*range(guide_count(channel)), channel):
        blocks += _blocks_under(geometry, context, level, nodes.grown(1))
    return nodes.finer(CELL).grown(BORDER) & geometry.bounds[level], blocks

"""A source as some holdings see it: the blocks in use, and pictures rebuilt from them."""

from collections import OrderedDict
from collections.abc import Callable

import numpy as np

from .geometry import Rect
from .holdings import Claim, Holdings
from .kernels.constants import BLOCK, BLOCK_NODES, CELL, CLEANUP_PASS, PASSES, Ints, Longs
from .kernels.nodes import Place, Pool, interleave
from .kernels.surroundings import BORDER, Lowpass, guide_count
from .kernels.wavelet import MARGIN, synthesise
from .proxy import from_proxy
from .quadtree import Source

# A block takes 440 kB. Coding needs 32 at once, and showing a piece under 100.
MOST_BLOCKS = 128
_SMALL_WINDOW = 32  # Smaller windows are widened, so that neighbours can share them.

BlockKey = tuple[int, int]  # Channel and number.


class Workspace:
    """Whatever `source` has beyond `holdings` stays unseen, so both ends see the same."""

    def __init__(self, source: Source, holdings: Holdings) -> None:
        self.source = source
        self.header = header = source.header
        self.geometry = header.geometry
        self.holdings = holdings
        self.moving: Claim | None = None  # The sweep in hand, kept apart as it changes so often.
        self.peaks = source.peaks.copy()
        self.capacity = min(MOST_BLOCKS, self.peaks.size)
        slots = np.full(self.peaks.shape, -1, np.int32)
        self.pool = Pool.of(self.capacity, slots, self.geometry.table, header.top)
        self.known = Synthesis(self, self.pool.known, self.require)
        self.on_load: Callable[[int], None] = lambda slot: None
        self.on_evict: Callable[[BlockKey], None] = lambda key: None
        self._resident: OrderedDict[BlockKey, int] = OrderedDict()
        self._awake = np.zeros(self.peaks.shape, bool)
        self._probes: dict[int, Longs] = {}

    def current_holdings(self) -> Holdings:
        if self.moving:
            self.holdings, self.moving = self.holdings.plus([self.moving]), None
        return self.holdings

    def probes(self, level: int) -> Longs:
        """The depth to which each block of a level has been flagged. The caller may raise it."""
        if level not in self._probes:
            self._probes[level] = probes = self.holdings.probes(level)
            peaks = self.geometry.of_level(self.peaks, level)
            woken = (peaks > 0) & (probes >= PASSES * (self.header.top - peaks + 1))
            self.geometry.of_level(self._awake, level)[:] = woken
        return self._probes[level]

    def awake(self, level: int) -> np.ndarray:
        """Which blocks are known not to be all zero, as [channel, row, column]. Writable too."""
        self.probes(level)
        return self.geometry.of_level(self._awake, level)

    def rows(self, slot: int) -> slice:
        """The pool's rows for the block in a slot."""
        return slice(1 + slot * BLOCK_NODES, 1 + (slot + 1) * BLOCK_NODES)

    def require(self, channel: int, level: int, nodes: Rect) -> None:
        """Bring in every waking block that `nodes` touch. Kernels read the others as zero."""
        self.probes(level)
        blocks = nodes.coarser(BLOCK) & self.geometry.blocks[level]
        for row in range(blocks.top, blocks.bottom):
            for column in range(blocks.left, blocks.right):
                key = channel, self.geometry.block_number(level, row, column)
                if key in self._resident:
                    self._resident.move_to_end(key)
                elif self._awake[key]:
                    self._load(key, level, Rect.sized(column * BLOCK, row * BLOCK, BLOCK, BLOCK))

    def _load(self, key: BlockKey, level: int, nodes: Rect) -> None:
        slot = len(self._resident)
        if slot == self.capacity:
            oldest, slot = self._resident.popitem(last=False)
            self.on_evict(oldest)
            self.pool.slots[oldest] = -1
        rows = self.rows(slot)
        self.pool.truth[rows] = self.source.block(*key) if self.source.peaks[key] else 0
        # The block's flag has already said that the planes above its peak are empty.
        quiet = PASSES * (self.header.top - self.peaks[key]) + CLEANUP_PASS
        depths = self.current_holdings().depths(key[0], level, nodes)
        self.pool.depth[rows] = np.maximum(depths, quiet).ravel()
        self.pool.ready[rows] = 0
        self.pool.slots[key] = self._resident[key] = slot
        self.on_load(slot)

    def surround(self, channel: int, level: int, nodes: Rect) -> tuple[Lowpass, Place]:
        """Get ready all that the models read around `nodes`. Returns the kernels' arguments."""
        if level == self.geometry.root:
            lowpass = Lowpass(np.zeros((1, 1), np.int32), 0, 0)
        else:
            window = nodes.finer(CELL).grown(BORDER) & self.geometry.bounds[level]
            values = np.ascontiguousarray(self.known.lowpass(channel, level, window))
            lowpass = Lowpass(values, window.top, window.left)
            if level < self.geometry.levels:
                self.require(channel, level + 1, nodes.coarser(2))
            if level > 1:
                self.require(channel, level - 1, nodes.finer(2))
        for context in (*range(guide_count(channel)), channel):
            self.require(context, level, nodes.grown(1))
        return lowpass, Place(channel, level, nodes.top, nodes.left)


class Synthesis:
    """Low-pass bands rebuilt from one array of the pool's shape, a window at a time.

    `prepare(channel, level, nodes)` must make those nodes' rows of `values` good to read.
    """

    def __init__(
        self, workspace: Workspace, values: Ints, prepare: Callable[[int, int, Rect], None]
    ) -> None:
        self._header = workspace.header
        self._pool = workspace.pool
        self._values = values
        self._prepare = prepare
        self._last: dict[tuple[int, int], tuple[Rect, Ints]] = {}

    def forget(self, channel: int, level: int) -> None:
        """Note that a level's coefficients have changed."""
        for finer in range(level):
            self._last.pop((channel, finer), None)

    def picture(self, level: int, window: Rect) -> Ints:
        """All channels, in fixed-point sample levels above the picture's lowest."""
        header = self._header
        planes = [self.lowpass(channel, level, window) for channel in range(header.channels)]
        return from_proxy(np.array(planes), header.low, header.high)

    def lowpass(self, channel: int, level: int, window: Rect) -> Ints:
        covered, values = self._last.get((channel, level), (None, None))
        if covered is None or values is None or not covered.contains(window):
            covered = window
            if max(window.shape) < _SMALL_WINDOW:
                covered = window.coarser(_SMALL_WINDOW).finer(_SMALL_WINDOW)
                covered &= self._header.geometry.bounds[level]
            values = self._rebuild(channel, level, covered)
            self._last[channel, level] = covered, values
        return values[window.inside(covered)]

    def _rebuild(self, channel: int, level: int, window: Rect) -> Ints:
        geometry = self._header.geometry
        if level == geometry.levels:
            outer = coarse = geometry.bounds[level]
            area = np.empty(outer.shape, np.int32)
        else:
            outer = window.grown(MARGIN).coarser(2).finer(2) & geometry.bounds[level]
            coarse = outer.coarser(2)
            area = np.empty(outer.shape, np.int32)
            area[::2, ::2] = self.lowpass(channel, level + 1, coarse)
        self._prepare(channel, level + 1, coarse.coarser(CELL))
        interleave(self._pool, self._values, (channel, level + 1, coarse.top, coarse.left), area)
        if level < geometry.levels:
            synthesise(area)
        return area[window.inside(outer)]

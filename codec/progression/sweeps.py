"""Sweeps are the fixed orders in which a region is coded. A cursor counts the steps done in one.

A plane sweep goes stage by stage. Each stage starts with the levels of indices that are due in it.
Then every level from the root down flags the blocks that become significant, and takes each node
one pass further. A sample sweep takes each tile's rows once.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skydrip.imaging.rect import Rect

from ..indices.refinement import finished_parts, step_count
from ..kernels.constants import BLOCK, CELL, PASSES, TILE, Longs
from ..kernels.nodes import raise_targets
from ..rules.priority import LevelBoosts, largest_boost
from ..syntax.header import Header
from ..syntax.histogram import unit_plane

# These weigh a coefficient that lies inside a region, or one, two or three positions outside it.
_SHARES = (256, 64, 4, 1)
_RINGS = len(_SHARES) - 1
_FEW_SQUARES = 16  # A scan this small is cached, since each stage repeats it.
_NEVER = 1000  # No stage overcomes this lag.


class Emphasis(NamedTuple):
    """Part of a view that runs `boost` passes ahead of the rest."""

    region: Rect
    boost: int


class PlaneSweep(NamedTuple):
    region: Rect
    reduce: int = 0  # This many of the finest levels are left out.
    emphases: tuple[Emphasis, ...] = ()
    frames: int = 0  # It has a bit for each wanted frame of a GOP, or is 0 for all.
    priority: bytes = b""  # It gives further boosts, by position and by level.

    @property
    def delay(self) -> int:
        """The stages by which the parts without a boost trail."""
        boosts = [emphasis.boost for emphasis in self.emphases]
        return max(largest_boost(self.priority), *boosts, 0)


class SampleSweep(NamedTuple):
    region: Rect
    tolerance: int  # 0 is exact; see `interval_width`.
    frames: int = 0


Sweep = PlaneSweep | SampleSweep


class Scan(NamedTuple):
    """An order over `area`: square by square, then channel by channel, then row by row."""

    area: Rect
    side: int
    channels: int

    @property
    def length(self) -> int:
        return self.area.area * self.channels

    def squares_from(self, position: int) -> Iterator[tuple[int, int, Rect, int]]:
        """Yield the row, column, part and start of each square not wholly before `position`."""
        if position == 0 and self.area.area <= _FEW_SQUARES * self.side**2:
            return iter(_all_squares(self))
        return self._squares_from(position)

    def _squares_from(self, position: int) -> Iterator[tuple[int, int, Rect, int]]:
        area = self.area
        line = area.top + position // (area.width * self.channels)
        rest = Rect(area.left, max(area.top, line - line % self.side), area.right, area.bottom)
        for row, column, part in rest.squares(self.side):
            start = (part.top - area.top) * area.width + part.height * (part.left - area.left)
            if (start + part.area) * self.channels > position:
                yield row, column, part, start * self.channels

    def positions(self, part: Rect, turn: int) -> Longs:
        """Return the scan position of each point of `part`, for the channel of this `turn`."""
        area = self.area
        y, top, height = (a[:, None] for a in self._axis(part.top, part.bottom, area[1::2]))
        x, left, width = self._axis(part.left, part.right, area[::2])
        start = (top - area.top) * area.width + height * (left - area.left)
        return np.asarray(start * self.channels + (turn * height + y - top) * width + x - left)

    def _axis(self, start: int, end: int, limits: tuple[int, ...]) -> tuple[Longs, Longs, Longs]:
        places = np.arange(start, end)
        edges = places - places % self.side
        first = np.maximum(edges, limits[0])
        return places, first, np.minimum(edges + self.side, limits[1]) - first


@lru_cache(maxsize=256)
def _all_squares(scan: Scan) -> tuple[tuple[int, int, Rect, int], ...]:
    return tuple(scan._squares_from(0))


def sample_scan(header: Header, sweep: SampleSweep) -> Scan:
    """Return a sample sweep's scan. The cursor is a position in it, always at a row's start."""
    return Scan(sweep.region, TILE, header.channels)


def channel_turns(channels: int) -> tuple[int, ...]:
    """List the channels in the exact layer's order. Green, the best guide, is first."""
    return (1, 0, *range(2, channels)) if channels >= 3 else tuple(range(channels))


class _Lags(NamedTuple):
    """The lags along one axis. Many sweeps share these arrays, so nobody may change them."""

    nodes: Longs
    blocks: Longs  # Each block has the least lag of its nodes.
    greatest: int


def _lags(start: int, end: int, size: int, scale: int, nodes: range) -> _Lags:
    """Return the passes by which each node along an axis trails for lying partly outside a region.

    A node with a quarter of its weight inside can do with twice the step, which is one plane less.
    """
    first = start >> scale if start else -_RINGS
    after = -(-end >> scale) if end < size else nodes.stop * CELL
    origin = nodes.start - nodes.start % BLOCK  # A move by whole blocks changes nothing.
    moved = range(nodes.start - origin, nodes.stop - origin)
    return _lags_between(first - origin * CELL, after - origin * CELL, moved)


@lru_cache(maxsize=4096)
def _lags_between(first: int, after: int, nodes: range) -> _Lags:
    lags = np.full(len(nodes), _NEVER)
    lowest = max(nodes.start, (first - _RINGS) // CELL)
    highest = min(nodes.stop - 1, (after + _RINGS - 1) // CELL)
    lags[lowest - nodes.start : highest + 1 - nodes.start] = 0
    for node in {lowest, lowest + 1, highest - 1, highest}:
        if lowest <= node <= highest:
            places = range(node * CELL, (node + 1) * CELL)
            distances = (max(0, first - place, place - after + 1) for place in places)
            weight = sum(_SHARES[distance] for distance in distances if distance <= _RINGS)
            shortfall = (CELL * _SHARES[0]) ** PASSES // weight**PASSES
            lags[node - nodes.start] = (shortfall.bit_length() - 1) // 2
    blocks = np.minimum.reduceat(lags, _block_starts((nodes.start, nodes.stop)))
    return _Lags(lags, blocks, int(lags.max()))


def _block_starts(nodes: tuple[int, ...]) -> Longs:
    """Return where blocks start along one axis, counted from the first of the nodes."""
    return np.arange(-(nodes[0] % BLOCK), nodes[1] - nodes[0], BLOCK).clip(0)


def _filled(shape: tuple[int, int], value: int) -> Longs:
    filled = np.empty(shape, np.int64)  # This is three times as quick as `np.full`.
    filled.fill(value)
    return filled


class _Term(NamedTuple):
    """What one rectangle asks of a level. It has lags down and across, by node and by block."""

    nodes: tuple[Longs, Longs]
    blocks: tuple[Longs, Longs]
    delay: int
    last_stage: int
    greatest_lag: int


class LevelOrder:
    """One level's part in a plane sweep. In each stage, its flags are the step at `start`."""

    def __init__(self, header: Header, sweep: PlaneSweep, level: int, start: int) -> None:
        geometry = header.geometry
        scale = geometry.scale(level)
        reach = sweep.region.coarser(1 << scale).grown(_RINGS) & geometry.bounds[level]
        self.level = level
        self.start = start
        self.scan = Scan(reach.coarser(CELL), BLOCK, header.channels)
        self.end = start + 1 + self.scan.length
        self.blocks = self.scan.area.coarser(BLOCK)
        self.offset = PASSES * (geometry.levels - scale)
        self.deepest = PASSES * max(0, header.top - max(0, unit_plane(geometry, level)))
        self._terms = [self._term(header, sweep.region, sweep.delay, header.final_stage)] + [
            self._term(header, region, sweep.delay - boost, header.floor)
            for region, boost in sweep.emphases
        ]
        lag = self._terms[0].greatest_lag
        self._boosts: LevelBoosts | None = None
        if sweep.priority:
            area, rank = self.scan.area, level - sweep.reduce - 1
            self._boosts = LevelBoosts(sweep.priority, sweep.region, area, scale, rank)
            self._block_boosts = self._boosts.greatest(*map(_block_starts, (area[1::2], area[::2])))
            self._last_boosted = min(header.floor + self._boosts.overrun, header.final_stage)
        self._even = not (sweep.delay or lag)  # An even order needs no work on arrays.
        self.last_stage = self.offset + sweep.delay + self.deepest + lag

    def _term(self, header: Header, region: Rect, delay: int, last_stage: int) -> _Term:
        area, scale = self.scan.area, header.geometry.scale(self.level)
        rows, columns = range(area.top, area.bottom), range(area.left, area.right)
        down = _lags(region.top, region.bottom, header.height, scale, rows)
        across = _lags(region.left, region.right, header.width, scale, columns)
        nodes, blocks = (down.nodes, across.nodes), (down.blocks, across.blocks)
        return _Term(nodes, blocks, delay, last_stage, down.greatest + across.greatest)

    def _targets(self, stages: int, lags: list[tuple[Longs, Longs]], boosts: Longs | None) -> Longs:
        targets = np.zeros((len(lags[0][0]), len(lags[0][1])), np.int64)
        if boosts is not None:
            reached = np.minimum(stages - self._terms[0].delay + boosts, self._last_boosted)
            targets += (reached - self.offset).clip(0, self.deepest)
        for term, (down, across) in zip(self._terms, lags, strict=True):
            depth = min(stages - term.delay, term.last_stage) - self.offset
            raise_targets(targets, depth, down, across, self.deepest)
        return targets

    def _even_target(self, stages: int) -> int:
        return max(0, min(min(stages, self._terms[0].last_stage) - self.offset, self.deepest))

    def may_flag(self, stages: int) -> bool:
        """Return False only if no block's target after `stages` is the end of a plane."""
        return not self._even or self._even_target(stages) % PASSES == 0

    def targets(self, stages: int, nodes: Rect) -> Longs:
        """Return the depth of `nodes` after `stages`. They must lie in this level's area."""
        if self._even:
            return _filled(nodes.shape, self._even_target(stages))
        rows, columns = nodes.inside(self.scan.area)
        lags = [(term.nodes[0][rows], term.nodes[1][columns]) for term in self._terms]
        return self._targets(stages, lags, self._boosts.of(nodes) if self._boosts else None)

    def block_targets(self, stages: int) -> Longs:
        """Return the greatest target in each of `self.blocks`."""
        if self._even:
            return _filled(self.blocks.shape, self._even_target(stages))
        boosts = self._block_boosts if self._boosts else None
        return self._targets(stages, [term.blocks for term in self._terms], boosts)


class IndexOrder(NamedTuple):
    """One level of indices in a plane sweep. Its steps code something only in the stage `due`."""

    level: int
    quads: Rect  # The children of these quads are sent.
    due: int
    start: int
    end: int


class PlaneOrder:
    """A plane sweep laid out on a picture. Its cursor is `stage * length + step`."""

    def __init__(self, header: Header, sweep: PlaneSweep) -> None:
        self.levels: dict[int, LevelOrder] = {}
        self.indices: dict[int, IndexOrder] = {}
        self.length = 0
        geometry, levels = header.geometry, range(header.geometry.root, sweep.reduce, -1)
        if classes := header.classes:
            for level in levels:
                region = header.bounds if level == geometry.root else sweep.region
                quads, start = region.coarser(1 << level), self.length
                self.length += step_count(quads)
                self.indices[level] = IndexOrder(
                    level, quads, classes.due(level), start, self.length
                )
        for level in levels:
            self.levels[level] = LevelOrder(header, sweep, level, self.length)
            self.length = self.levels[level].end

    def depths(self, cursor: int, channel: int, level: int, nodes: Rect) -> Longs:
        """Return the depth of `nodes` after `cursor` steps. They must lie in the level's area."""
        order = self.levels[level]
        stage, step = divmod(cursor, self.length)
        if not order.start + 1 < step < order.end:
            return order.targets(stage + (step >= order.end), nodes)
        done = order.scan.positions(nodes, channel) < step - order.start - 1
        return np.where(done, order.targets(stage + 1, nodes), order.targets(stage, nodes))

    def indexed(self, cursor: int, level: int) -> list[Rect]:
        """List the quads of a level that `cursor` steps have sent."""
        order = self.indices[level]
        return finished_parts(order.quads, max(0, cursor - order.due * self.length - order.start))

    def probes(self, cursor: int, level: int) -> Longs:
        """Return how deep `cursor` steps have tested each of the level's blocks."""
        stage, step = divmod(cursor, self.length)
        return self.levels[level].block_targets(stage + (step > self.levels[level].start))


@lru_cache(maxsize=1024)
def plane_order(header: Header, sweep: PlaneSweep) -> PlaneOrder:
    return PlaneOrder(header, sweep)

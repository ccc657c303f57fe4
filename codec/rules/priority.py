"""A priority says how many passes each node runs ahead, by its position and its level."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skydrip.imaging.rect import Rect

from ..kernels.constants import CELL, PASSES, Ints, Longs
from ..kernels.rangecoder import RangeCoder
from ..syntax.small_integers import code_grid, counters, writer, written
from ..syntax.varint import Reader, varints

LARGEST_BOOST = 32
LONGEST_PRIORITY = 255  # The limit is in bytes. A client states a priority again with its holdings.
MOST_CELLS = 64  # A map has at most this many cells on a side.
SCALES = range(3, 31)  # A scale gives a cell's side, as an exponent of two.
NO_BOOST = -1000
_MOST_LEVELS = 8
# Weights are in sixteenths. One divides the step, so it doubles with each plane of boost.
WEIGHTS = np.array([(16, 20, 23, 27)[n % PASSES] << n // PASSES for n in range(LARGEST_BOOST + 1)])

_Span = tuple[int, int]


class BoostMap(NamedTuple):
    """A boost for each square of `2 ** scale` pixels. Those outside `cells` have none."""

    cells: Rect
    scale: int
    unit: int
    steps: Ints  # [row, column, 1] gives the boosts, in multiples of `unit`.
    squared: bool = False  # If set, a larger square's weight is a root mean square, not a mean.

    @property
    def boosts(self) -> Longs:
        return (self.steps[..., 0].astype(np.int64) * self.unit).clip(0, LARGEST_BOOST)

    def to_bytes(self) -> bytes:
        coder, cells = writer(), self.cells
        code_grid(coder, counters(), self.steps)
        form = self.scale, 2 * self.unit + self.squared
        return varints(*form, cells.left, cells.top, cells.width, cells.height) + written(coder)

    @classmethod
    def read(cls, reader: Reader) -> "BoostMap":
        """Read a map, which runs to the end of the data."""
        scale = reader.number(SCALES[-1])
        unit, squared = divmod(reader.number(2 * LARGEST_BOOST + 1), 2)
        corner = reader.number(1 << 30), reader.number(1 << 30)
        cells = Rect.sized(*corner, reader.number(MOST_CELLS), reader.number(MOST_CELLS))
        if scale not in SCALES or cells.empty:
            raise reader.damaged("its map of weights has no size")
        steps = np.zeros((*cells.shape, 1), np.int32)
        code_grid(RangeCoder.for_decoding(reader.rest()), counters(), steps)
        return cls(cells, scale, unit, steps, bool(squared))

    def mean_boosts(self, region: Rect, scale: int) -> tuple[Rect, Longs]:
        """Return the boost of each square's mean weight in `region`. None is under a cell."""
        factor, inside = 1 << scale - self.scale, region.coarser(1 << self.scale)
        if (cells := self.cells & inside).empty:
            return Rect(0, 0, 0, 0), np.zeros((0, 0), np.int64)
        squares, weights = cells.coarser(factor), WEIGHTS ** (1 + self.squared)
        extra, counts = weights[self.boosts[cells.inside(self.cells)]] - weights[0], []
        for axis in range(2):
            first, after = _span(squares, axis)
            edges = np.arange(first, after + 1) * factor
            extra = np.add.reduceat(extra, (edges[:-1] - _span(cells, axis)[0]).clip(0), axis)
            counts.append(np.diff(edges.clip(*_span(inside, axis))))
        means = weights[0] + extra // np.outer(*counts)
        return squares, np.searchsorted(weights, means, "right") - 1


class Priority(NamedTuple):
    # These boosts start at the sweep's finest level. The last serves the rest.
    levels: tuple[int, ...]
    places: BoostMap | None
    overrun: int = 0  # A boost may take a node this many passes past the picture's floor.

    @property
    def longest(self) -> int:
        by_place = int(self.places.boosts.max()) if self.places else 0
        return min(LARGEST_BOOST, max(self.levels, default=0) + by_place)

    def to_bytes(self) -> bytes:
        places = self.places.to_bytes() if self.places else b""
        head = varints(self.overrun, len(self.levels), *self.levels)
        return head + places if self.longest else b""


@lru_cache(maxsize=256)
def read_priority(data: bytes) -> Priority:
    reader = Reader(data, "the priority")
    overrun = reader.number(LARGEST_BOOST)
    levels = tuple(reader.number(LARGEST_BOOST) for _ in range(reader.number(_MOST_LEVELS)))
    return Priority(levels, BoostMap.read(reader) if reader.left else None, overrun)


@lru_cache(maxsize=256)
def largest_boost(data: bytes) -> int:
    return read_priority(data).longest if data else 0


class LevelBoosts:
    """The boosts of `nodes`, in a level of that `scale` which is `rank` above the sweep's finest.

    A full disc has millions of nodes, so they index a table that is no larger than the map.
    """

    def __init__(self, data: bytes, region: Rect, nodes: Rect, scale: int, rank: int) -> None:
        levels, places, self.overrun = read_priority(data)
        scale += CELL.bit_length() - 1
        squares, boosts, shift = Rect(0, 0, 0, 0), np.zeros((0, 0), np.int64), 0
        if places:
            shift = max(0, places.scale - scale)
            squares, boosts = places.mean_boosts(region, scale + shift)
        boosts = np.pad(boosts, 1) + (levels[min(rank, len(levels) - 1)] if levels else 0)
        boosts = np.where(boosts > 0, np.minimum(boosts, LARGEST_BOOST), NO_BOOST)
        self._table = np.pad(boosts, (0, 1), constant_values=NO_BOOST)
        self._nodes, touched = nodes, region.coarser(1 << scale)
        self._rows, self._columns = (
            _indices(_span(nodes, axis), _span(touched, axis), _span(squares, axis), shift)
            for axis in range(2)
        )

    def of(self, nodes: Rect) -> Longs:
        rows, columns = nodes.inside(self._nodes)
        boosts: Longs = self._table[self._rows[rows]][:, self._columns[columns]]
        return boosts

    def greatest(self, tops: Longs, lefts: Longs) -> Longs:
        """Return the greatest boost in each block. Blocks start at these offsets in the nodes."""
        by_row = np.maximum.reduceat(self._table[self._rows], tops)
        boosts: Longs = np.maximum.reduceat(by_row[:, self._columns], lefts, 1)
        return boosts


def _span(area: Rect, axis: int) -> _Span:
    return (area.left, area.right) if axis else (area.top, area.bottom)


def _indices(nodes: _Span, touched: _Span, squares: _Span, shift: int) -> Longs:
    places, count = np.arange(*nodes), squares[1] - squares[0]
    within = ((places >> shift) - squares[0] + 1).clip(0, count + 1)
    return np.where((touched[0] <= places) & (places < touched[1]), within, count + 2)

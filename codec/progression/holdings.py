"""What a client holds, as a short list of sweeps and how far each has come.

Their order does not matter. A node's depth is the greatest that any held range gives it, and a
sample's tolerance is the finest. Any part of the list is also a true statement.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.rect import Rect

from ..kernels.constants import UNKNOWN, Bytes, Longs
from ..syntax.bounds import error_at
from ..syntax.header import Header
from .gop_order import in_part, steps_in
from .sweeps import PlaneSweep, SampleSweep, Sweep, channel_turns, plane_order, sample_scan


class HeldRange(NamedTuple):
    sweep: Sweep
    cursor: int


@dataclass(frozen=True)
class Holdings:
    header: Header
    ranges: frozenset[HeldRange] = frozenset()  # `plus` drops those that another covers.

    def plus(self, ranges: Iterable[HeldRange]) -> "Holdings":
        kept = set(self.ranges)
        for new in ranges:
            if new.cursor and not any(self._covers(old, new) for old in kept):
                kept = {old for old in kept if not self._covers(new, old)} | {new}
        return Holdings(self.header, frozenset(kept))

    def cursor(self, sweep: Sweep) -> int:
        """Return a cursor before which `sweep` has nothing new."""
        return max((self._implied(held_range, sweep) for held_range in self.ranges), default=0)

    def _covers(self, held_range: HeldRange, other: HeldRange) -> bool:
        return self._implied(held_range, other.sweep) >= other.cursor

    def _implied(self, held_range: HeldRange, sweep: Sweep) -> int:
        held, cursor = held_range
        more_frames = held.frames and (sweep.frames & ~held.frames or not sweep.frames)
        if more_frames or not held.region.contains(sweep.region):
            return 0
        if held == sweep:
            return cursor
        if isinstance(held, PlaneSweep) and isinstance(sweep, PlaneSweep):
            stages = cursor // steps_in(self.header, held) - held.delay
            enough = held.reduce <= sweep.reduce and stages > 0
            return stages * steps_in(self.header, sweep) if enough else 0
        if isinstance(held, SampleSweep) and isinstance(sweep, SampleSweep):
            enough = cursor == steps_in(self.header, held) and held.tolerance <= sweep.tolerance
            return steps_in(self.header, sweep) if enough else 0
        return 0

    def part(self, number: int) -> "Holdings":
        """Return what is held of one part of a GOP. The methods below are for parts and stills."""
        if not self.header.is_gop:
            return self
        ranges = (
            HeldRange(*in_part(self.header, *held_range, number)) for held_range in self.ranges
        )
        return Holdings(
            self.header.still, frozenset(held_range for held_range in ranges if held_range.cursor)
        )

    def share_of(self, sweep: SampleSweep) -> float:
        """Return the share of a sweep that is held, whether of a GOP or a still."""
        frames = self.header.chosen(sweep.frames)
        return sum(self.part(frame).share_within(*sweep[:2]) for frame in frames) / len(frames)

    def bound(self, area: Rect, frames: int = 0) -> float | None:
        """Return the greatest `max_error` among some frames."""
        bounds = [self.part(frame).max_error(area) for frame in self.header.chosen(frames)]
        return None if None in bounds else max(bound or 0 for bound in bounds)

    def plane_ranges(self, level: int) -> Iterator[tuple[PlaneSweep, int]]:
        for sweep, cursor in self.ranges:
            if isinstance(sweep, PlaneSweep) and sweep.reduce < level:
                yield sweep, cursor

    def sample_ranges(self, area: Rect) -> Iterator[tuple[SampleSweep, int]]:
        for sweep, cursor in self.ranges:
            if isinstance(sweep, SampleSweep) and not (sweep.region & area).empty:
                yield sweep, cursor

    def depths(self, channel: int, level: int, nodes: Rect) -> Longs:
        depths = np.zeros(nodes.shape, np.int64)
        for sweep, cursor in self.plane_ranges(level):
            order = plane_order(self.header, sweep)
            if not (shared := nodes & order.levels[level].scan.area).empty:
                part = depths[shared.inside(nodes)]
                np.maximum(part, order.depths(cursor, channel, level, shared), out=part)
        return depths

    def probes(self, level: int) -> Longs:
        """Return the depth to which each of a level's blocks has been tested for significance."""
        probes = np.zeros(self.header.geometry.blocks[level].shape, np.int64)
        for sweep, cursor in self.plane_ranges(level):
            order = plane_order(self.header, sweep)
            part = probes[order.levels[level].blocks.slices]
            np.maximum(part, order.probes(cursor, level), out=part)
        return probes

    def indexed(self, level: int, quads: Rect) -> NDArray[np.bool_]:
        """Return for each of a level's quads whether the indices of its children are known."""
        known = np.zeros(quads.shape, bool)
        for part in self.indexed_parts(level, quads):
            known[part.inside(quads)] = True
        return known

    def share_indexed(self, level: int, quads: Rect) -> float:
        return _area_of_union(self.indexed_parts(level, quads)) / quads.area

    def indexed_parts(self, level: int, quads: Rect) -> list[Rect]:
        return [
            shared
            for sweep, cursor in self.plane_ranges(level)
            for part in plane_order(self.header, sweep).indexed(cursor, level)
            if not (shared := part & quads).empty
        ]

    def tolerances(self, area: Rect) -> Bytes:
        """Return each sample's tolerance, as [channel, row, column]. `area` may pass the edges."""
        tolerances = np.full((self.header.channels, *area.shape), UNKNOWN, np.uint8)
        for sweep, cursor in self.sample_ranges(area):
            for turn, channel in enumerate(channel_turns(self.header.channels)):
                for part in self._finished_parts(sweep, cursor, turn):
                    if not (shared := part & area).empty:
                        known = tolerances[channel][shared.inside(area)]
                        np.minimum(known, sweep.tolerance, out=known)
        return tolerances

    def share_within(self, area: Rect, tolerance: int) -> float:
        """Return the share of the pixels of `area` that are wholly held within `tolerance`."""
        parts = [
            part & area
            for sweep, cursor in self.sample_ranges(area)
            if sweep.tolerance <= tolerance
            for part in self._finished_parts(sweep, cursor, self.header.channels - 1)
        ]
        return _area_of_union([part for part in parts if not part.empty]) / area.area

    def max_error(self, area: Rect) -> float | None:
        """Return how far a sample of `area` can be from the truth. None means no bound."""
        tolerances = sorted({sweep.tolerance for sweep, _ in self.sample_ranges(area)})
        finest = next((t for t in tolerances if self.share_within(area, t) == 1), None)
        return None if finest is None else error_at(self.header, finest)

    def _finished_parts(self, sweep: SampleSweep, cursor: int, turn: int) -> list[Rect]:
        """Return the parts that a held range covers of the channel that goes in this `turn`."""
        region, scan = sweep.region, sample_scan(self.header, sweep)
        if cursor == scan.length:
            return [region]
        _, _, tile, start = next(scan.squares_from(cursor))
        rows = min((cursor - start) // tile.width - turn * tile.height, tile.height)
        return [
            region._replace(bottom=tile.top),
            tile._replace(left=region.left, right=tile.left),
            tile._replace(bottom=tile.top + rows),
        ]


def _area_of_union(parts: list[Rect]) -> int:
    if not parts:
        return 0
    edges = np.array(parts)
    xs, columns = np.unique(edges[:, ::2].ravel(), return_inverse=True)
    ys, rows = np.unique(edges[:, 1::2].ravel(), return_inverse=True)
    covered = np.zeros((len(ys) - 1, len(xs) - 1), bool)
    for (left, right), (top, bottom) in zip(
        columns.reshape(-1, 2), rows.reshape(-1, 2), strict=True
    ):
        covered[top:bottom, left:right] = True
    widths = np.diff(xs)
    return sum(
        int(high * widths[row].sum()) for high, row in zip(np.diff(ys), covered, strict=True)
    )

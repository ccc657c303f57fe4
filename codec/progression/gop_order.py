"""A GOP's sweeps, as sweeps of its parts. Part k has subband k's planes and frame k's samples.

In each stage of a plane sweep, the parts take turns. Each trails the first by the difference
between their gains. A sample sweep takes one frame after another.
"""

from bisect import bisect_right
from functools import lru_cache
from typing import NamedTuple

from ..syntax.header import Header
from ..syntax.temporal import gains, sources
from .sweeps import PlaneSweep, SampleSweep, Sweep, plane_order, sample_scan


class Turn(NamedTuple):
    part: int
    sweep: PlaneSweep
    delay: int  # It is in stages.
    start: int  # This is its first step in each of the GOP's stages.
    length: int
    stages: int  # After this many stages of its own, it has nothing to send.

    def cursor(self, stage: int, step: int) -> int:
        own = (stage - self.delay) * self.length + min(max(step - self.start, 0), self.length)
        return min(max(own, 0), self.stages * self.length)


class GopOrder:
    def __init__(self, header: Header, sweep: PlaneSweep) -> None:
        frames, still = header.chosen(sweep.frames), header.still
        regions = sources(header.gop, frames, sweep.region, header.bounds)
        self.turns: dict[int, Turn] = {}
        self.length = 0
        for part, gain in gains(header.gop, frames).items():
            own = sweep._replace(region=regions.get(part, sweep.region), frames=0)
            length, stages = plane_order(still, own).length, still.final_stage + sweep.delay
            self.turns[part] = Turn(
                part, own, header.temporal_gain - gain, self.length, length, stages
            )
            self.length += length
        self._listed = list(self.turns.values())

    def turn_at(self, step: int) -> Turn:
        return self._listed[bisect_right(self._listed, step, key=lambda turn: turn.start) - 1]


@lru_cache(maxsize=1024)
def gop_order_of(header: Header, sweep: PlaneSweep) -> GopOrder:
    return GopOrder(header, sweep)


def steps_in(header: Header, sweep: Sweep) -> int:
    """Count the steps in one stage of a plane sweep, or in all of a sample sweep."""
    if isinstance(sweep, SampleSweep):
        return sample_scan(header, sweep).length * len(header.chosen(sweep.frames))
    return (gop_order_of if header.is_gop else plane_order)(header, sweep).length


def in_part(header: Header, sweep: Sweep, cursor: int, part: int) -> tuple[Sweep, int]:
    """Convert a GOP's sweep and cursor to those of a part. The cursor is 0 if it is left out."""
    if isinstance(sweep, SampleSweep):
        frames, length = header.chosen(sweep.frames), sample_scan(header, sweep).length
        own = cursor - frames.index(part) * length if part in frames else 0
        return sweep._replace(frames=0), min(max(own, 0), length)
    order = gop_order_of(header, sweep)
    turn = order.turns.get(part)
    return (turn.sweep, turn.cursor(*divmod(cursor, order.length))) if turn else (sweep, 0)

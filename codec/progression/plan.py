"""The sweeps that deliver a view."""

from typing import NamedTuple

import numpy as np

from ..kernels.constants import PASSES, Ints
from ..syntax.bounds import COARSEST_TOLERANCE
from ..syntax.header import Header
from ..syntax.varint import Reader, varints
from .sweeps import PlaneSweep, SampleSweep

_NO_SAMPLES = 0
_STEPS = 128, 152, 181, 215  # By passes short of a plane.
_COARSEST = 16 * PASSES
_AROUND = 4  # Ranks each way, over which gaps are evened out.


class Plan(NamedTuple):
    """Planes for so many stages, then samples to a tolerance unless that is None."""

    planes: PlaneSweep
    stages: int
    tolerance: int | None

    @property
    def samples(self) -> SampleSweep | None:
        if self.tolerance is None:
            return None
        return SampleSweep(self.planes.region, self.tolerance, self.planes.frames)

    def steps(self, header: Header) -> Ints:
        """The planes' last step, in 128ths of a rank. It tells the exact layer what to expect.

        With gaps or a curve there is one for each rank.
        """
        short = header.final_stage + header.temporal_gain + self.planes.delay - self.stages
        planes, passes = divmod(min(max(short, 0), _COARSEST), PASSES)
        step, rank_heights = _STEPS[passes] << planes, header.value_table.rank_heights
        if not header.is_ranked:
            return np.array([step], np.int32)
        ranks = np.arange(len(rank_heights), dtype=np.int64)
        below, above = (ranks - _AROUND).clip(0), (ranks + _AROUND).clip(0, len(rank_heights) - 1)
        rises = np.maximum(rank_heights[above] - rank_heights[below], 1)
        steps: Ints = np.minimum(128 * step * (above - below) // rises, 1 << 24).astype(np.int32)
        return steps

    def terms(self) -> bytes:
        """The encoder's choices. The sweep follows from the view, which the decoder has."""
        return varints(self.stages, _NO_SAMPLES if self.tolerance is None else self.tolerance + 1)

    @classmethod
    def read(cls, reader: Reader, header: Header, planes: PlaneSweep) -> "Plan":
        stages = reader.number(header.last_stage + planes.delay)
        samples = reader.number(COARSEST_TOLERANCE + 1)
        return cls(planes, stages, None if samples == _NO_SAMPLES else samples - 1)

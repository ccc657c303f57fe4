"""The sweeps that deliver a view."""

from typing import NamedTuple

import numpy as np

from ..kernels.constants import PASSES, Ints
from ..syntax.bounds import COARSEST_TOLERANCE
from ..syntax.header import Header
from ..syntax.varint import Reader, varints
from .sweeps import PlaneSweep, SampleSweep

_NO_SAMPLES = 0
_STEPS = 128, 152, 181, 215  # These are the steps at 0 to 3 passes short of a whole plane.
_COARSEST = 16 * PASSES
_AROUND = 4  # Gaps are averaged over this many ranks each way.


class Plan(NamedTuple):
    """A plan codes planes for some stages, and then samples unless `tolerance` is None."""

    planes: PlaneSweep
    stages: int
    tolerance: int | None

    @property
    def samples(self) -> SampleSweep | None:
        if self.tolerance is None:
            return None
        return SampleSweep(self.planes.region, self.tolerance, self.planes.frames)

    def steps(self, header: Header) -> Ints:
        """Return the planes' last step in 128ths of a rank, as context for the exact layer.

        With gaps or a curve, there is one step for each rank.
        """
        short = header.final_stage + header.temporal_gain + self.planes.delay - self.stages
        planes, passes = divmod(min(max(short, 0), _COARSEST), PASSES)
        step, companded_by_rank = _STEPS[passes] << planes, header.value_table.companded_by_rank
        if not header.is_ranked:
            return np.array([step], np.int32)
        ranks = np.arange(len(companded_by_rank), dtype=np.int64)
        below, above = (
            (ranks - _AROUND).clip(0),
            (ranks + _AROUND).clip(0, len(companded_by_rank) - 1),
        )
        rises = np.maximum(companded_by_rank[above] - companded_by_rank[below], 1)
        steps: Ints = np.minimum(128 * step * (above - below) // rises, 1 << 24).astype(np.int32)
        return steps

    def terms(self) -> bytes:
        """Write the encoder's choices. The sweep follows from the view, which the decoder has."""
        return varints(self.stages, _NO_SAMPLES if self.tolerance is None else self.tolerance + 1)

    @classmethod
    def read(cls, reader: Reader, header: Header, planes: PlaneSweep) -> "Plan":
        stages = reader.number(header.last_stage + planes.delay)
        samples = reader.number(COARSEST_TOLERANCE + 1)
        return cls(planes, stages, None if samples == _NO_SAMPLES else samples - 1)

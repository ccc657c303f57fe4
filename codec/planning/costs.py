"""Estimates what a GOP costs at each step of quality, so that a budget can be shared evenly."""

import numpy as np

from ..coding.estimates import cost_left
from ..coding.source import Original
from ..kernels.constants import PASSES
from ..progression.holdings import Holdings
from ..progression.plan import Plan
from .scheduler import Costs

_STEPS = range(24 * PASSES, -1, -PASSES // 2)  # Each is a count of passes before the final stage.
_FRAMING = 8  # The bytes in a GOP's file besides its header and its packets.


def costs_of(gop: Original, plan: Plan, held: Holdings | None = None) -> Costs:
    """Estimate the bytes that it takes to reach each step, and lastly the end of the plan."""
    header, held = gop.header, held or Holdings(gop.header)
    final = header.final_stage + header.temporal_gain + plan.planes.delay
    stages = [max(0, final - step) for step in _STEPS]
    known = {n: cost_left(gop, held, Plan(plan.planes, n, None)) for n in set(stages)}
    whole = cost_left(gop, held, plan)
    costs = np.minimum.accumulate([whole, *(known[n] for n in reversed(stages))])[::-1]
    return np.asarray(costs + len(header.to_bytes() + plan.planes.priority) + _FRAMING, np.float64)

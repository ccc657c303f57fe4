"""The encoder's choice of a plan. Decoders are told the result, so these rules may change."""

import math

from .estimates import cost_left
from .holdings import Holdings
from .kernels.constants import PASSES
from .kernels.sample_features import interval_width
from .plan import Plan
from .quadtree import Original
from .view import View

# Planes past the floor sharpen a view evenly, but each adds about 3.5% to the cost of exactness.
_MOST_PAST_FLOOR = 2 * PASSES
_WORTHWHILE_BUDGET = 0.15  # Of the cost of exactness. Smaller ones are likely instalments.


def _stage_of_step(final_stage: int, step: float) -> int:
    return max(0, final_stage - round(PASSES * math.log2(step)))


def choose_plan(
    original: Original, holdings: Holdings, view: View, budget: int | None = None
) -> Plan:
    header, tolerance = original.header, view.tolerance
    sweep, width = view.sweep(header), interval_width(tolerance)
    share = holdings.share_within(sweep.region, tolerance)
    if share == 1:
        return Plan(sweep, 0, None)
    stages = min(header.floor, _stage_of_step(header.final_stage, 4 * width if tolerance else 1))
    if (shrinkage := view.shrinkage(header)) > 1:
        # An error of about half a level in the output's pixels.
        fitting = _stage_of_step(header.final_stage, 2 * shrinkage * width)
        return Plan(sweep, (min(fitting, stages) if view.sharp else fitting) + sweep.delay, None)
    if view.sharp:
        return Plan(sweep, stages + sweep.delay, None)
    plan = Plan(sweep, stages + sweep.delay, tolerance)
    if budget is not None and share == 0:
        cost = cost_left(original, holdings, plan)
        if _WORTHWHILE_BUDGET * cost < budget < 0.85 * cost:
            deepest = min(stages + _MOST_PAST_FLOOR, _stage_of_step(header.final_stage, 2 * width))
            return plan._replace(stages=max(stages, deepest) + sweep.delay)
    return plan

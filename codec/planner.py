"""The encoder's choice of a plan. Decoders are told the result, so these rules may change."""

import math

from .estimates import cost_left
from .header import Header
from .holdings import Holdings
from .kernels.constants import PASSES
from .kernels.sample_features import interval_width
from .plan import Plan
from .quadtree import Original
from .view import View

# Planes past the floor sharpen a view evenly, but each adds about 3.5% to the cost of exactness.
_MOST_PAST_FLOOR = 2 * PASSES
_WORTHWHILE_BUDGET = 0.15  # Of the cost of exactness. Smaller ones are likely instalments.
_AMPLE_BUDGET = 0.85  # Of that cost too, which is only an estimate: a larger one may reach it.

# The step at which planes end, in widths of the interval that the view allows.
_STEP_BEFORE_SAMPLES = 4
_FINEST_STEP = 2  # An error of about half a level in the output's pixels.


def _stage_of_step(header: Header, step: float) -> int:
    return max(0, header.final_stage - round(PASSES * math.log2(step)))


def choose_plan(
    original: Original, holdings: Holdings, view: View, budget: int | None = None
) -> Plan:
    header, tolerance = original.header, view.tolerance
    sweep, width = view.sweep(header), interval_width(tolerance)
    share = holdings.share_within(sweep.region, tolerance)
    if share == 1:
        return Plan(sweep, 0, None)
    stages = header.floor
    if tolerance:
        stages = min(stages, _stage_of_step(header, _STEP_BEFORE_SAMPLES * width))
    if (shrinkage := view.shrinkage(header)) > 1:
        fitting = _stage_of_step(header, _FINEST_STEP * shrinkage * width)
        return Plan(sweep, (min(fitting, stages) if view.sharp else fitting) + sweep.delay, None)
    if view.sharp:
        return Plan(sweep, stages + sweep.delay, None)
    plan = Plan(sweep, stages + sweep.delay, tolerance)
    if budget is not None and share == 0:
        cost = cost_left(original, holdings, plan)
        if _WORTHWHILE_BUDGET * cost < budget < _AMPLE_BUDGET * cost:
            deepest = min(stages + _MOST_PAST_FLOOR, _stage_of_step(header, _FINEST_STEP * width))
            return plan._replace(stages=max(stages, deepest) + sweep.delay)
    return plan

"""The encoder's choice of a plan. Decoders are told the result, so these rules may change."""

import math

from ..coding.estimates import cost_left
from ..coding.source import Original
from ..kernels.constants import PASSES
from ..kernels.sample_features import interval_width
from ..progression.gop_order import gop_order_of, steps_in
from ..progression.holdings import Holdings
from ..progression.plan import Plan
from ..progression.sweeps import PlaneSweep
from ..progression.view import View
from ..syntax.header import Header

# Planes past the floor sharpen a view evenly, but each adds about 3.5% to the cost of exactness.
_MOST_PAST_FLOOR = 2 * PASSES
# It is a share of the cost of exactness. Smaller budgets are likely instalments.
_WORTHWHILE_BUDGET = 0.15
# A larger share of that cost may be enough, since the cost is only an estimate.
_AMPLE_BUDGET = 0.85

# The planes end at this step, in widths of the interval that the view allows.
_STEP_BEFORE_SAMPLES = 4
_FINEST_STEP = 2  # It leaves an error of about half a code value in the output's pixels.


def _stage_of_step(header: Header, step: float) -> int:
    return max(0, header.final_stage - round(PASSES * math.log2(step)))


def thrifty_floor(header: Header) -> int:
    """Return a floor one plane earlier.

    For deep samples, the last plane gains little, and adds 1% to the cost of exactness.
    """
    return max(0, header.floor - PASSES)


def _mask_delay(header: Header, sweep: PlaneSweep) -> int:
    if not (header.is_gop and header.classes):
        return 0
    turns = gop_order_of(header, sweep).turns
    return max(turns[header.mask_part(frame)].delay for frame in header.chosen(sweep.frames))


def choose_plan(
    original: Original,
    holdings: Holdings,
    view: View,
    budget: int | None = None,
    priority: bytes = b"",
) -> Plan:
    header = original.header
    sweep, tolerance = view.sweep(header)._replace(priority=priority), view.tolerance(header)
    share = holdings.share_of(view.samples(header))
    if share == 1:
        return Plan(sweep, 0, None)
    # Samples can be coded, and a view shown, only once its mask has come.
    fewest = header.classes.due(sweep.reduce + 1) + 1 if header.classes else 0
    fewest += _mask_delay(header, sweep)

    def plan_to(stages: int, finish: int | None) -> Plan:
        # The plan's stages are context for the exact layer, so they must not understate the
        # holdings.
        held = 0 if finish is None else holdings.cursor(sweep) // steps_in(header, sweep)
        held = min(held, header.last_stage + sweep.delay)
        return Plan(sweep, max(stages + header.temporal_gain + sweep.delay, fewest, held), finish)

    stages, width = header.floor, interval_width(tolerance) * header.mean_gap
    if tolerance:
        stages = min(stages, _stage_of_step(header, _STEP_BEFORE_SAMPLES * width))
    if (shrinkage := view.shrinkage(header)) > 1:
        fitting = _stage_of_step(header, _FINEST_STEP * shrinkage * width)
        return plan_to(min(fitting, stages) if view.sharp else fitting, None)
    if view.sharp and not header.is_palette:  # A chart is sharp only when it is all there.
        return plan_to(stages, None)
    if budget is None and header.tuning:
        return plan_to(min(stages, thrifty_floor(header)), tolerance)
    plan = plan_to(stages, tolerance)
    if budget is not None and share == 0:
        cost = cost_left(original, holdings, plan)
        if _WORTHWHILE_BUDGET * cost < budget < _AMPLE_BUDGET * cost:
            deepest = min(stages + _MOST_PAST_FLOOR, _stage_of_step(header, _FINEST_STEP * width))
            return plan_to(max(stages, deepest), tolerance)
    return plan

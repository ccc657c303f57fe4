"""Chooses which of a client's held ranges are worth the bytes that it takes to state them."""

import numpy as np

from ..kernels.sample_features import REACH
from .gop_order import gop_order_of, in_part
from .held_ranges import MOST_RANGES
from .holdings import HeldRange, Holdings
from .sweeps import PlaneSweep, plane_order
from .view import View

MOST_STATED = MOST_RANGES - 100  # The rest is room for what the connection adds.
_MOST_PRIORITIES = 80  # More might not fit in a request.


def bearing_on(holdings: Holdings, view: View) -> list[HeldRange]:
    """List the held ranges without which something in `view` would be sent again."""
    header = holdings.header
    sweep = view.sweep(header)
    near = sweep.region.grown(REACH)
    samples = sorted(
        (
            HeldRange(held, cursor)
            for held, cursor in holdings.sample_ranges(near)
            if not (held.frames and sweep.frames) or held.frames & sweep.frames
        ),
        key=lambda held_range: (-(held_range.sweep.region & near).area, held_range),
    )
    # A view whose samples are all held needs no planes, and often only its largest held range.
    for count in (1, len(samples)):
        stated = Holdings(header, frozenset(samples[:count]))
        if stated.share_of(view.samples(header)) == 1:
            return samples[:count][:MOST_STATED]
    planes = plane_ranges_for(holdings, sweep)
    long = [held_range for held_range in planes if getattr(held_range.sweep, "priority", None)]
    planes = [held_range for held_range in planes if held_range not in long[_MOST_PRIORITIES:]]
    return (samples[: MOST_STATED // 2] + planes)[:MOST_STATED]


def plane_ranges_for(holdings: Holdings, wanted: PlaneSweep) -> list[HeldRange]:
    header, useful = holdings.header, []
    if not header.is_gop:
        return _deepening(holdings, wanted)
    planes = sorted(
        HeldRange(*held_range) for held_range in holdings.plane_ranges(header.geometry.root)
    )
    for turn in gop_order_of(header, wanted).turns.values():
        wholes = {
            HeldRange(*in_part(header, *held_range, turn.part)): held_range for held_range in planes
        }
        held = Holdings(
            header.still, frozenset(held_range for held_range in wholes if held_range.cursor)
        )
        useful += [wholes[held_range] for held_range in _deepening(held, turn.sweep)]
    return list(dict.fromkeys(useful))


def _deepening(holdings: Holdings, wanted: PlaneSweep) -> list[HeldRange]:
    """List the ranges that each take some node of `wanted` further than those before them.

    The nearest come first.
    """
    header = holdings.header
    levels = plane_order(header, wanted).levels.values()
    # `needs` is all that the view can ask of each node. `depths` is what the ranges have given.
    needs = [order.targets(header.final_stage + wanted.delay, order.scan.area) for order in levels]
    depths = [np.zeros((header.channels, *need.shape), np.uint8) for need in needs]

    def rank(held_range: tuple[PlaneSweep, int]) -> tuple[object, ...]:
        sweep, cursor = held_range
        return (
            -cursor / plane_order(header, sweep).length,
            -(sweep.region & wanted.region).area,
            held_range,
        )

    useful: list[HeldRange] = []
    for sweep, cursor in sorted(holdings.plane_ranges(header.geometry.root), key=rank):
        order, deepens = plane_order(header, sweep), False
        for level, need, depth in zip(levels, needs, depths, strict=True):
            area = level.scan.area
            if (
                level.level in order.levels
                and not (shared := area & order.levels[level.level].scan.area).empty
            ):
                for channel, so_far in enumerate(depth[:, *shared.inside(area)]):
                    given = order.depths(cursor, channel, level.level, shared)
                    given = np.minimum(given, need[shared.inside(area)])
                    deepens |= bool((given > so_far).any())
                    so_far[:] = np.maximum(so_far, given)
        if deepens or _adds_indices(
            Holdings(header, frozenset(useful)), wanted, HeldRange(sweep, cursor)
        ):
            useful.append(HeldRange(sweep, cursor))
    return useful


def _adds_indices(stated: Holdings, wanted: PlaneSweep, held_range: HeldRange) -> bool:
    more = Holdings(stated.header, stated.ranges | {held_range})
    return any(
        more.share_indexed(level, need.quads) > stated.share_indexed(level, need.quads)
        for level, need in plane_order(stated.header, wanted).indices.items()
    )

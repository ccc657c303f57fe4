"""Which of a client's claims are worth the bytes that it takes to state them."""

import numpy as np

from ..kernels.sample_features import REACH
from .gop_order import group_order, in_part
from .held_ranges import MOST_CLAIMS
from .holdings import Claim, Holdings
from .sweeps import PlaneSweep, plane_order
from .view import View

MOST_STATED = MOST_CLAIMS - 100  # The rest is room for what the connection adds.
_MOST_PRIORITIES = 80  # More might not fit in a request.


def bearing_on(holdings: Holdings, view: View) -> list[Claim]:
    """The claims without which something in `view` would be sent again."""
    header = holdings.header
    sweep = view.sweep(header)
    near = sweep.region.grown(REACH)
    samples = sorted(
        (
            Claim(held, cursor)
            for held, cursor in holdings.sample_claims(near)
            if not (held.frames and sweep.frames) or held.frames & sweep.frames
        ),
        key=lambda claim: (-(claim.sweep.region & near).area, claim),
    )
    # A view whose samples are all held needs no planes, and often only its largest claim.
    for count in (1, len(samples)):
        stated = Holdings(header, frozenset(samples[:count]))
        if stated.share_of(view.samples(header)) == 1:
            return samples[:count][:MOST_STATED]
    planes = plane_claims_for(holdings, sweep)
    long = [claim for claim in planes if getattr(claim.sweep, "priority", None)]
    planes = [claim for claim in planes if claim not in long[_MOST_PRIORITIES:]]
    return (samples[: MOST_STATED // 2] + planes)[:MOST_STATED]


def plane_claims_for(holdings: Holdings, wanted: PlaneSweep) -> list[Claim]:
    header, useful = holdings.header, []
    if not header.is_group:
        return _deepening(holdings, wanted)
    planes = sorted(Claim(*claim) for claim in holdings.plane_claims(header.geometry.root))
    for turn in group_order(header, wanted).turns.values():
        wholes = {Claim(*in_part(header, *claim, turn.part)): claim for claim in planes}
        held = Holdings(header.still, frozenset(claim for claim in wholes if claim.cursor))
        useful += [wholes[claim] for claim in _deepening(held, turn.sweep)]
    return list(dict.fromkeys(useful))


def _deepening(holdings: Holdings, wanted: PlaneSweep) -> list[Claim]:
    """Plane claims, nearest first, that each take some node of `wanted` past those before."""
    header = holdings.header
    levels = plane_order(header, wanted).levels.values()
    # What the view might ever ask of each node, and what the claims so far have given.
    needs = [order.targets(header.final_stage + wanted.delay, order.scan.area) for order in levels]
    depths = [np.zeros((header.channels, *need.shape), np.uint8) for need in needs]

    def rank(claim: tuple[PlaneSweep, int]) -> tuple[object, ...]:
        sweep, cursor = claim
        return (
            -cursor / plane_order(header, sweep).length,
            -(sweep.region & wanted.region).area,
            claim,
        )

    useful: list[Claim] = []
    for sweep, cursor in sorted(holdings.plane_claims(header.geometry.root), key=rank):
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
            Holdings(header, frozenset(useful)), wanted, Claim(sweep, cursor)
        ):
            useful.append(Claim(sweep, cursor))
    return useful


def _adds_indices(stated: Holdings, wanted: PlaneSweep, claim: Claim) -> bool:
    more = Holdings(stated.header, stated.claims | {claim})
    return any(
        more.share_indexed(level, need.quads) > stated.share_indexed(level, need.quads)
        for level, need in plane_order(stated.header, wanted).indices.items()
    )

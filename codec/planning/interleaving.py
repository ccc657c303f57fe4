"""Several groups' files in one, in rounds, so that any start of it has them all equally sharp."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..coding.estimates import cost_left
from ..coding.source import Original
from ..kernels.constants import PASSES
from ..progression.holdings import Holdings
from ..progression.plan import Plan
from ..syntax.varint import Reader, TruncatedError, varints, with_length

Costs = NDArray[np.float64]

MOST_GROUPS = 1 << 20
_MOST_ROUNDS = 64
_SHORTS = range(24 * PASSES, -1, -PASSES // 2)  # Passes before the final stage.
_FIRST_ROUND = 48  # Bytes for each group, beyond its header.
_GROWTH = 1.25
_FRAMING = 8  # Bytes in a group's file besides its header and payloads.
_LAST_LENGTH = 3


def costs_of(group: Original, plan: Plan, held: Holdings | None = None) -> Costs:
    """About how many bytes it takes to reach each of some steps, and at last the plan's end."""
    header, held = group.header, held or Holdings(group.header)
    stages = [
        max(0, header.final_stage + header.temporal_gain + plan.planes.delay - short)
        for short in _SHORTS
    ]
    known = {n: cost_left(group, held, Plan(plan.planes, n, None)) for n in set(stages)}
    whole = cost_left(group, held, plan)
    costs = np.minimum.accumulate([whole, *(known[n] for n in reversed(stages))])[::-1]
    return np.asarray(costs + len(header.to_bytes() + plan.planes.priority) + _FRAMING, np.float64)


def shares_of(costs: Costs, budget: int) -> Costs:
    """Bytes for each group, whose costs are a row, such that all get to the same step."""
    totals = costs.sum(axis=0) + np.arange(costs.shape[1]) * 1e-6
    shares = np.array([np.interp(budget, totals, row) for row in costs])
    return np.asarray(shares * budget / shares.sum(), np.float64)


def round_ends(costs: Costs, total: float) -> list[list[int]]:
    """Where each round but the last cuts each group's file, if they have so many bytes in all."""
    ends: list[list[int]] = []
    due = costs[:, 0].sum() + _FIRST_ROUND * len(costs)
    while _GROWTH * due < min(total, costs[:, -2].sum()) and len(ends) < _MOST_ROUNDS - 1:
        ends.append([round(share) for share in shares_of(costs, round(due))])
        due = max(_GROWTH * due, due + _FIRST_ROUND * len(costs))
    return ends


def overhead(ends: list[list[int]], groups: int) -> int:
    """The most bytes that `interleave` adds."""
    slices = np.diff([[0] * groups, *ends], axis=0).ravel().tolist()
    return len(varints(groups, len(ends) + 1, *slices)) + _LAST_LENGTH * groups


def interleave(files: Sequence[bytes], ends: list[list[int]]) -> bytes:
    starts, parts = [0] * len(files), [varints(len(files), len(ends) + 1)]
    for cuts in (*ends, [len(file) for file in files]):
        cuts_so_far = [max(pair) for pair in zip(starts, cuts, strict=True)]
        parts += (with_length(f[a:b]) for f, a, b in zip(files, starts, cuts_so_far, strict=True))
        starts = cuts_so_far
    return b"".join(parts)


def separate(reader: Reader) -> tuple[list[bytes], bool]:
    """As much of each group's file as there is, and whether the whole is cut short."""
    groups, rounds = reader.number(MOST_GROUPS), reader.number(_MOST_ROUNDS)
    files = [bytearray() for _ in range(min(groups, reader.left))]
    cut = len(files) < groups
    try:
        for file in files * rounds:
            length = reader.number()
            cut |= length > reader.left
            file.extend(reader.take(min(length, reader.left)))
    except TruncatedError:
        cut = True
    return [bytes(file) for file in files], cut

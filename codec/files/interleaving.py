"""Joins the files of several GOPs in rounds, so that any prefix has them all equally sharp.

The format fixes the order within a round, which is oldest first.
"""

from collections.abc import Sequence

import numpy as np

from ..planning.scheduler import Costs, shares_of
from ..syntax.varint import Reader, TruncatedError, varints, with_length

_MOST_GOPS = 1 << 20
_MOST_ROUNDS = 64
_FIRST_ROUND = 48  # The bytes for each GOP, beyond its header.
_GROWTH = 1.25  # A round costs only a length for each GOP, so rounds can grow slowly.
_LAST_LENGTH = 3  # The most bytes that the length of a GOP's last slice takes.


def round_ends(costs: Costs, total: float) -> list[list[int]]:
    """Return where each round but the last cuts each GOP's file, given `total` bytes in all."""
    ends: list[list[int]] = []
    due = costs[:, 0].sum() + _FIRST_ROUND * len(costs)
    while _GROWTH * due < min(total, costs[:, -2].sum()) and len(ends) < _MOST_ROUNDS - 1:
        ends.append([round(share) for share in shares_of(costs, round(due))])
        due = max(_GROWTH * due, due + _FIRST_ROUND * len(costs))
    return ends


def overhead(ends: list[list[int]], gops: int) -> int:
    """Return the most bytes that `interleave` adds."""
    slices = np.diff([[0] * gops, *ends], axis=0).ravel().tolist()
    return len(varints(gops, len(ends) + 1, *slices)) + _LAST_LENGTH * gops


def interleave(files: Sequence[bytes], ends: list[list[int]]) -> bytes:
    starts, parts = [0] * len(files), [varints(len(files), len(ends) + 1)]
    for cuts in (*ends, [len(file) for file in files]):
        cuts_so_far = [max(pair) for pair in zip(starts, cuts, strict=True)]
        parts += (with_length(f[a:b]) for f, a, b in zip(files, starts, cuts_so_far, strict=True))
        starts = cuts_so_far
    return b"".join(parts)


def separate(reader: Reader) -> tuple[list[bytes], bool]:
    """Return as much of each GOP's file as there is, and whether the whole is cut short."""
    gops, rounds = reader.number(_MOST_GOPS), reader.number(_MOST_ROUNDS)
    files = [bytearray() for _ in range(min(gops, reader.left))]
    cut = len(files) < gops
    try:
        for file in files * rounds:
            length = reader.number()
            cut |= length > reader.left
            file.extend(reader.take(min(length, reader.left)))
    except TruncatedError:
        cut = True
    return [bytes(file) for file in files], cut

"""Changes of basis within each family of four nodes, from integers to integers and exactly back.

`sum` puts the family's sum, which is nearly zero, in place of its first node (equation 10).
`oriented` also adds the first node to the other three (equation 6), which then respond to edges
across, down and diagonally. Families that the border cuts are left as they are.
"""

from typing import Literal

from ..kernels.constants import Longs

Renormalisation = Literal["none", "sum", "oriented"]


def _families(level: Longs) -> list[Longs]:
    whole = level[: level.shape[0] & ~1, : level.shape[1] & ~1]
    return [whole[row::2, column::2] for row in (0, 1) for column in (0, 1)]


def renormalise(details: Longs, how: Renormalisation) -> Longs:
    level = details.copy()
    first, *others = _families(level)
    if how != "none":
        rest = sum(others)
        if how == "oriented":
            for other in others:
                other[:] += first
        first += rest
    return level


def restore(level: Longs, how: Renormalisation) -> Longs:
    details = level.copy()
    first, *others = _families(details)
    if how == "sum":
        first -= sum(others)
    elif how == "oriented":
        # The difference is even, unless the nodes were quantised.
        first[:] = (sum(others) - first) >> 1
        for other in others:
            other[:] -= first
    return details

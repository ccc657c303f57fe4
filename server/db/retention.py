"""Which of a series' oldest groups go."""

from bisect import bisect_right
from datetime import datetime
from typing import NamedTuple

from skydrip.codec.coding.reference import LONGEST_CHAIN
from skydrip.codec.syntax.gop import milliseconds
from skydrip.imaging.errors import InputError

from .tables import GroupRow


class Cut(NamedTuple):
    start: int  # The first frame that is still served.
    stored: int  # The first that is still stored, since clients' copies may be predicted from it.


def cut_of(groups: list[GroupRow], total: int, before: datetime | None, keep: int | None) -> Cut:
    """A group goes once either rule has no use for any of its frames. The last one stays."""
    if keep is not None and keep < 1:
        raise InputError(f"a series cannot keep {keep} frames; keep at least one, or delete it")
    oldest = 0
    if keep is not None:
        oldest = max(0, bisect_right(groups, total - keep, key=lambda group: group.first) - 1)
    while before and oldest < len(groups) - 1 and groups[oldest].time < milliseconds(before):
        oldest += 1
    stored = oldest
    while stored > max(0, oldest - LONGEST_CHAIN) and groups[stored].link:
        stored -= 1
    return Cut(groups[oldest].first, groups[stored].first)

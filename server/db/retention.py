"""The choice of which of a series' oldest GOPs to drop."""

from bisect import bisect_right
from datetime import datetime
from typing import NamedTuple

from skydrip.codec.coding.reference import LONGEST_CHAIN
from skydrip.codec.syntax.gop import milliseconds
from skydrip.imaging.errors import InputError

from .tables import GopRow


class Cut(NamedTuple):
    start: int  # This is the first frame that is still served.
    # Frames stay stored from this one on, since clients' copies may be predicted from them.
    stored: int


def cut_of(gops: list[GopRow], total: int, before: datetime | None, keep: int | None) -> Cut:
    """Choose the cut.

    A GOP is dropped once either rule wants none of its frames. The last GOP always stays.
    """
    if keep is not None and keep < 1:
        raise InputError(f"a series cannot keep {keep} frames; keep at least one, or delete it")
    oldest = 0
    if keep is not None:
        oldest = max(0, bisect_right(gops, total - keep, key=lambda gop: gop.first) - 1)
    while before and oldest < len(gops) - 1 and gops[oldest].time < milliseconds(before):
        oldest += 1
    stored = oldest
    while stored > max(0, oldest - LONGEST_CHAIN) and gops[stored].prediction:
        stored -= 1
    return Cut(gops[oldest].first, gops[stored].first)

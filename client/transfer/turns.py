"""Turns a view of a series into requests for one GOP, or one half of a box, at a time.

A client learns where a GOP lies only from its START. Until then, it takes each GOP to be as long
as the one before it. The scheduler decides the order and the quotas.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skydrip.codec.coding.series import SeriesPosition
from skydrip.codec.planning.scheduler import LEAST_SHARE, Account, Order, Scheduler, blocks_of
from skydrip.codec.progression.view import Frames

from ..net.connection import SMALLEST_ANSWER
from .budget import Budget

_FIRST_ROUND = 1200  # Bytes for a picture, or for four frames of a GOP.
_FRAMES_TO_A_ROUND, _LEAST_OF_A_ROUND = 4, 0.5
# A GOP is predicted from the one before as that stands at its first turn. So if a budget tells
# how far the GOPs will get, they go there in a few long turns.
_BUDGETED_ROUNDS = 10
_USUAL_MOTION = 40  # The bytes that a predicted GOP's header is taken to add, until one is met.
_ENDLESS = 1e12  # Bytes for a frame. Its true cost is unknown, so shares go by the count of frames.


class _Stretch(NamedTuple):
    """One part of the picture in one GOP. The GOP's frames are given as indices of wanted ones."""

    start: int
    stop: int
    part: int


class Turns:
    """Follows the frames that a view names as the series changes, and says what to ask for next.

    `weights` has the share of the bytes that each part of the picture should get. In a `live`
    view, each GOP gets one turn.
    """

    def __init__(self, frames: Frames, weights: list[float], live: bool = False) -> None:
        self.done = False
        self.live = live
        self._frames, self._weights = frames, [weight / sum(weights) for weight in weights]
        self._place: SeriesPosition | None = None
        self._wanted = range(0)
        self._pinned = False  # Whether requests name frames by number, since the series may grow.
        self._refused = False  # Whether the server has turned down such a request.
        self._start_again()

    def _start_again(self) -> None:
        self._met: dict[int, tuple[int, int]] = {}  # By a GOP's start, its stop and its length.
        self._longest_header = 0
        self._long_headers: dict[int, int] = {}  # The sizes of those that have passed a quota.
        self._accounts = list(self._accounts_for([(0, 1)], Budget()))
        self._scheduler = Scheduler(self._accounts, self._order, rounds=not self.live)
        self._choose(Budget())

    @property
    def _order(self) -> Order:
        return Order.PLAYING if self._place and self._place.video else Order.NEWEST_FIRST

    @property
    def part(self) -> int:
        """The index of the part of the picture whose turn it is."""
        return self._turn.part

    @property
    def frames(self) -> Frames:
        """The frames that this turn's request names."""
        if not self._pinned:
            return self._frames
        return self._wanted[self._turn.start], self._wanted[-1] + 1, self._wanted.step

    @property
    def share_met(self) -> float:
        """The share of the wanted frames whose GOPs have been met."""
        count = sum(stop - start for start, (stop, _) in self._met.items())
        return count / len(self._wanted) if count else 1

    @property
    def may_be_long(self) -> bool:
        """Whether no GOP has been met yet, and the view may turn out to need several."""
        start, stop, _ = self._frames
        return not self._met and (start, stop) != (-1, None) and stop != (start or 0) + 1

    def pin(self, place: SeriesPosition, since: int) -> None:
        """Fix the frames as they now stand. If any come from `since` on, keep only those."""
        self._locate(place)
        self._wanted = self._wanted[bisect_left(self._wanted, since) :] or self._wanted
        self._pinned = bool(self._wanted)

    def unpin(self) -> bool:
        """Go back to the frames as the user named them, and return whether that is a change."""
        was_pinned, self._pinned = self._pinned, False
        self._refused |= was_pinned
        return was_pinned

    def outdated_by(self, place: SeriesPosition) -> SeriesPosition | None:
        """Return the series as it was, if it has since been replaced or has lost wanted frames."""
        if (was := self._place) is None:
            return None
        trimmed = self._pinned and place.run.start > self._wanted[0]
        replaced = place.lineage != was.lineage or place.total < was.total
        return was if self._refused or trimmed or replaced else None

    def _locate(self, place: SeriesPosition) -> None:
        if not self._pinned:
            wanted = place.chosen(self._frames)
            if self._met and wanted != self._wanted:
                self._start_again()
            self._wanted = wanted
        self._place = place

    def started(self, place: SeriesPosition, length: int, header: int, budget: Budget) -> bool:
        """Learn where a GOP of `length` frames lies, and return whether to make a new request.

        `header` is the size of the GOP's header.
        """
        self._locate(place)
        start, stop = (bisect_left(self._wanted, place.first + each) for each in (0, length))
        if start == stop:
            return False
        was_foreseen = bool(self._met) and self._turn[:2] == (start, stop)
        self._met[start] = stop, length
        self._longest_header = max(self._longest_header, header)
        if was_foreseen:
            return False
        for room in (budget.room, budget.room - budget.coming):
            # A GOP that was only foreseen may have been left out by mistake.
            self._accounts = [each for each in self._accounts if each.key.start in self._met]
            self._replan(budget)
            self._choose(budget._replace(room=room))
            if self._turn.start == start:  # If not, the packets that are coming are of no help.
                break
        return stop - start < len(self._wanted)

    def _replan(self, budget: Budget) -> None:
        old = {account.key: account for account in self._accounts}
        self._accounts = list(self._accounts_for(list(self._gops()), budget))
        for account in self._accounts:
            if before := old.get(account.key):
                account.done, account.served = before.done, before.served
        self._scheduler.replan(self._accounts, self._order)

    def _gops(self) -> Iterator[tuple[int, int]]:
        """Yield the start and stop of each GOP, whether it has been met or is only foreseen."""
        at, usual = 0, 1
        for start in (*sorted(self._met), len(self._wanted)):
            yield from ((each, min(each + usual, start)) for each in range(at, start, usual))
            if start in self._met:
                at, length = self._met[start]
                usual = max(1, length // self._wanted.step)
                yield start, at

    def _accounts_for(
        self, gops: list[tuple[int, int]], budget: Budget
    ) -> Iterator[Account[_Stretch]]:
        overhead = budget.request + SMALLEST_ANSWER + self._longest_header
        overhead += _USUAL_MOTION if len(self._met) == 1 else 0
        blocks = blocks_of(len(gops), self._order, hurried=budget.is_hurried and not self.live)
        for index, (start, stop) in enumerate(gops):
            scale, count = 1.0, stop - start
            if len(gops) > 1:
                scale = max(_LEAST_OF_A_ROUND, count / _FRAMES_TO_A_ROUND)
                scale *= _BUDGETED_ROUNDS if math.isfinite(budget.room) else 1
            # A block's first GOP is unpredicted, which costs about a frame more.
            count += index == 0 or blocks[index] != blocks[index - 1]
            for part, weight in enumerate(self._weights):
                yield Account(
                    _Stretch(start, stop, part),
                    np.maximum(overhead, np.array([0, overhead, _ENDLESS]) * weight * count),
                    # A live view plays on until the bytes end, so nothing is left out in advance.
                    least_share=-overhead if self.live else LEAST_SHARE,
                    first_round=_FIRST_ROUND * scale * weight + budget.request,
                    block=blocks[index],
                )

    def _choose(self, budget: Budget) -> None:
        if turn := self._scheduler.next(budget.room):
            self._turn: _Stretch = turn.account.key
            self._pinned |= self._turn.start > 0
        self.done = turn is None

    def allow_for(self, header: int) -> None:
        """Note the size of this turn's header, which has passed its quota."""
        self._long_headers[self._turn.start] = header
        self._longest_header = max(self._longest_header, header)

    def quota(self, budget: Budget) -> int | None:
        """Return the most bytes for this turn's answer, or None if no other turn is waiting."""
        turn = self._scheduler.next(budget.room)
        if turn is None or math.isinf(turn.quota):
            return None
        least = SMALLEST_ANSWER + self._long_headers.get(self._turn.start, 0)
        return max(least, round(turn.quota) - budget.request)

    def ended(self, done: bool, budget: Budget) -> bool:
        """End this turn, and return whether that ends a round."""
        round_is_over = self._scheduler.ended(done)
        if self._met and math.isfinite(budget.room):
            self._replan(budget)  # If turns cost more than was foreseen, the oldest GOPs make way.
        self._choose(budget)
        return round_is_over

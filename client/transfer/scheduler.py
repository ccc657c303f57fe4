"""Whose turn it is, where a view needs several groups of frames, or both halves of a box.

Turns go in rounds that grow, so that all of the view sharpens together.
"""

import math
from bisect import bisect_left

from skydrip.codec.coding.series import SeriesPosition
from skydrip.codec.progression.view import Frames

from ..net.connection import SMALLEST_ANSWER

_FIRST_ROUND, _GROWTH = 1200, 3  # Bytes. Each turn costs a round trip, so rounds grow fast.
_FRAMES_TO_A_ROUND, _LEAST_OF_A_ROUND = 4, 0.5
# A group is predicted from the one before as that stands at its first turn. So where a budget
# tells how far they will get, they go there at once.
_BUDGETED_ROUNDS = 10


class RoundRobin:
    """`weights` has the share of the bytes that each part of the picture should get.

    A `live` tour takes each group once.
    """

    def __init__(self, frames: Frames, weights: list[float], live: bool = False) -> None:
        self.part = 0
        self.done = False
        self.live = live
        self._frames, self._weights = frames, weights
        self._place: SeriesPosition | None = None
        self._wanted = range(0)
        self._pinned = False  # Whether requests name frames by number, as the series may grow.
        self._refused = False  # Whether the server has turned down such a request.
        self._at = 0  # An index in `_wanted`: the first of the group whose turn it is.
        self._counts: dict[int, int] = {}  # Wanted frames in each group that has been met.
        self._finished: set[tuple[int, int]] = set()
        self._headers: dict[int, int] = {}  # Bytes, where they have not fitted a ration.
        self._round = _FIRST_ROUND

    @property
    def frames(self) -> Frames:
        """For this turn's request."""
        if not self._pinned:
            return self._frames
        return self._wanted[self._at], self._wanted[-1] + 1, self._wanted.step

    @property
    def is_long(self) -> bool:
        """Whether there are several groups."""
        return self._count < len(self._wanted)

    @property
    def share_met(self) -> float:
        return sum(self._counts.values()) / len(self._wanted) if self._counts else 1

    @property
    def _count(self) -> int:
        """Until a group is met, it is taken to be like the last."""
        return self._counts.get(self._at) or next(reversed(self._counts.values()), 1)

    def pin(self, place: SeriesPosition, since: int) -> None:
        """Take the frames as they now stand, and of those the ones from `since` on, if any."""
        self._locate(place)
        self._wanted = self._wanted[bisect_left(self._wanted, since) :] or self._wanted
        self._pinned = bool(self._wanted)

    def unpin(self) -> bool:
        """Go back to the frames as the user named them. Returns whether that changes anything."""
        was_pinned, self._pinned = self._pinned, False
        self._refused |= was_pinned
        return was_pinned

    def outdated_by(self, place: SeriesPosition) -> SeriesPosition | None:
        """The series as it was, if it has since been replaced or lost frames that are wanted."""
        if (was := self._place) is None:
            return None
        trimmed = self._pinned and place.run.start > self._wanted[0]
        replaced = place.lineage != was.lineage or place.total < was.total
        return was if self._refused or trimmed or replaced else None

    def _locate(self, place: SeriesPosition) -> None:
        wanted = place.chosen(self._frames)
        if not (self._pinned or wanted[:1] == self._wanted[:1]):
            self._at, self._pinned, self._counts, self._finished = 0, False, {}, set()
        if not self._pinned:
            self._wanted = wanted
        self._place = place

    def meet(self, place: SeriesPosition, frames: int) -> bool:
        """Learn the size of this turn's group. Returns whether its ration was wrong."""
        expected = self._count if self._counts else None
        self._locate(place)
        if self._wanted and place.first <= self._wanted[self._at] < place.first + frames:
            self._counts[self._at] = bisect_left(self._wanted, place.first + frames) - self._at
        return self.is_long and expected != self._count

    def allow_for(self, header: int) -> None:
        self._headers[self._at] = header

    def _open(self, at: int) -> list[int]:
        return [part for part in range(len(self._weights)) if (at, part) not in self._finished]

    def quota(self, room: float) -> int | None:
        """The most bytes for this turn, if another is waiting. `room` is the budget left."""
        unfinished = self._open(self._at)
        if len(unfinished) < 2 and not (self._counts and self.is_long):
            return None
        weight, scale, share = self._weights[self.part], 1.0, 1.0
        if self.is_long:
            scale = max(_LEAST_OF_A_ROUND, self._count / _FRAMES_TO_A_ROUND)
            scale *= _BUDGETED_ROUNDS if math.isfinite(room) else 1
            unpredicted = self._at == 0  # It costs about a frame more than the others.
            frames_left = max(len(self._wanted) - self._at, self._count)
            share = (self._count + unpredicted) / (frames_left + unpredicted)
        due = (self._weights[part] for part in unfinished if part >= self.part)
        fair = self._round * scale * weight / sum(self._weights[part] for part in unfinished)
        least = SMALLEST_ANSWER + self._headers.get(self._at, 0)
        return max(least, round(min(fair, room * share * weight / sum(due))))

    def end_turn(self, finished: bool) -> bool:
        """Returns whether that ends a round, in which each has had its turn."""
        if finished or self.live:
            self._finished.add((self._at, self.part))
        rounds, parts = 0, [part for part in self._open(self._at) if part > self.part]
        while not parts and rounds < 2:
            self._pinned |= self.is_long
            self._at += self._count
            if self._at >= len(self._wanted):
                self._at, rounds = 0, rounds + 1
            parts = self._open(self._at)
        self.done, self.part = not parts, next(iter(parts), 0)
        self._round *= _GROWTH if rounds else 1
        return bool(rounds)

"""A wait for a series to change, and the budget for what comes after it."""

from typing import NamedTuple

from skydrip.codec.coding.series import SeriesPosition
from skydrip.protocol.messages import Watch

# Address translators forget a silent connection after five minutes, and proxies give up after one.
_WATCH_SECONDS, _PLAIN_WATCH_SECONDS = 240, 50


class Wait(NamedTuple):
    watch: Watch
    budget: int | None  # For the wait and the fetch that follows it.
    bytes_before: int  # The network's count when the wait began.

    def message(self, interactive: bool) -> Watch:
        return self.watch._replace(seconds=_WATCH_SECONDS if interactive else _PLAIN_WATCH_SECONDS)

    def first_new_frame(self, place: SeriesPosition) -> int:
        """If the series has been replaced, all of its frames are new."""
        return self.watch.total if place.lineage == self.watch.lineage else 0

    def budget_left(self, bytes_now: int) -> int | None:
        """The wait is paid for from the budget, but never with more than half of it."""
        if self.budget is None:
            return None
        return max(self.budget // 2, self.budget - (bytes_now - self.bytes_before))

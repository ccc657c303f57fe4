"""Times the turns of a live video, so that each GOP has the link for as long as it plays."""

import math

from skydrip.protocol.receiver import Started

_USUAL_RATE = 1000  # In bytes a second. It stands in until the rate is measured.


class PlaybackClock:
    """Times are seconds on the network's clock."""

    def __init__(self) -> None:
        self._gop_lasts = 0.0
        self.reset()

    def reset(self) -> None:
        self.turn_ends = math.inf  # The next request is due at this time.
        self._origin = math.inf  # The clip starts at this time.

    def begin_turn(self, started: Started, now: float, round_trip: float) -> float:
        """Return the time by which the GOP's packets should have come."""
        times, end = started.known.held.header.gop.timing
        if end is None:
            return math.inf
        start = times[started.view.frames[0] or 0] / 1000
        self._gop_lasts = end / 1000 - start
        self._origin = min(self._origin, now - start)
        closes = self._origin + end / 1000
        self.turn_ends = closes - round_trip  # A request takes that long to bring packets.
        return closes

    def end_turn(self) -> None:
        self.turn_ends = math.inf

    def quota(self, rate: float | None) -> int | None:
        """Return the bytes that arrive while a GOP plays, once one GOP's length is known."""
        return round(self._gop_lasts * (rate or _USUAL_RATE)) if self._gop_lasts else None

"""Decides how much credit a client grants: enough to fill the link, but too little to queue.

Buffers on the way can hold minutes of a slow link. With only a round trip's worth of bytes out,
a changed view waits behind at most about one packet. Sizes are bytes and times are seconds.
"""

import math
import statistics
from collections import deque
from typing import NamedTuple

SMALLEST_PACKET = 176  # It takes 0.6 s at 2,400 bit/s, and its framing stays under 5%.
LARGEST_PACKET = SMALLEST_PACKET * 64
_PACKET_SECONDS = 0.5
_FIRST_WINDOW = 400  # This fills few links, so the next round trip is measured without a queue.
_LARGEST_WINDOW = 1 << 18
_SPARE_SECONDS = 0.1
_OPENING_SHARE = 0.35  # Opening takes two round trips and some headers.
_FASTEST_GROWTH = 4  # Packets that arrive in one burst overstate the rate.
# A round trip this long means radio. Each change of direction wastes airtime, so make fewer.
_RADIO_DELAY, _RADIO_GAIN = 4.5, 3
_SAMPLES = 9


class _Grant(NamedTuple):
    total: int  # The credit granted so far, with this grant.
    time: float
    received: int


class Pacer:
    """Measures the link from the packets that arrive. It outlives a connection."""

    def __init__(self) -> None:
        self._delay = math.inf  # The shortest time from a grant to the packet that it released.
        self._opening_delay = math.inf  # The same for a first request, with its handshakes.
        self._spacings: deque[float] = deque(maxlen=_SAMPLES)  # Each is kept as a rate.
        self._deliveries: deque[float] = deque(maxlen=_SAMPLES)
        self._grants: deque[_Grant] = deque()
        self.reconnect()

    def reconnect(self) -> None:
        self.granted = self.received = 0
        self._grants.clear()
        self._last_arrival: float | None = None

    @property
    def rate(self) -> float | None:
        """The link's rate in bytes a second, or None until enough packets have come."""
        if len(self._spacings) < 2:
            return None
        delivered = max(self._deliveries)
        spaced = statistics.median_high(self._spacings)
        return min(max(spaced, delivered), _FASTEST_GROWTH * delivered)

    @property
    def round_trip(self) -> float:
        delay = _OPENING_SHARE * self._opening_delay if math.isinf(self._delay) else self._delay
        return 0 if math.isinf(delay) else delay

    @property
    def window(self) -> int:
        if self.rate is None or self.received < _FIRST_WINDOW:
            return _FIRST_WINDOW
        if math.isinf(self._delay):
            seconds = _OPENING_SHARE * self._opening_delay
        else:
            seconds = self._delay * (_RADIO_GAIN if self._delay > _RADIO_DELAY else 1)
        # The delay was measured with the smallest packets, and a larger one takes longer to arrive.
        larger = self.packet_size() - SMALLEST_PACKET
        window = round(self.rate * (seconds + _SPARE_SECONDS)) + larger
        return min(max(window, _FIRST_WINDOW), _LARGEST_WINDOW)

    def packet_size(self, current: int = SMALLEST_PACKET) -> int:
        """Return the size to ask for. A change costs a request, so small changes are not made."""
        fitting = SMALLEST_PACKET
        while 2 * fitting <= min((self.rate or 0) * _PACKET_SECONDS, LARGEST_PACKET):
            fitting *= 2
        return current if current / 4 < fitting < 4 * current else fitting

    @property
    def due(self) -> int:
        """The credit that would fill the window."""
        return max(0, self.window - (self.granted - self.received))

    def room_before(self, time: float, now: float) -> float:
        """Return how many more bytes could arrive by `time`. The rate must be known."""
        rate, before = self.rate or 0, self.received
        rooms = [rate * (time - now - self.round_trip)]
        for grant in self._grants:
            if grant.total > before:
                starts = max(now, grant.time + self.round_trip)
                rooms.append(rate * (time - starts) - (self.granted - before))
                before = grant.total
        return min(rooms)

    def grant(self, credit: int, now: float) -> None:
        self.granted += credit
        self._grants.append(_Grant(self.granted, now, self.received))

    def restart(self, now: float) -> None:
        """Note that a request follows a pause, so that the pause is not taken for a delay."""
        self._grants = deque([_Grant(self.granted, now, self.received)])
        self._last_arrival = None

    def arrive(self, size: int, now: float) -> None:
        while len(self._grants) > 1 and self._grants[0].total <= self.received:
            self._grants.popleft()
        grant = self._grants[0]
        self.received += size
        delay = max(now - grant.time, 1e-3)
        if grant.received:
            self._delay = min(self._delay, delay)
        else:
            self._opening_delay = min(self._opening_delay, delay)
        self._deliveries.append((self.received - grant.received) / delay)
        if self._last_arrival is not None:
            self._spacings.append(size / max(now - self._last_arrival, 1e-4))
        self._last_arrival = now

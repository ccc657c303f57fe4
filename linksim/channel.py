"""The link's buffers, and the channel that takes segments from them."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

SLICE_SECONDS = 0.1  # This is fine enough to act like a serial line, and still quick to simulate.
LARGEST_SLICE = 1_460  # The payload of one TCP segment on Ethernet.


class Segment(NamedTuple):
    """A slice of payload. With no payload, it is a signal such as a handshake or a close."""

    payload: bytes
    arrive: Callable[[bytes], None]  # It is called with the payload at the far end.


# It returns a segment of at most the given size, or None if it has nothing to send for now.
Source = Callable[[int], Segment | None]


class Lane:
    """The first-in, first-out buffer of one direction, which all connections share."""

    def __init__(self, rate: float, capacity: int) -> None:
        self.byte_seconds = 8 / rate
        self.queue: deque[Segment] = deque()
        self.delivered = 0
        self._slice = max(1, min(int(rate / 8 * SLICE_SECONDS), LARGEST_SLICE, capacity))
        self._capacity = capacity
        self._queued = 0
        self._waiting: deque[Source] = deque()

    def admit(self, source: Source) -> None:
        """Take segments from a source, now and whenever there is room, until it has no more."""
        if source not in self._waiting:
            self._waiting.append(source)
        self._fill()

    def take(self) -> Segment:
        segment = self.queue.popleft()
        self._queued -= len(segment.payload)
        self._fill()
        return segment

    def clear(self) -> None:
        self.queue.clear()
        self._waiting.clear()
        self._queued = 0

    def _fill(self) -> None:
        # Each source gives one slice in turn, so that blocked senders share the room evenly.
        while self._waiting and self._queued + self._slice <= self._capacity:
            source = self._waiting.popleft()
            segment = source(self._slice)
            if segment is not None:
                self.queue.append(segment)
                self._queued += len(segment.payload)
                self._waiting.append(source)


class Channel:
    """Carries one segment at a time. It serves one lane, or both if the link is half duplex."""

    def __init__(self, *lanes: Lane, turnaround: float = 0.0, longest_turn: float = 0.0) -> None:
        self.busy = False
        self._active, self._other = lanes[-1], lanes[0]
        self._turnaround = turnaround
        self._longest_turn = longest_turn
        self._turn_ends = 0.0

    def start(self, now: float) -> tuple[Lane, Segment, float] | None:
        """Return the next segment and the time when it will have left, or None if none waits."""
        contested = self._other is not self._active and self._other.queue
        if contested and (not self._active.queue or now >= self._turn_ends):
            self._active, self._other = self._other, self._active
            now += self._turnaround
            self._turn_ends = now + self._longest_turn
        lane = self._active
        self.busy = bool(lane.queue)
        if not self.busy:
            return None
        segment = lane.take()
        return lane, segment, now + len(segment.payload) * lane.byte_seconds

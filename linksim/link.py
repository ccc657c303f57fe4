"""The model of the link. It does no I/O and reads no clock, so a front end tells it the time.

A byte waits in its end's backlog, then in its direction's buffer, takes its time on the channel,
and arrives one delay later. Handshakes and closes go the same way, but have no length.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from functools import partial

from .channel import Channel, Lane, Segment, Source
from .end import End
from .profiles import Profile

# An event has a time, a serial number that keeps equal times in order, and an action.
# The action returns whether an end could notice it.
Event = tuple[float, int, Callable[[], bool]]

NO_DROP = (math.inf, 0.0)


class Link:
    """A link and its connections. `on_drop` is told the length of each outage as it begins."""

    def __init__(
        self, profile: Profile, seed: int = 0, on_drop: Callable[[float], None] | None = None
    ) -> None:
        self.profile = profile
        self.now = 0.0
        self._on_drop = on_drop
        self._up = Lane(profile.up_rate, profile.buffer)
        self._down = Lane(profile.down_rate, profile.buffer)
        self._delay = profile.round_trip / 2
        if profile.half_duplex:
            turnaround = min(profile.turnaround, self._delay)
            self._delay -= turnaround
            shared = Channel(
                self._up, self._down, turnaround=turnaround, longest_turn=profile.longest_turn
            )
            self._channels = {self._up: shared, self._down: shared}
        else:
            self._channels = {lane: Channel(lane) for lane in (self._up, self._down)}
        self._events: list[Event] = []
        self._serials = itertools.count()
        self._clients: list[End] = []
        self._outage_ends = 0.0
        self._silent = False  # Whether the last drop was silent.
        self._drops = profile.drops.schedule(seed) if profile.drops else itertools.repeat(NO_DROP)
        self._next_drop, self._next_outage = next(self._drops)

    @property
    def bytes_up(self) -> int:
        """TCP payload that has crossed from clients to the server."""
        return self._up.delivered

    @property
    def bytes_down(self) -> int:
        """TCP payload that has crossed from the server to clients."""
        return self._down.delivered

    @property
    def in_outage(self) -> bool:
        return self.now < self._outage_ends

    @property
    def idle(self) -> bool:
        """Whether nothing is on its way and no outage is running out."""
        return not self._events

    @property
    def next_event(self) -> float:
        """The time when `step` next has work. It is infinite on an idle link that never drops."""
        return min(self._events[0][0], self._next_drop) if self._events else self._next_drop

    def connect(self) -> tuple[End, End]:
        """Return the client's end and the server's.

        In an outage both are closed from the start. In a silent one, the handshake waits instead.
        """
        client = End(partial(self._offer, self._up), self.profile.buffer)
        server = End(partial(self._offer, self._down), self.profile.buffer)
        client.peer, server.peer = server, client
        if self.in_outage and not self._silent:
            client.lose()
            server.lose()
            return client, server

        def hear_syn_ack() -> None:
            self._signal(self._up, server.establish)
            client.establish()

        def send_syn() -> bool:
            if client.sending:
                self._signal(self._up, lambda: self._signal(self._down, hear_syn_ack))
            else:  # The client gave up in the outage, so the server never hears of it.
                client.lose()
                server.lose()
            return False

        if self.in_outage:
            self._schedule(self._outage_ends, send_syn)
        else:
            send_syn()
        self._clients = [end for end in self._clients if not (end.closed and end.peer.closed)]
        self._clients.append(client)
        return client, server

    def cut(self, seconds: float = 0.0, *, silent: bool = False) -> None:
        """Break every connection, lose all that is on its way, and stay down for so long.

        After a silent drop the connections seem open to both ends, but carry nothing again.
        """
        self._silent = silent
        sever = End.silence if silent else End.lose
        for client in self._clients:
            sever(client)
            sever(client.peer)
        self._clients.clear()
        self._events.clear()
        for lane, channel in self._channels.items():
            lane.clear()
            channel.busy = False
        self._outage_ends = max(self._outage_ends, self.now + seconds)
        if self.in_outage:
            self._schedule(self._outage_ends, lambda: True)
        if self._on_drop:
            self._on_drop(self._outage_ends - self.now)

    def step(self) -> bool:
        """Move to `next_event`, which must be finite, and return whether an end could notice."""
        if self._events and self._events[0][0] <= self._next_drop:
            self.now, _, action = heapq.heappop(self._events)
            return action()
        self.now, outage = self._next_drop, self._next_outage
        self._next_drop, self._next_outage = next(self._drops)
        self.cut(outage, silent=bool(self.profile.drops and self.profile.drops.silent))
        return True

    def run_until(self, time: float) -> None:
        """Play everything that happens up to a finite time."""
        while self.next_event <= time:
            self.step()
        self.now = max(self.now, time)

    def _schedule(self, time: float, action: Callable[[], bool]) -> None:
        heapq.heappush(self._events, (time, next(self._serials), action))

    def _signal(self, lane: Lane, heard: Callable[[], None]) -> None:
        lane.queue.append(Segment(b"", lambda _: heard()))
        self._wake(lane)

    def _offer(self, lane: Lane, source: Source) -> None:
        lane.admit(source)
        self._wake(lane)

    def _wake(self, lane: Lane) -> None:
        if not self._channels[lane].busy:
            self._transmit(self._channels[lane])

    def _transmit(self, channel: Channel) -> bool:
        if started := channel.start(self.now):
            lane, segment, left = started
            self._schedule(left + self._delay, partial(self._deliver, lane, segment))
            self._schedule(left, partial(self._transmit, channel))
        return False

    @staticmethod
    def _deliver(lane: Lane, segment: Segment) -> bool:
        lane.delivered += len(segment.payload)
        segment.arrive(segment.payload)
        return True

"""Codes an answer's packets in runs, before they are due.

Setting up a coder costs as much as several packets, and a slow client's credit pays for only one
at a time. Equal requests give equal runs, so clients that ask for the same can share them.
"""

from collections import deque
from collections.abc import Callable, Hashable
from typing import NamedTuple

from skydrip.codec.coding.packets import Encoder, Packet, Position
from skydrip.codec.coding.source import Original
from skydrip.codec.progression.holdings import HeldRange, Holdings

BATCH = 1 << 15  # This many bytes are coded between two looks at the client's messages.

# Runs double, so a client that soon changes its view wastes only about as much as it got.
_FIRST_RUN, _LONGEST_RUN = 6, 64  # In packets.
_STEP_BYTES, _RANGE_BYTES = 500, 80  # The memory that Python's objects take.

# It is called between packets. It may wait for other work, or raise to stop the coding.
Pause = Callable[[], None]


def no_pause() -> None:
    pass


class Step(NamedTuple):
    """One coded packet, and the position after it."""

    size: int  # The size that the packet was asked to have.
    packet: Packet | None  # It is None if the plan ends without another packet.
    ranges: frozenset[HeldRange]  # A whole position would keep the picture's header in memory.
    chain: int
    done: bool

    def after(self, before: Position) -> Position:
        return Position(before.plan, Holdings(before.holdings.header, self.ranges), self.chain)


class Coded(NamedTuple):
    steps: tuple[Step, ...]
    nbytes: int


class Run(NamedTuple):
    """Consecutive packets that are to be coded together."""

    identity: bytes
    picture: Original
    start: Position
    sizes: tuple[int, ...]  # The size of each packet.

    @property
    def key(self) -> Hashable:
        """A key for a cache. Runs with equal keys give equal steps."""
        plan, holdings, chain = self.start
        return self.identity, plan, holdings.ranges, chain, self.sizes

    def code(self, pause: Pause = no_pause) -> Coded:
        """Code the packets. Any thread may call this."""
        encoder, steps, nbytes = Encoder(self.picture, self.start), [], 0
        for size in self.sizes:
            pause()
            packet, now = encoder.packet(size), encoder.position
            steps.append(Step(size, packet, now.holdings.ranges, now.chain, now.done))
            nbytes += len(packet.data if packet else b"") + _STEP_BYTES
            nbytes += _RANGE_BYTES * len(now.holdings.ranges)
            if now.done:
                break
        return Coded(tuple(steps), nbytes)


class Lookahead:
    """The packets of one answer that have been coded and not yet sent."""

    def __init__(self, identity: bytes, picture: Original, start: Position, size: int) -> None:
        self.steps: deque[Step] = deque()
        self._size = size
        self._longest = min(_LONGEST_RUN, max(1, BATCH // size))
        self._low_water = 0  # The next run is due once no more steps than these are left.
        # The first packet is of half the size, so that a new view shows sooner.
        sizes = (size >> 1, *[size] * (min(_FIRST_RUN, self._longest) - 1))
        self._next: Run | None = Run(identity, picture, start, sizes)

    @property
    def due(self) -> Run | None:
        """The run that should be coded now, if any. It stays the same until it is added."""
        return self._next if len(self.steps) <= self._low_water else None

    def add(self, coded: Coded) -> None:
        if run := self._next:
            self.steps.extend(coded.steps)
            last, count = coded.steps[-1], len(coded.steps)
            sizes = (self._size,) * min(2 * count, self._longest)
            self._next = (
                None if last.done else run._replace(start=last.after(run.start), sizes=sizes)
            )
            self._low_water = count // 3

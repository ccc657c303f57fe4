"""The client's side of one connection. It does no I/O and reads no clock."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.formats import read_header
from skydrip.codec.coding.packets import Decoder, Packet, Position
from skydrip.codec.coding.reference import ReferenceChain
from skydrip.codec.coding.series import LINEAGE_SIZE, SeriesPosition
from skydrip.codec.coding.source import IDENTITY_SIZE
from skydrip.codec.progression.held_ranges import MOST_RANGES, read_found, write_held_ranges
from skydrip.codec.progression.holdings import HeldRange, Holdings
from skydrip.codec.progression.plan import Plan
from skydrip.codec.progression.relevance import MOST_STATED, bearing_on
from skydrip.codec.progression.view import View
from skydrip.codec.syntax.header import Header
from skydrip.codec.syntax.varint import Reader

from .messages import PROTOCOL_FORMAT, Down, End, Limit, Request, read_error

_STARTS = Down.START, Down.START_WITH_PICTURE, Down.START_WITH_STATED
_ALONE = SeriesPosition()


class Known(NamedTuple):
    """A picture of which the client has at least the header."""

    identity: bytes
    held: DecodedPicture


class Target(NamedTuple):
    """The picture that the client expects a request to lead to, or what can predict it."""

    known: Known | None = None
    place: SeriesPosition = _ALONE
    reference: ReferenceChain | None = None


class Started(NamedTuple):
    """An answer has begun."""

    view: View  # Its frames count from the GOP's first.
    position: Position
    cost: int  # The server's estimate of the answer's bytes.
    introduced: bool  # The header came too, as the client expected another picture or none.
    known: Known
    place: SeriesPosition


class News(NamedTuple):
    """The reply to a watch, or to a request for the last frames if there are newer ones."""

    place: SeriesPosition


class NoRoom(NamedTuple):
    """The server sent no answer, because a GOP's header of `size` bytes would pass the limit."""

    size: int


Event = Started | Packet | End | News | NoRoom
Meet = Callable[[bytes, Header, ReferenceChain | None], Known]


class _Asked(NamedTuple):
    view: View
    target: Target
    ranges: list[HeldRange]


class Receiver:
    """Writes requests, and decodes the server's messages into events.

    `known` is the picture that the client expects, and `meet` finds or makes any other.
    `receive` raises the server's error, or a DamagedError. Either ends the connection.
    """

    def __init__(self, known: Known | None, meet: Meet) -> None:
        self.answering = self.watching = False
        self.bytes = self.messages = 0  # These count what has been received.
        self._meet = meet
        self._asked: deque[_Asked] = deque()  # These requests await their START, in order.
        self._place: SeriesPosition | None = None  # This is the last PLACE that came.
        self._current: tuple[Known, Decoder] | None = None
        self.aim_at(Target(known))

    def aim_at(self, target: Target) -> None:
        """Say what the next requests are for."""
        # Only a packet's check confirms a header. Until one has, the header is asked for again.
        known = target.known
        is_confirmed = known and (known.held.holdings.ranges or self._is_current(known))
        self.target = target if is_confirmed else target._replace(known=None)

    @property
    def known(self) -> Known | None:
        return self.target.known

    @property
    def idle(self) -> bool:
        """Whether the server has nothing more to send."""
        return not (self.answering or self._asked or self.watching)

    @property
    def unanswered(self) -> int:
        """How many requests still await their START."""
        return len(self._asked)

    @property
    def superseded(self) -> bool:
        """Whether what now arrives answers an older request than the last."""
        return bool(self._asked)

    def successor(self) -> "Receiver":
        """Make a receiver for the next exchange over plain HTTP, where the server starts afresh."""
        receiver = Receiver(None, self._meet)
        receiver.aim_at(self.target)
        return receiver

    def _is_current(self, known: Known | None) -> bool:
        return bool(known and self._current and self._current[0].identity == known.identity)

    @property
    def _shared(self) -> Holdings | None:
        """The target's holdings as the server knows them, or None if it may be at another one."""
        targets = [asked.target.known for asked in self._asked]
        if self._current and all(map(self._is_current, (self.known, *targets))):
            return self._current[1].position.holdings
        return None

    def unstated(self, view: View) -> list[HeldRange]:
        """Return the held ranges that bear on a view and that this connection has not seen."""
        known, place, _ = self.target
        if known is None or not view.overlaps(header := known.held.header):
            return []
        if (frames := place.within(view.frames, header.frames)) is None:
            return []
        shared = self._shared or Holdings(header)
        if all(asked.target.known == known for asked in self._asked):
            shared = shared.plus(held_range for asked in self._asked for held_range in asked.ranges)
        ranges = bearing_on(known.held.holdings, replace(view, frames=frames))
        return [each for each in ranges if shared.cursor(each.sweep) < each.cursor]

    def has_room(self, ranges: list[HeldRange]) -> bool:
        """Whether the connection can take these held ranges, and the two that an answer adds."""
        shared = len(self._current[1].position.holdings.ranges) if self._current else 0
        coming = sum(len(asked.ranges) + 2 for asked in self._asked)
        return shared + coming + min(len(ranges), MOST_STATED) + 2 <= MOST_RANGES

    def draft(
        self,
        view: View,
        ranges: list[HeldRange],
        packet_size: int,
        credit: int,
        limit: Limit | None,
    ) -> bytes:
        """Write a request. If it is sent, call `expect`."""
        request = Request(view, packet_size, credit, limit, reference=self.target.reference)
        if self.known and (ranges or not self._shared):
            stated = write_held_ranges(self.known.held.header, ranges)
            request = replace(request, identity=self.known.identity, ranges=stated)
        return request.to_bytes()

    def expect(self, view: View, ranges: list[HeldRange]) -> None:
        self._asked.append(_Asked(view, self.target, ranges))

    def receive(self, message: bytes) -> Event | None:
        self.bytes, self.messages = self.bytes + len(message), self.messages + 1
        reader = Reader(message, "the server's answer")
        kind = reader.byte()
        event: Event | None = None
        if kind == Down.ERROR:
            raise read_error(reader)
        if kind in _STARTS and self._asked:
            return self._start(reader, kind)
        if kind in (Down.PLANES, Down.SAMPLES) and self._current and self.answering:
            self._current[1].take(packet := Packet(kind == Down.SAMPLES, reader.rest()))
            return packet
        if kind == Down.END and self._current and self.answering:
            if (event := End(reader.number(max(End)))) == End.DONE and not reader.left:
                self._current[1].finish()
            self.answering = False
        elif kind == Down.PLACE and self._asked:
            self._place = SeriesPosition.read(reader)
        elif kind == Down.NO_ROOM and self._asked:
            event, self.answering = NoRoom(reader.number()), False
            self._asked.popleft()
        elif kind == Down.NEWS and (self._asked or self.watching):
            event, self.answering = News(SeriesPosition.read(reader)), False
            self.watching = self.watching and bool(self._asked)
            if self._asked:
                self._asked.popleft()
        else:
            raise reader.damaged("a message is unknown or out of turn")
        reader.finish()
        return event

    def _start(self, reader: Reader, kind: int) -> Started:
        view, (stated, _, reference), ranges = self._asked[0]
        known, holdings = stated, None
        if introduced := kind == Down.START_WITH_PICTURE:
            identity, header = reader.take(IDENTITY_SIZE), read_header(reader, PROTOCOL_FORMAT)
            if header.prediction and not reference:
                raise reader.damaged("it builds on a picture that was not offered")
            known = self._meet(identity, header, reference if header.prediction else None)
        elif kind == Down.START and self._current:
            known, holdings = self._current[0], self._current[1].position.holdings
        if known is None:
            raise reader.damaged("it does not say which picture it is of")
        header = known.held.header
        holdings = holdings or Holdings(header)
        if stated and stated.identity == known.identity:
            holdings = holdings.plus(ranges)
        place = self._place or SeriesPosition(lineage=known.identity[:LINEAGE_SIZE])
        if (frames := place.within(view.frames, header.frames)) is None:
            raise reader.damaged("it has none of the frames that were asked for")
        view = replace(view, frames=frames)
        priority = read_found(reader, holdings) if view.prefer else b""
        sweep = view.sweep(header)._replace(priority=priority)
        position = Position.start(Plan.read(reader, header, sweep), holdings)
        started = Started(view, position, reader.number(), introduced, known, place)
        reader.finish()
        self._current, self.answering = (known, Decoder(known.held, position)), True
        # This comes last, because the packets of a damaged START are still on their way.
        self._asked.popleft()
        if not self._asked:
            self.target = Target(known, place, reference if header.prediction else None)
        return started

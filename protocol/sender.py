"""The server's side of one connection. It does no I/O and reads no clock."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from skydrip.codec.coding.estimates import cost_left
from skydrip.codec.coding.formats import require_format
from skydrip.codec.coding.packets import Encoder, Packet, Position
from skydrip.codec.coding.series import Series, SeriesPosition
from skydrip.codec.coding.source import Original
from skydrip.codec.planning.opening import plan_answer, priority_of
from skydrip.codec.planning.predicted import PredictionCache, choose
from skydrip.codec.progression.held_ranges import MOST_RANGES, read_held_ranges, write_found
from skydrip.codec.progression.holdings import Holdings
from skydrip.codec.progression.view import ALL, View
from skydrip.codec.syntax.varint import Reader, varints, with_length
from skydrip.imaging.errors import LimitError

from .lookahead import BATCH, Lookahead, Pause, no_pause
from .messages import (
    LARGEST_REQUEST,
    PROTOCOL_FORMAT,
    PROTOCOL_VERSION,
    Down,
    End,
    Limit,
    Request,
    Standing,
    Up,
    Watch,
    end_message,
)

LARGEST_PLAIN_ANSWER = 1 << 19
USUAL_START = 90  # A client leaves room for a START of this many bytes.
_SMALLEST_PACKET = 8
_END_SIZE = len(end_message(End.DONE))


class CacheEntry(NamedTuple):
    """A cached value, and the memory that it takes."""

    value: Any
    nbytes: int


# All connections share this cache. It takes a key, and a function that makes a missing entry.
PlanCache = Callable[[Hashable, Callable[[], CacheEntry]], CacheEntry]


class Sender:
    """Answers one client's messages.

    Its methods return the messages to send. A SkydripError from any of them ends the connection.
    It serves `series` as it was given, one picture at a time, until `tell` brings it up to date.
    Between calls it keeps only the holdings and a few counts, so an idle client costs little.
    """

    def __init__(
        self,
        series: Series,
        predictions: PredictionCache = lambda _, make: make(),
        plans: PlanCache = lambda _, make: make(),
        pause: Pause = no_pause,
    ) -> None:
        self.ahead: Lookahead | None = None  # If it is set, try `hand_out` before `produce`.
        self.watch: Watch | None = None  # The client is waiting. Answer it with `tell`.
        self._series = series
        self._predictions, self._plans, self._pause = predictions, plans, pause
        self._identity: bytes | None = None
        self._picture: Original
        self._holdings: Holdings  # The client has these once all that was sent has arrived.
        # Weighing rules is slow, so the last priority is kept with its identity and its view.
        self._weighed: tuple[bytes, View, bytes] = b"", View(), b""
        self._place: SeriesPosition | None = None  # This is the last PLACE that was sent.
        self._position: Position | None = None  # It is None between answers.
        self._packet_size = 0
        self._is_first_packet = False
        self._credit = 0
        self._limit: Limit | None = None
        self._bytes = self._messages = 0

    @property
    def series(self) -> Series:
        return self._series

    @property
    def answering(self) -> bool:
        return self._position is not None

    @property
    def ready(self) -> bool:
        """Whether `produce` has anything to send."""
        return self.answering and self._credit > 0

    def receive(self, message: bytes) -> list[bytes]:
        if len(message) > LARGEST_REQUEST:
            raise LimitError(f"the request is over {LARGEST_REQUEST:,} bytes; state fewer holdings")
        reader = Reader(message, "the request")
        kind = reader.byte()
        if kind == Up.REQUEST:
            return self._start(Request.read(reader))
        if kind == Up.WATCH:
            self.watch, self._position, self.ahead = Watch.read(reader), None, None
            return []
        if kind not in (Up.CREDIT, Up.STOP):
            raise reader.damaged("it is of an unknown kind")
        self._credit += reader.number() if kind == Up.CREDIT else 0
        reader.finish()
        return self._end(End.STOPPED) if kind == Up.STOP and self.answering else []

    def tell(self, series: Series) -> list[bytes]:
        """Answer a watch with the series as it now stands."""
        watch, self.watch, self._series = self.watch, None, series
        if watch is None:
            return []
        place = series.place(series.find(watch.frames))
        return [self._count(varints(Down.NEWS) + place.to_bytes())]

    def vouch(self, uploaded: int) -> list[bytes]:
        """Say that the series is current. `uploaded` is in seconds since 1970."""
        return [self._count(varints(Down.NOTICE, Standing.CURRENT, uploaded))]

    def warn(self, standing: Standing) -> list[bytes]:
        """Say that the series has changed."""
        return [self._count(varints(Down.NOTICE, standing))]

    def produce(self) -> list[bytes]:
        """Code as many packets as the credit allows, up to one batch."""
        if self._position is None:
            return []
        encoder, messages, enough = Encoder(self._picture, self._position), [], self._bytes + BATCH
        self.ahead = None
        while self.ready and self._bytes < enough:
            self._pause()
            # The first packet is of half the size, so that a new view shows sooner.
            packet = encoder.packet(self._packet_size >> self._is_first_packet, self._room())
            messages += self._pass_on(packet, encoder.position, encoder.position.done)
        return messages

    def hand_out(self) -> list[bytes]:
        """Return what `produce` would, as far as it is coded `ahead`. This takes almost no time."""
        messages: list[bytes] = []
        while self._credit > 0 and self._position and self.ahead and self.ahead.steps:
            step, room = self.ahead.steps.popleft(), self._room()
            if room is not None and room < max(
                step.size, len(step.packet.data) if step.packet else 0
            ):
                self.ahead = None  # The limit is so near that packets must be cut to fit.
            else:
                messages += self._pass_on(step.packet, step.after(self._position), step.done)
        return messages

    def answer_once(self, request: bytes) -> bytes:
        """Return the body of a plain HTTP response: the messages that the credit pays for."""
        batches = self.batches_once(request, LARGEST_PLAIN_ANSWER)
        return b"".join(with_length(message) for batch in batches for message in batch)

    def batches_once(self, request: bytes, most_credit: int) -> Iterator[list[bytes]]:
        """Yield the messages of a plain HTTP response, one batch at a time."""
        if request[:1] not in (varints(Up.REQUEST), varints(Up.WATCH)):
            raise Reader(request, "the request").damaged("it asks for no view")
        yield self.receive(request)
        self._credit = min(self._credit, most_credit)
        while self.ready:
            yield self.produce()
        if self.answering:
            yield self._end(End.CREDIT)

    def _pass_on(self, packet: Packet | None, after: Position, done: bool) -> list[bytes]:
        messages, self._is_first_packet = [], False
        if packet:
            kind = Down.SAMPLES if packet.of_samples else Down.PLANES
            messages.append(self._count(varints(kind) + packet.data))
            self._credit -= len(messages[0])
        if packet or done:
            self._position, self._holdings = after, after.holdings
        if done:
            return messages + self._end(End.DONE)
        return messages if packet and self._has_room() else messages + self._end(End.LIMIT)

    def _start(self, request: Request) -> list[bytes]:
        index = self._series.find(request.view.frames)
        identity, open_picture = choose(self._series, index, request.reference, self._predictions)
        place, self.watch, self._position, self.ahead = self._series.place(index), None, None, None
        self._credit += request.credit
        counts_back = (request.view.frames[0] or 0) < 0
        if counts_back and request.identity not in (None, identity) and place.total > 1:
            # The series has grown, and what the client holds may predict the new frames.
            return [self._count(varints(Down.NEWS) + place.to_bytes())]
        picture, holdings, start = self._turn_to(identity, open_picture, request.identity)
        if request.identity == identity:
            ranges = read_held_ranges(picture.header, Reader(request.ranges, "the request"))
            holdings = holdings.plus(ranges)
        if len(holdings.ranges) > MOST_RANGES:
            raise LimitError(f"a connection has at most {MOST_RANGES} held ranges; open another")
        self._packet_size, self._limit, self._is_first_packet = (
            request.packet_size,
            request.limit,
            True,
        )
        messages = []
        if place != self._place and (place.total > 1 or place.video or self._place):
            self._place, messages = place, [self._count(varints(Down.PLACE) + place.to_bytes())]
        frames = place.within(request.view.frames, picture.header.frames) or ALL
        view = replace(request.view, frames=frames)
        priority = self._priority(identity, picture, view, place)

        def decide() -> CacheEntry:
            plan = plan_answer(picture, holdings, view, priority, self._room())
            size = len(request.to_bytes()) + 2 * len(priority) + 300 * (3 + len(holdings.ranges))
            return CacheEntry((plan, cost_left(picture, holdings, plan)), size)

        asked = identity, holdings.ranges, view, self._room(), priority
        plan, cost = self._plans(asked, decide).value
        start += write_found(plan.planes.priority, holdings) if view.prefer else b""
        start += plan.terms() + varints(cost)
        # A client leaves room for any usual START, but a palette or motion can make one longer.
        if self._limit and self._limit.total and len(start) > max(USUAL_START, self._room() or 0):
            if self._place:
                return [*messages, self._count(varints(Down.NO_ROOM, len(start)))]
            raise LimitError(f"the picture's header alone takes {len(start):,} bytes; allow more")
        self._identity, self._picture, self._holdings = identity, picture, holdings
        self._position = Position.start(plan, holdings)
        self.ahead = Lookahead(identity, picture, self._position, self._packet_size)
        return [
            *messages,
            self._count(start),
            *(self._end(End.DONE) if self._position.done else []),
        ]

    def _priority(
        self, identity: bytes, picture: Original, view: View, place: SeriesPosition
    ) -> bytes:
        if view.prefer and self._weighed[:2] != (identity, view):
            self._weighed = identity, view, priority_of(picture, view, strict=place.total == 1)
        return self._weighed[2] if view.prefer else b""

    def _turn_to(
        self, identity: bytes, open_picture: Callable[[], Original], stated: bytes | None
    ) -> tuple[Original, Holdings, bytes]:
        """Return a picture, what the client is known to hold of it, and the start of its START."""
        if identity == self._identity:
            return self._picture, self._holdings, varints(Down.START)
        picture = open_picture()
        require_format(picture.header, PROTOCOL_FORMAT, f"protocol version {PROTOCOL_VERSION}")
        if identity == stated:
            start = varints(Down.START_WITH_STATED if self._identity else Down.START)
        else:
            start = varints(Down.START_WITH_PICTURE) + identity + picture.header.to_bytes()
        return picture, Holdings(picture.header), start

    def _room(self) -> int | None:
        """Return the bytes left for the next packet, after its kind and an END are paid for."""
        if self._limit is None:
            return None
        total, overhead = self._limit
        return total - self._bytes - (self._messages + 2) * overhead - 1 - _END_SIZE

    def _has_room(self) -> bool:
        return (room := self._room()) is None or room >= _SMALLEST_PACKET

    def _count(self, message: bytes) -> bytes:
        self._bytes += len(message)
        self._messages += 1
        return message

    def _end(self, reason: End) -> list[bytes]:
        self._position = self.ahead = None
        return [self._count(end_message(reason))]

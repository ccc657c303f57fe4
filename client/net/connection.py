"""One connection to a server. It asks for views, grants credit, and keeps to a byte budget."""

import math
from collections.abc import Iterator

from skydrip.codec.coding.packets import Packet
from skydrip.codec.progression.view import View
from skydrip.protocol.failures import TransientError
from skydrip.protocol.messages import Limit, Watch, credit_message, stop_message
from skydrip.protocol.pacing import SMALLEST_PACKET, Pacer
from skydrip.protocol.receiver import Event, Receiver

from .network import Network, Wire
from .transports import SpentConnectionError, Transport

SMALLEST_ANSWER = 100  # This holds a START with a header, a few coefficients, an END and overhead.
_OVERSHOOT = 300  # A packet passes its size by at most about a row of samples.
_PLAIN_SECONDS = 15  # A response takes this long, so that the pause between two costs little.
_FIRST_PLAIN_CREDIT = 2000
_SILENCE = 90  # A connection counts as lost after this many seconds without a byte.
_LIMIT_FIELD = Limit(1 << 34, 127)  # No real limit takes more bytes in a request.


class Connection:
    """Sends requests and credit over one wire.

    `allowance` is the most that `network.bytes` may reach, or None for no cap.
    `owed` is the most that making the connection will still cost before the first answer.
    """

    def __init__(
        self,
        network: Network,
        wire: Wire,
        transport: Transport,
        pacer: Pacer,
        receiver: Receiver,
        allowance: int | None,
        owed: int,
    ) -> None:
        self.wire = wire
        self.transport = transport
        self.receiver = receiver
        self.asked: View | None = None
        self.heard = False  # A message has come. Over plain HTTP, only this exchange counts.
        self.has_packets = False  # A packet has come since the last request.
        self.closes = math.inf  # No credit is given for packets that would come after this time.
        self._network = network
        self._pacer = pacer
        self.allowance = allowance
        self._owed = owed
        self._limit: int | None = None
        self._is_probing = False
        self._quota: int | None = None  # The answer ends here, although the budget goes on.
        self._packet_size = self._largest_packet = pacer.packet_size()
        self._last_sign_of_life = network.now()
        self._bytes_seen = network.bytes
        pacer.reconnect()

    @property
    def at_risk(self) -> int:
        """The most bytes that may be on their way. After a drop, they may have been paid for."""
        if self.receiver.idle or self.receiver.watching:
            return 0
        pacer = self._pacer
        if not (pacer.granted or self.receiver.unanswered):
            return 0
        packets = max(0, pacer.granted - pacer.received) + self._largest_packet + _OVERSHOOT
        messages = packets // SMALLEST_PACKET + 3 * (1 + self.receiver.unanswered)
        with_overhead = packets + messages * self.transport.overhead
        return (
            with_overhead if self._limit is None else min(with_overhead, self._limit - self._spent)
        )

    @property
    def _spent(self) -> int:
        return self.receiver.bytes + self.receiver.messages * self.transport.overhead

    @property
    def _due(self) -> int:
        pacer = self._pacer
        if math.isinf(self.closes) or pacer.rate is None:
            return pacer.due
        room = pacer.room_before(self.closes, self._network.now())
        # Any credit at all lets a whole packet go.
        return max(0, min(pacer.due, round(room) - self._packet_size // 2))

    def wants(self, view: View) -> bool:
        """Whether a view has yet to be asked for."""
        return self.asked != view or self.receiver.idle

    def pursue(self, view: View, most: int | None = None, probe: bool = False) -> bool:
        """Ask for a view, or for `most` bytes of it, and return False if the budget is used up.

        A `probe` grants no credit until its START has come, so that it can be given up cheaply.
        """
        self.closes = math.inf
        self._is_probing = probe and self.transport.interactive and not self._pacer.granted
        self._quota = None if most is None else most + self._spent * self.transport.interactive
        self.ask(view)
        return not self.receiver.idle

    def watch(self, watch: Watch) -> bool:
        """Ask for news on an idle connection, and return False if the budget forbids it."""
        message = watch.to_bytes()
        cost = self.transport.cost(message) + self._owed + SMALLEST_ANSWER
        if self.allowance is not None and self._network.bytes + cost > self.allowance:
            return False
        self._next_exchange()
        self.transport.send(message)
        self.receiver.watching, self.asked = True, None
        self._last_sign_of_life = self._network.now() + watch.seconds
        return True

    def _next_exchange(self) -> None:
        if not self.transport.interactive:
            self.receiver, self.heard = self.receiver.successor(), False
            self._pacer.reconnect()

    def ask(self, view: View) -> bool:
        """Send a request. Return False if it must wait for an END, or if the budget forbids it."""
        pacer, transport, idle = self._pacer, self.transport, self.receiver.idle
        if not (transport.interactive or idle):
            return False
        self._next_exchange()
        ranges = self.receiver.unstated(view)
        if not self.receiver.has_room(ranges):
            raise SpentConnectionError("the connection has too many held ranges")
        size = pacer.packet_size(self._packet_size)
        credit = self._due if transport.interactive else self._plain_credit()
        credit *= not self._is_probing
        limit = None
        if self.allowance is not None:
            cost = transport.cost(self.receiver.draft(view, ranges, size, credit, _LIMIT_FIELD))
            if not (limit := self._limit_after(cost, self.allowance)):
                return False
            self._limit = limit.total
        if self._quota is not None and (limit is None or self._quota < limit.total):
            limit = Limit(self._quota, transport.overhead)
        message = self.receiver.draft(view, ranges, size, credit, limit)
        if idle:
            pacer.restart(self._network.now())
            self._last_sign_of_life = self._network.now()
        transport.send(message)
        self.receiver.expect(view, ranges)
        self.asked, self._packet_size, self.has_packets = view, size, False
        self._largest_packet = max(size, 0 if idle else self._largest_packet)
        pacer.grant(credit, self._network.now())
        return True

    def _limit_after(self, cost: int, allowance: int) -> Limit | None:
        """Return the limit that is left after a request's `cost`, or None if it is too small."""
        overhead = self.transport.overhead
        # With nothing on its way the count is certain. Otherwise only the old limit is.
        if self.receiver.idle or self._limit is None:
            total = self._spent + allowance - self._network.bytes - self._owed - cost
        else:
            total = self._limit - cost
        worthwhile = total - self._spent - self.at_risk >= SMALLEST_ANSWER + 2 * overhead
        return Limit(total, overhead) if worthwhile else None

    def _plain_credit(self) -> int:
        return max(_FIRST_PLAIN_CREDIT, round((self._pacer.rate or 0) * _PLAIN_SECONDS))

    def stop(self) -> None:
        """End the answer early. If no STOP can be sent, it goes on until its credit is used."""
        asked, self.asked = self.asked, None
        if not asked or not self.transport.interactive or self.receiver.idle:
            return
        if self._limit is not None:
            cost = self.transport.cost(stop_message())
            if self._limit - self._spent - self.at_risk <= cost:
                return
            self._limit -= cost
        self.transport.send(stop_message())

    def listen(self, timeout: float) -> Iterator[Event]:
        """Wait for bytes, and yield what they bring."""
        data, now = self.wire.receive(timeout), self._network.now()
        if self._network.bytes > self._bytes_seen:
            self._last_sign_of_life = max(now, self._last_sign_of_life * self.receiver.watching)
        elif now - self._last_sign_of_life > _SILENCE:
            raise TransientError(f"nothing came for {_SILENCE} s")
        packets = 0
        for message in self.transport.read(data) if data else ():
            self.heard, self._owed = True, 0
            event = self.receiver.receive(message)
            if isinstance(event, Packet):
                self._pacer.arrive(len(message), now)
                packets, self.has_packets = packets + 1, True
            if event is not None:
                yield event
        is_probed = self._is_probing and not self.receiver.unanswered
        self._is_probing &= not is_probed
        is_flowing = self.transport.interactive and not self.receiver.idle
        if (packets or is_probed) and self.asked and is_flowing:
            self._keep_flowing(self.asked)
        self._bytes_seen = self._network.bytes

    def _keep_flowing(self, view: View) -> None:
        pacer = self._pacer
        resize = pacer.packet_size(self._packet_size) != self._packet_size
        if resize and not self.receiver.superseded and self.ask(view):
            return
        unpaid = pacer.granted - pacer.received
        if (due := self._due) and (self._limit is None or unpaid < self._limit - self._spent):
            self.transport.send(credit_message(due))
            pacer.grant(due, self._network.now())

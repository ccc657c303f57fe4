"""Makes a session's connections, one after another, and counts what they cost."""

import math

from skydrip.imaging.errors import InputError, SkydripError
from skydrip.protocol.pacing import Pacer
from skydrip.protocol.receiver import Receiver

from .address import Address
from .connection import Connection
from .network import TLS_AFTERMATH, TLS_HANDSHAKE, Network
from .retry import Retries
from .tokens import ReadToken
from .transports import ChallengeError, PlainTransport, SocketTransport

_CONNECT_SECONDS = 60
_PROBE_SECONDS = 0.2
_LARGEST_BUDGET = 1 << 33
_PLAIN_OPENING = 600  # The bytes of a request, the reply's headers and the smallest answer.


class Connector:
    """Keeps `network.bytes`, plus what lost connections may have cost, within `max_bytes`."""

    def __init__(
        self,
        address: Address,
        network: Network,
        max_bytes: int | None,
        patience: float,
        token: str | None,
    ) -> None:
        self.connection: Connection | None = None
        self.pacer = Pacer()
        self.retries = Retries(address, patience)
        self._address = address
        self._token = ReadToken(token)
        self._network = network
        self._allowance = None if max_bytes is None else min(max_bytes, _LARGEST_BUDGET)
        self._next_try = network.now()

    @property
    def room(self) -> float:
        """The bytes that are left in the budget."""
        return math.inf if self._allowance is None else self._allowance - self._network.bytes

    def allow(self, room: int | None) -> None:
        """Start a new budget."""
        self._allowance = None if room is None else self._network.bytes + min(room, _LARGEST_BUDGET)
        if self.connection:
            self.connection.allowance = self._allowance

    @property
    def opening_cost(self) -> int:
        """About the smallest budget that brings anything."""
        return _PLAIN_OPENING + TLS_HANDSHAKE * self._address.secure

    @property
    def pause(self) -> float:
        """Seconds until the next connection may be tried."""
        return max(0, self._next_try - self._network.now())

    def connect(self, receiver: Receiver, seconds: float) -> Connection | None:
        """Connect within `seconds`, or return None if the budget forbids it."""
        address, network = self._address, self._network
        if self.room <= TLS_HANDSHAKE * address.secure:
            return None
        wire = network.connect(address, min(_CONNECT_SECONDS, seconds))
        transport = (SocketTransport if self.retries.use_socket else PlainTransport)(
            wire, address, self._token.headers
        )
        owed = TLS_AFTERMATH * address.secure
        self.connection = Connection(
            network, wire, transport, self.pacer, receiver, self._allowance, owed
        )
        if self.retries.failures:
            # If the link is still down, this fails before a request is paid for.
            wire.receive(min(_PROBE_SECONDS, seconds))
        return self.connection

    def lose(self, error: SkydripError) -> None:
        """Give up the connection and plan the next, or raise if there should be none."""
        unanswered = bool(
            self.connection and not (self.connection.receiver.idle or self.connection.heard)
        )
        self.hang_up()
        if isinstance(error, ChallengeError):
            if self._token.fall_back(self._token.headers):
                return
            raise InputError(str(error)) from None
        now = self._network.now()
        self._next_try = now + self.retries.wait_after(error, now, unanswered)

    def hang_up(self) -> None:
        if connection := self.connection:
            if self._allowance is not None and connection.heard:
                self._allowance -= connection.at_risk
            self.connection = None
            connection.wire.close()

"""The two ways in which messages cross a connection: a WebSocket, and plain HTTP."""

from collections.abc import Iterator
from http import HTTPStatus
from typing import Protocol

import h11
from websockets.client import ClientProtocol
from websockets.exceptions import InvalidStatus
from websockets.frames import Frame, Opcode
from websockets.protocol import State
from websockets.uri import parse_uri

from skydrip.codec.syntax.varint import Reader, TruncatedError, varints
from skydrip.imaging.errors import DamagedError, SkydripError
from skydrip.protocol.failures import TransientError
from skydrip.protocol.messages import LARGEST_REPLY, PLAIN_PATH, SOCKET_PATH, Down, to_query

from .address import Address
from .http_errors import TokenRefusedError, not_skydrip, refusal, words_of
from .network import TLS_RECORD, Wire

# A longer request goes in binary: base64 would cost more than the round trip that it saves.
_LONGEST_IN_URL = 480
_REPLY_HEAD = 200  # Ours are under 135 bytes. A reverse proxy adds two headers.
_LONGEST_REFUSAL = 4096
_LAST = varints(Down.END), varints(Down.NEWS), varints(Down.NO_ROOM)
_HTTP = b"HTTP/"
_TRANSIENT = (
    HTTPStatus.GONE,
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)
_OF_TOKENS = HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN


class ChallengeError(TransientError):
    """The server wants a token. Another try helps only with a token not yet sent."""


class RefusedUpgradeError(TransientError):
    """Something on the way does not let WebSockets through."""


class SpentConnectionError(TransientError):
    """The connection can take no more requests. Nothing has failed."""


class Transport(Protocol):
    interactive: bool  # Whether messages can be sent while an answer arrives.
    overhead: int  # The most that one of the server's messages costs beyond its length.

    def cost(self, message: bytes) -> int:
        """Return the most bytes that sending `message` takes, with any headers of the reply."""

    def send(self, message: bytes) -> None: ...

    def read(self, data: bytes) -> Iterator[bytes]:
        """Yield the messages that `data` completes."""


class SocketTransport:
    """A WebSocket with no pings and no closing handshake. The first message goes in its URL."""

    interactive = True

    def __init__(self, wire: Wire, address: Address, headers: dict[str, str]) -> None:
        self._wire = wire
        self._own_headers = headers
        self._address = address
        self._url = f"ws{address.url.removeprefix('http')}{SOCKET_PATH}"
        self._record = TLS_RECORD * address.secure
        self.overhead = 4 + 10 + 2 * self._record  # Its frame's head, and a framed grant of credit.
        self._socket: ClientProtocol | None = None
        self._waiting: list[bytes] = []  # These are sent when the handshake ends.
        self._fragments = b""

    def _opening(self, message: bytes) -> ClientProtocol:
        query = f"?q={to_query(message)}" if len(message) <= _LONGEST_IN_URL else ""
        socket = ClientProtocol(parse_uri(self._url + query), max_size=LARGEST_REPLY)
        request = socket.connect()
        request.headers.update(self._own_headers)
        socket.send_request(request)
        return socket

    def cost(self, message: bytes) -> int:
        framed = len(message) + 8 + self._record
        if self._socket:
            return framed
        opening = sum(map(len, self._opening(message).data_to_send())) + 2 * self._record
        return opening + _REPLY_HEAD + (framed if len(message) > _LONGEST_IN_URL else 0)

    def send(self, message: bytes) -> None:
        if self._socket or len(message) > _LONGEST_IN_URL:
            self._waiting.append(message)
        self._socket = self._socket or self._opening(message)
        self._flush(self._socket)

    def _flush(self, socket: ClientProtocol) -> None:
        while self._waiting and socket.state is State.OPEN:
            socket.send_binary(self._waiting.pop(0))
        if data := b"".join(socket.data_to_send()):
            self._wire.send(data)

    def read(self, data: bytes) -> Iterator[bytes]:
        if not (socket := self._socket):
            return
        socket.receive_data(data)
        if (failure := socket.handshake_exc) is not None:
            if isinstance(failure, InvalidStatus):
                status, body = failure.response.status_code, bytes(failure.response.body)
                if status in _TRANSIENT or (status in _OF_TOKENS and words_of(body)):
                    raise _refusal(self._address, status, body)
            raise RefusedUpgradeError("the WebSocket was refused")
        for event in socket.events_received():
            if isinstance(event, Frame) and event.opcode in (Opcode.BINARY, Opcode.CONT):
                self._fragments += event.data
                if event.fin:
                    message, self._fragments = self._fragments, b""
                    yield message
        if socket.parser_exc or socket.close_rcvd:
            raise TransientError("the server closed the connection")
        self._flush(socket)


class PlainTransport:
    """Plain HTTP, with one request at a time. A response's messages are read as they arrive."""

    interactive = False

    def __init__(self, wire: Wire, address: Address, headers: dict[str, str]) -> None:
        self._wire = wire
        self._own_headers = headers
        self._address = address
        self._record = TLS_RECORD * address.secure
        self.overhead = 3 + self._record // 8  # Its length, and a share of the records.
        self._http = h11.Connection(h11.CLIENT)
        self._opening = b""  # The first few bytes of the connection.
        self._status = 0
        self._headers: dict[bytes, bytes] = {}
        self._body = b""

    def _events(self, message: bytes) -> list[h11.Event]:
        target, headers = self._address.path + PLAIN_PATH, [("Host", self._address.authority)]
        headers += self._own_headers.items()
        if len(message) <= _LONGEST_IN_URL:
            target += f"?q={to_query(message)}"
            return [h11.Request(method="GET", target=target, headers=headers), h11.EndOfMessage()]
        headers.append(("Content-Length", str(len(message))))
        request = h11.Request(method="POST", target=target, headers=headers)
        return [request, h11.Data(message), h11.EndOfMessage()]

    def _serialise(self, http: h11.Connection, message: bytes) -> bytes:
        return b"".join(http.send(event) or b"" for event in self._events(message))

    def cost(self, message: bytes) -> int:
        request = self._serialise(h11.Connection(h11.CLIENT), message)
        return len(request) + _REPLY_HEAD + 3 * self._record

    def send(self, message: bytes) -> None:
        if self._http.states == {h11.CLIENT: h11.DONE, h11.SERVER: h11.DONE}:
            self._http.start_next_cycle()
        if self._http.our_state is not h11.IDLE:
            raise SpentConnectionError("the connection takes no more requests")
        self._status, self._body = 0, b""
        self._wire.send(self._serialise(self._http, message))

    def read(self, data: bytes) -> Iterator[bytes]:
        self._opening = (self._opening + data)[: len(_HTTP)]
        if not _HTTP.startswith(self._opening):
            raise not_skydrip(self._address, "something other than HTTP")
        self._http.receive_data(data)
        ended = self._parse()
        kind = self._headers.get(b"content-type", b"")
        if self._status == HTTPStatus.OK:
            if kind.startswith(b"text/"):
                raise not_skydrip(self._address, "a web page")
            yield from self._messages(ended)
        elif self._status:
            # A body of no stated length has no end but the connection's.
            whole = ended or self._body.endswith(b"}") or len(self._body) > _LONGEST_REFUSAL
            if whole or b"json" not in kind:
                raise _refusal(self._address, self._status, self._body)

    def _parse(self) -> bool:
        try:
            while (event := self._http.next_event()) not in (h11.NEED_DATA, h11.PAUSED):
                if isinstance(event, h11.Response):
                    self._status, self._headers = event.status_code, dict(event.headers)
                elif isinstance(event, h11.Data):
                    self._body += event.data
                elif isinstance(event, h11.EndOfMessage):
                    return True
        except h11.RemoteProtocolError as error:
            raise not_skydrip(self._address, "something other than HTTP") from error
        return False

    def _messages(self, ended: bool) -> Iterator[bytes]:
        # The next request must wait for the last chunk, or it would need a new connection.
        early = b"transfer-encoding" in self._headers and not ended
        while True:
            reader = Reader(self._body, "the server's answer")
            try:
                message = reader.take(reader.number(LARGEST_REPLY))
            except TruncatedError:
                if ended:
                    raise DamagedError("the server's answer ends too early") from None
                return
            last = message[:1] in _LAST
            if last and early:
                return
            self._body = reader.rest()
            yield message
            if last:
                return


def _refusal(address: Address, status: int, body: bytes) -> SkydripError:
    if status in _TRANSIENT:
        return TransientError((words_of(body) or f"HTTP status {status}").partition(";")[0])
    error = refusal(address, status, body)
    return ChallengeError(str(error)) if isinstance(error, TokenRefusedError) else error

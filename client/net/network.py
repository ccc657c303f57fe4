"""TCP connections that count their bytes, and the clock. Tests replace both with virtual ones."""

import contextlib
import socket
import ssl
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any, Protocol

from skydrip.imaging.errors import SkydripError
from skydrip.protocol.failures import TransientError

from .address import Address

TLS_HANDSHAKE = 7000  # Its bytes, with a long chain of certificates.
TLS_AFTERMATH = 800  # Our last handshake message and the session tickets come with the request.
TLS_RECORD = 29
_READ_SIZE = 1 << 16
_SHORTEST_WAIT = 0.001  # Seconds. With 0, a socket would not wait at all.


class UnreachableError(TransientError):
    """Nothing listens there, or the name is unknown."""


class Wire(Protocol):
    """A connection. Its methods raise TransientError once it is lost."""

    def send(self, data: bytes) -> None: ...

    def receive(self, timeout: float) -> bytes:
        """Return what has arrived, or nothing if the time runs out."""

    def close(self) -> None: ...


class Network(Protocol):
    bytes: int  # TCP payload so far, both ways.

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...

    def connect(self, address: Address, timeout: float) -> Wire: ...


class RealNetwork:
    def __init__(self) -> None:
        self.bytes = 0

    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def connect(self, address: Address, timeout: float) -> Wire:
        """Connect. The name's look-up, the connection and any handshake share `timeout`."""
        deadline = time.monotonic() + timeout
        try:
            connection = _connect(_look_up(address, timeout), deadline)
        except OSError as error:
            kind = TransientError if isinstance(error, TimeoutError) else UnreachableError
            raise kind(error.strerror or str(error)) from error
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        wire = _TcpWire(connection, self)
        try:
            return _TlsWire(wire, address.host, deadline) if address.secure else wire
        except BaseException:
            wire.close()
            raise


_Candidate = tuple[socket.AddressFamily, socket.SocketKind, int, str, Any]


def _look_up(address: Address, timeout: float) -> list[_Candidate]:
    """Look up a host. The resolver has no time-out, so it runs in a thread that can be left."""
    found: Future[list[_Candidate]] = Future()

    def resolve() -> None:
        try:
            found.set_result(
                [*socket.getaddrinfo(address.host, address.port, 0, socket.SOCK_STREAM)]
            )
        except OSError as error:
            found.set_exception(error)

    threading.Thread(target=resolve, daemon=True).start()
    try:
        return found.result(timeout)
    except TimeoutError:
        raise TimeoutError("the look-up of its name timed out") from None


def _connect(candidates: list[_Candidate], deadline: float) -> socket.socket:
    """Try each address. Each gets a share of the time, so a dead one cannot use it all."""
    failure = OSError("the name has no address")
    for tried, (family, kind, protocol, _, target) in enumerate(candidates):
        share = (deadline - time.monotonic()) / min(2, len(candidates) - tried)
        try:
            with contextlib.ExitStack() as on_failure:
                connection = on_failure.enter_context(socket.socket(family, kind, protocol))
                connection.settimeout(max(share, _SHORTEST_WAIT))
                connection.connect(target)
                on_failure.pop_all()
                return connection
        except OSError as error:
            # A time-out says that the link is down, which calls for more patience than a refusal.
            failure = failure if isinstance(failure, TimeoutError) else error
    raise failure


class _TcpWire:
    _SEND_SECONDS = 60

    def __init__(self, connection: socket.socket, network: RealNetwork) -> None:
        self._socket = connection
        self._network = network

    def send(self, data: bytes) -> None:
        self._network.bytes += len(data)
        with _losing():
            self._socket.settimeout(self._SEND_SECONDS)
            self._socket.sendall(data)

    def receive(self, timeout: float) -> bytes:
        with _losing():
            self._socket.settimeout(max(timeout, _SHORTEST_WAIT))
            try:
                data = self._socket.recv(_READ_SIZE)
            except TimeoutError:
                return b""
        if not data:
            raise TransientError("the connection was closed")
        self._network.bytes += len(data)
        return data

    def close(self) -> None:
        self._socket.close()


class _TlsWire:
    """Runs TLS in memory, since a wrapped socket would hide how many bytes it costs."""

    def __init__(self, wire: Wire, host: str, deadline: float) -> None:
        self._wire = wire
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        context = ssl.create_default_context()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_hostname=host)
        while not self._shake_hands(host):
            if (left := deadline - time.monotonic()) <= 0 or not (data := wire.receive(left)):
                raise TransientError("the TLS handshake timed out")
            self._incoming.write(data)

    def _shake_hands(self, host: str) -> bool:
        try:
            self._tls.do_handshake()
        except ssl.SSLWantReadError:
            self._wire.send(self._outgoing.read())
            return False
        except ssl.SSLError as error:
            cause = getattr(error, "verify_message", None) or error.reason
            raise SkydripError(
                f"no secure connection to {host} ({cause}); check its certificate, or use http://"
            ) from error
        return True

    def send(self, data: bytes) -> None:
        with _losing():
            self._tls.write(data)
        self._wire.send(self._outgoing.read())

    def receive(self, timeout: float) -> bytes:
        self._incoming.write(self._wire.receive(timeout))
        data = b""
        with _losing(), contextlib.suppress(ssl.SSLWantReadError):
            while part := self._tls.read(_READ_SIZE):
                data += part
        return data

    def close(self) -> None:
        self._wire.close()


@contextlib.contextmanager
def _losing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TransientError(error.strerror or str(error)) from error

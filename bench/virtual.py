"""The real client against the real server's state machine, across a link in virtual time.

The WebSocket bytes are those that uvicorn sends. Coding takes no time here.
"""

from urllib.parse import parse_qs, urlsplit

from websockets.frames import Frame
from websockets.http11 import Request
from websockets.server import ServerProtocol

from skydrip.client.address import Address
from skydrip.codec.quadtree import Original
from skydrip.linksim import End, Profile, VirtualLink
from skydrip.protocol.failures import PassingError
from skydrip.protocol.messages import from_query
from skydrip.protocol.sender import Sender

URL = "http://127.0.0.1:8000/images/michael"


class _Served:
    """The server's end of one connection."""

    def __init__(self, end: End, sender: Sender) -> None:
        self._end = end
        self._sender = sender
        self._socket = ServerProtocol()

    def serve(self) -> None:
        socket, sender = self._socket, self._sender
        if not (data := self._end.receive()):
            return
        socket.receive_data(data)
        heard = []
        for event in socket.events_received():
            if isinstance(event, Request):
                response = socket.accept(event)
                del response.headers["Date"]
                socket.send_response(response)
                heard += [from_query(q) for q in parse_qs(urlsplit(event.path).query).get("q", [])]
            elif isinstance(event, Frame):
                heard.append(bytes(event.data))
        replies = [reply for message in heard for reply in sender.receive(message)]
        while sender.ready:
            replies += sender.produce()
        for reply in replies:
            socket.send_binary(reply)
        self._end.send(b"".join(socket.data_to_send()))


class VirtualNetwork:
    """A client's `Network`. Each connection meets a server that has never seen it."""

    def __init__(self, profile: Profile, picture: Original, identity: bytes, seed: int = 0) -> None:
        self.link = VirtualLink(profile, seed)
        self.picture, self.identity = picture, identity
        self.bytes = self.connections = 0
        self._served: _Served | None = None

    @property
    def carried(self) -> int:
        """The link's own count of the bytes that crossed it."""
        return self.link.bytes_up + self.link.bytes_down

    def now(self) -> float:
        return self.link.now

    def advance(self, until: float | None) -> bool:
        moved = self.link.advance(until)
        if self._served:
            self._served.serve()
        return moved

    def sleep(self, seconds: float) -> None:
        until = self.now() + seconds
        while self.advance(until):
            pass

    def drain(self) -> None:
        """Let everything that is on its way arrive."""
        while self.advance(None):
            pass

    def connect(self, address: Address, timeout: float) -> "_Wire":
        client, server = self.link.connect()
        self._served = _Served(server, Sender(self.picture, self.identity))
        self.connections += 1
        return _Wire(self, client)


class _Wire:
    def __init__(self, network: VirtualNetwork, end: End) -> None:
        self._network = network
        self._end = end

    def send(self, data: bytes) -> None:
        self._network.bytes += len(data)
        self._end.send(data)

    def receive(self, timeout: float) -> bytes:
        until = self._network.now() + timeout
        while not (data := self._end.receive()):
            if self._end.at_eof:
                raise PassingError("the connection was closed")
            if not self._network.advance(until):
                break
        self._network.bytes += len(data)
        return data

    def close(self) -> None:
        self._end.close()

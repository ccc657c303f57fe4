"""The real client against the real server's state machine, across a link in virtual time.

The bytes of both carriers are those that uvicorn sends. Coding takes no time here.
"""

from collections.abc import Callable
from urllib.parse import parse_qs, urlsplit

import h11
from websockets.frames import Frame
from websockets.http11 import Request
from websockets.server import ServerProtocol

from skydrip.client.net.address import Address
from skydrip.client.net.network import Wire
from skydrip.codec.coding.series import LINEAGE_SIZE, Series, SeriesGop
from skydrip.codec.ingest.batches import batches, motion_between, same_run
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.planning.predicted import PredictedGop
from skydrip.codec.syntax.varint import with_length
from skydrip.imaging.frames import Clip
from skydrip.linksim import End, Profile, VirtualLink
from skydrip.protocol.failures import TransientError
from skydrip.protocol.messages import SOCKET_PATH, from_query
from skydrip.protocol.sender import Sender

URL = "http://127.0.0.1:8000/images/michael"
_PLAIN_HEAD = (
    b"HTTP/1.1 200 OK\r\ncache-control: no-cache\r\ncontent-length: %d\r\n"
    b"content-type: application/octet-stream\r\n\r\n"
)


def series_of(upload: Clip, *appended: Clip) -> Series:
    """In memory, as a server would have it."""
    trees: list[Quadtree] = []
    groups: list[SeriesGop] = []
    links, total = [], 0
    for clip in (upload, *appended):
        for tree in map(Quadtree, batches(clip)):
            follows = bool(trees) and same_run(trees[-1].header, tree.header)
            groups.append(SeriesGop(tree.identity, total, groups[-1].run if follows else total))
            linked = follows and (clip.video or clip is not upload)
            links.append(motion_between(trees[-1], tree) if linked else b"")
            trees.append(tree)
            total += tree.header.frames
    lineage = trees[0].identity[:LINEAGE_SIZE]
    return Series(tuple(groups), total, upload.video, trees.__getitem__, links.__getitem__, lineage)


def _requests_in(target: str) -> list[bytes]:
    return [from_query(q) for q in parse_qs(urlsplit(target).query).get("q", [])]


def _wants_socket(target: str) -> bool:
    return urlsplit(target).path.endswith(SOCKET_PATH)


class _Transport:
    def __init__(self, network: "VirtualNetwork") -> None:
        self._network = network
        self._sender = Sender(network.series, network.remember)
        self._watched_from = 0.0

    def _hear(self, message: bytes) -> list[bytes]:
        self._watched_from = self._network.now()
        return self._sender.receive(message)

    def _news(self) -> list[bytes]:
        watch, series = self._sender.watch, self._network.series
        due = watch and self._network.now() >= self._watched_from + watch.seconds
        return self._sender.tell(series) if watch and (due or watch.sees_change(series)) else []


class _PlainServer(_Transport):
    """Plain HTTP on one connection, behind a proxy that refuses WebSockets."""

    def __init__(self, network: "VirtualNetwork") -> None:
        super().__init__(network)
        self._http = h11.Connection(h11.SERVER)
        self._target, self._request = "", b""

    def answer(self, data: bytes) -> bytes:
        if not data:
            return _plain_reply(b"".join(map(with_length, self._news())))
        self._http.receive_data(data)
        while (event := self._http.next_event()) not in (h11.NEED_DATA, h11.PAUSED):
            if isinstance(event, h11.Request):
                self._target = event.target.decode()
                self._request = b"".join(_requests_in(self._target))
            elif isinstance(event, h11.Data):
                self._request += event.data
            elif _wants_socket(self._target):
                return b"HTTP/1.1 403 Forbidden\r\ncontent-length: 0\r\n\r\n"
            else:
                super().__init__(self._network)  # Each request meets a server that is new to it.
                self._http, self._watched_from = h11.Connection(h11.SERVER), self._network.now()
                return _plain_reply(self._sender.answer_once(self._request))
        return b""


def _plain_reply(body: bytes) -> bytes:
    return _PLAIN_HEAD % len(body) + body if body else b""


class _SocketServer(_Transport):
    def __init__(self, network: "VirtualNetwork") -> None:
        super().__init__(network)
        self._socket = ServerProtocol()

    def answer(self, data: bytes) -> bytes:
        socket, sender = self._socket, self._sender
        socket.receive_data(data)
        heard = []
        for event in socket.events_received():
            if isinstance(event, Request):
                response = socket.accept(event)
                del response.headers["Date"]
                socket.send_response(response)
                heard += _requests_in(event.path)
            elif isinstance(event, Frame):
                heard.append(bytes(event.data))
        replies = [reply for message in heard for reply in self._hear(message)] + self._news()
        while sender.ready:
            replies += sender.produce()
        for reply in replies:
            socket.send_binary(reply)
        return b"".join(socket.data_to_send())


class _Server:
    """The first line of a connection decides its carrier."""

    def __init__(self, network: "VirtualNetwork") -> None:
        self._network, self._upgrades = network, network.upgrades
        self._opening = b""
        self._transport: _SocketServer | _PlainServer | None = None

    def answer(self, data: bytes) -> bytes:
        if self._transport:
            return self._transport.answer(data)
        self._opening += data
        if b"\r\n" not in self._opening:
            return b""
        upgrade = self._upgrades and _wants_socket(self._opening.split()[1].decode())
        self._transport = (_SocketServer if upgrade else _PlainServer)(self._network)
        return self._transport.answer(self._opening)


class VirtualNetwork:
    """A client's `Network`. Each connection meets a server that has never seen it."""

    def __init__(self, profile: Profile, series: Series, seed: int = 0) -> None:
        self.link = VirtualLink(profile, seed)
        self.series = series
        self.bytes = self.connections = 0
        self.upgrades = True  # Whether new connections may become WebSockets.
        self._served: dict[End, _Server] = {}
        self._predictions: dict[bytes, PredictedGop] = {}

    @property
    def carried(self) -> int:
        """The link's own count of the bytes that crossed it."""
        return self.link.bytes_up + self.link.bytes_down

    def now(self) -> float:
        return self.link.now

    def advance(self, until: float | None) -> bool:
        moved = self.link.advance(until)
        for end, server in list(self._served.items()):
            if not (data := end.receive()) and end.closed:
                del self._served[end]
            elif reply := server.answer(data):
                end.send(reply)
        return moved

    def sleep(self, seconds: float) -> None:
        until = self.now() + seconds
        while self.advance(until):
            pass

    def drain(self) -> None:
        """Let everything that is on its way arrive."""
        while self.advance(None):
            pass

    def connect(self, address: Address, timeout: float) -> Wire:
        client, server = self.link.connect()
        self._served[server] = _Server(self)
        self.connections += 1
        return _Wire(self, client)

    def remember(self, identity: bytes, make: Callable[[], PredictedGop]) -> PredictedGop:
        if identity not in self._predictions:
            self._predictions[identity] = make()
        return self._predictions[identity]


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
                raise TransientError("the connection was closed")
            if not self._network.advance(until):
                break
        self._network.bytes += len(data)
        return data

    def close(self) -> None:
        self._end.close()

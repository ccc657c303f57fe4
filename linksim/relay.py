"""The link in real time: a TCP relay that runs in a thread of its own."""

import asyncio
import errno
import math
import socket
import threading
import time
from collections.abc import Callable
from typing import Self

from skydrip.imaging.errors import InputError

from .bridge import Bridge
from .end import End
from .link import Link
from .profiles import Profile


class Relay:
    """Listens while its `with` block lasts, and carries each connection to `target` over a link.

    A `listen_port` of 0 takes any free port; `port` then tells which. `on_drop` is called in the
    relay's thread with the length of each outage. Leaving the block breaks all connections.
    """

    def __init__(
        self,
        profile: Profile,
        target: tuple[str, int],
        listen_port: int = 0,
        host: str = "127.0.0.1",
        seed: int = 0,
        on_drop: Callable[[float], None] | None = None,
    ) -> None:
        self.host = host
        self.port = listen_port
        self._target = target
        self._link = Link(profile, seed, on_drop)
        self._bridges: list[Bridge] = []
        self._handshaking: list[End] = []  # These server ends have no socket yet.
        self._connecting: set[asyncio.Task[None]] = set()
        self._timer: asyncio.TimerHandle | None = None

    @property
    def bytes_up(self) -> int:
        """TCP payload that has crossed from clients to the target."""
        return self._link.bytes_up

    @property
    def bytes_down(self) -> int:
        """TCP payload that has crossed from the target to clients."""
        return self._link.bytes_down

    def cut(self, seconds: float = 0.0, *, silent: bool = False) -> None:
        """Break every connection before returning, and stay down for so long.

        After a silent drop the sockets stay open, but carry nothing again.
        """

        async def cut_now() -> None:
            self._update()
            self._link.cut(seconds, silent=silent)
            self._update()

        asyncio.run_coroutine_threadsafe(cut_now(), self._loop).result()

    def __enter__(self) -> Self:
        listener = _listen(self.host, self.port)
        self.port = listener.getsockname()[1]
        self._started = time.monotonic()
        # A selector loop is what Linux and macOS use anyway; with it Windows behaves the same.
        self._loop = asyncio.SelectorEventLoop()
        self._stop = asyncio.Event()
        self._thread = threading.Thread(target=self._run, args=(listener,), daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    def _run(self, listener: socket.socket) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(listener))

    async def _serve(self, listener: socket.socket) -> None:
        server = await self._loop.create_server(self._accept, sock=listener)
        self._update()
        await self._stop.wait()
        server.close()
        self._update()

    def _accept(self) -> Bridge:
        self._update()
        client, server = self._link.connect()
        self._handshaking.append(server)
        return self._bridge(client)

    def _bridge(self, end: End) -> Bridge:
        self._bridges.append(Bridge(end, self._update))
        return self._bridges[-1]

    async def _connect(self, bridge: Bridge) -> None:
        try:
            await self._loop.create_connection(lambda: bridge, *self._target)
        except (OSError, UnicodeError):  # The latter is how a malformed host name fails.
            bridge.connection_lost(None)

    def _update(self) -> None:
        """Bring the model up to the present and the sockets up to the model."""
        if self._timer:
            self._timer.cancel()
        if self._stop.is_set():
            for bridge in self._bridges:
                if bridge.transport:
                    bridge.transport.abort()
            return
        self._link.run_until(time.monotonic() - self._started)
        self._connect_established()
        for bridge in self._bridges:
            bridge.flush()
        self._bridges = [bridge for bridge in self._bridges if not bridge.finished]
        if self._link.next_event < math.inf:
            wait = self._started + self._link.next_event - time.monotonic()
            self._timer = self._loop.call_later(wait, self._update)

    def _connect_established(self) -> None:
        # The target sees a connection only after the handshake, so its timeouts start on time.
        self._handshaking = [end for end in self._handshaking if not (end.lost or end.silenced)]
        for end in list(self._handshaking):
            if end.established:
                self._handshaking.remove(end)
                task = self._loop.create_task(self._connect(self._bridge(end)))
                self._connecting.add(task)  # The loop holds its tasks only weakly.
                task.add_done_callback(self._connecting.discard)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if not 0 <= port <= 65_535:
        raise InputError(f"there is no port {port}; choose one up to 65535")
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            message = f"port {port} is in use; stop what listens there or choose another"
        else:
            message = f"cannot listen on {host}:{port} ({error.strerror}); choose another address"
        raise InputError(message) from error

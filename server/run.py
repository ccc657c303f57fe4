"""Run the application on uvicorn, set for slow links."""

import asyncio
import logging
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Self

import uvicorn
from fastapi import FastAPI

from skydrip.imaging.errors import InputError

from .app import create_app
from .errors import UnavailableError
from .http.accounts import Accounts
from .http.connections import allow_open_files, bounded_protocol
from .library.library import Library
from .logs import start_logging
from .settings import Settings

LOOPBACK = "127.0.0.1"
LARGEST_MESSAGE = 64 << 10  # That a client may send on a WebSocket.
# Counted from when an answer enters the socket's buffer, which may hold minutes of a slow link.
KEEP_ALIVE_SECONDS = 300
GRACE_SECONDS = 1  # On a stop, connections are cut after this, and their tasks after twice this.
_SPARE_CONNECTIONS = 16


class AppServer(uvicorn.Server):
    """Holds its port and its application from its creation. `on_listening` runs once it serves."""

    def __init__(
        self,
        create: Callable[[], FastAPI],
        host: str,
        port: int,
        on_listening: Callable[[Self], None],
    ) -> None:
        # The port comes first: a start that fails must not use up the one showing of a new token.
        self._listener = _listen(host, port)
        try:
            self.app = create()
        except BaseException:
            self._listener.close()
            raise
        self.port: int = self._listener.getsockname()[1]
        self.url = f"http://[{host}]:{self.port}" if ":" in host else f"http://{host}:{self.port}"
        self._announce: Callable[[], None] = lambda: on_listening(self)
        super().__init__(self._configure())

    def run_until_stopped(self) -> None:
        with self._listener:
            self.run([self._listener])

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._announce()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # A slow client could take minutes to drain. It loses little, since it can resume.
        asyncio.get_running_loop().call_later(GRACE_SECONDS, self._cut_connections)
        await super().shutdown(sockets)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """A signal is an ordinary stop, which uvicorn would follow by raising the signal again."""
        self.should_exit = True

    def _configure(self) -> uvicorn.Config:
        return _configure(self.app)

    def _cut_connections(self) -> None:
        for connection in list(self.server_state.connections):
            connection.transport.abort()


class Server(AppServer):
    """The picture server, on its data folder."""

    def __init__(
        self, settings: Settings, host: str, port: int, on_listening: Callable[[Self], None]
    ) -> None:
        super().__init__(lambda: create_app(settings), host, port, on_listening)
        self.library: Library = self.app.state.library
        self.accounts: Accounts = self.app.state.accounts
        self._drain_until = 0.0

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Ctrl-C, or a second signal, does not wait for uploads."""
        patient = sig == signal.SIGTERM and not self.should_exit
        self._drain_until = time.monotonic() + patient * self.library.settings.drain_seconds
        super().handle_exit(sig, frame)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for listener in self.servers:
            listener.close()
        while self.app.state.uploads.under_way and time.monotonic() < self._drain_until:  # noqa: ASYNC110
            await asyncio.sleep(0.1)
        await super().shutdown(sockets)

    def _configure(self) -> uvicorn.Config:
        config, settings = super()._configure(), self.app.state.settings
        # Room for idle connections, and for those that are being told that the server is full.
        most = 2 * settings.max_connections + _SPARE_CONNECTIONS
        allow_open_files(most)
        config.http = bounded_protocol(most)
        config.proxy_headers, config.forwarded_allow_ips = True, settings.proxies
        return config


def serve(settings: Settings, host: str, port: int, on_listening: Callable[[Server], None]) -> None:
    """Serve until Ctrl-C or SIGTERM. Port 0 takes any."""
    start_logging(settings)
    Server(settings, host, port, on_listening).run_until_stopped()


class BackgroundServer(Server):
    """The same server on loopback, in a thread: use `with`, or `start` and `stop`, once."""

    def __init__(self, settings: Settings, port: int = 0) -> None:
        self._settled = threading.Event()
        super().__init__(settings, LOOPBACK, port, lambda _: self._settled.set())
        self._thread = threading.Thread(target=self._work, name="skydrip-server", daemon=True)

    def start(self) -> None:
        self._thread.start()
        self._settled.wait()
        if not self.started:
            raise UnavailableError("the server did not start; see the log above")

    def stop(self) -> None:
        self.should_exit = True
        self._thread.join()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _work(self) -> None:
        try:
            self.run_until_stopped()
        finally:
            self._settled.set()


def _configure(app: FastAPI) -> uvicorn.Config:
    logging.getLogger("uvicorn.error").addFilter(_is_not_cancellation)
    return uvicorn.Config(
        app,
        loop="asyncio",
        http="h11",
        lifespan="on",
        ws="websockets-sansio",
        ws_max_size=LARGEST_MESSAGE,
        ws_ping_interval=None,  # A ping waits behind queued data, and so misses any deadline.
        ws_ping_timeout=None,
        ws_per_message_deflate=False,  # Packets are range coded already.
        server_header=False,
        date_header=False,
        proxy_headers=False,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=2 * GRACE_SECONDS,
        log_config=None,
        log_level=logging.WARNING,
        access_log=False,
    )


def _is_not_cancellation(record: logging.LogRecord) -> bool:
    """A task that a stop cuts short deserves no traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65_535:
        raise InputError(f"there is no port {port}; choose from 1 to 65535, or 0 for any")
    try:
        choices = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"the host {host!r} is unknown; give an address of this machine, such as {LOOPBACK}"
        ) from error
    family, *_, address = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
    # asyncio turns off Nagle's delay only on sockets that name their protocol.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if os.name == "posix":  # On Windows this would let two servers take one port.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        # With no pings, only the system's rare probes notice a peer that has vanished.
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        listener.bind(address)
        listener.listen()
    except OSError as error:
        listener.close()
        raise UnavailableError(
            f"cannot listen on {host} port {port} ({error.strerror}); "
            "choose another --port or --host"
        ) from error
    return listener

"""Runs the picture server, in the foreground or in a thread."""

import asyncio
import signal
import socket
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Self

import uvicorn

from .app import create_app
from .errors import UnavailableError
from .http.accounts import Accounts
from .http.base import LOOPBACK, AppServer
from .http.connections import allow_open_files, bounded_protocol
from .library.library import Library
from .logs import start_logging
from .settings import Settings

_SPARE_CONNECTIONS = 16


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
        """Stop. Only a first SIGTERM waits for uploads; Ctrl-C or a second signal does not."""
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
        # Leave room for idle connections, and for those being told that the server is full.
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
    """The same server on loopback, in a thread. Use it once, by `with` or by `start` and `stop`."""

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

"""Joins real sockets to the simulated link."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import cast

from .end import End

# Past this backlog a socket is no longer read, which passes the back-pressure on to its sender.
PAUSE_BACKLOG = 4_096


class Bridge(asyncio.Protocol):
    """Joins a real socket to one end of a simulated connection."""

    def __init__(self, end: End, update: Callable[[], None]) -> None:
        self.end = end
        self.transport: asyncio.Transport | None = None
        self.finished = False
        self._update = update  # It brings the link up to the present and flushes every bridge.
        self._writable = True

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._update()

    def data_received(self, data: bytes) -> None:
        self.act(lambda: self.end.send(data))

    def eof_received(self) -> bool:
        self.act(self.end.shutdown)
        # The other direction stays open, unless no close could ever come to free the socket.
        return not self.end.silenced

    def connection_lost(self, exc: Exception | None) -> None:
        self.transport = None
        self.finished = True
        self.act(self.end.close)

    def pause_writing(self) -> None:
        self._writable = False

    def resume_writing(self) -> None:
        self._writable = True
        self._update()

    def act(self, action: Callable[[], None]) -> None:
        """Do something to the end at the present time, and set the timer for what follows."""
        self._update()
        action()
        self._update()

    def flush(self) -> None:
        """Pass on to the socket whatever has happened at the end."""
        transport, end = self.transport, self.end
        if transport is None or transport.is_closing():
            return
        if self._writable and (data := end.receive()):
            transport.write(data)
        if end.lost:
            transport.abort()
        elif end.closed:
            transport.close()
        else:
            if end.at_eof:
                with contextlib.suppress(OSError):  # A reset socket reports itself when next used.
                    transport.write_eof()
            if end.backlog > PAUSE_BACKLOG:
                transport.pause_reading()
            else:
                transport.resume_reading()

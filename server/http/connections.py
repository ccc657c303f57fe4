"""Limits on connections that have no request under way, which the middleware never sees."""

import asyncio
import contextlib
import sys

from uvicorn.protocols.http.h11_impl import H11Protocol

_SPARE_FILES = 256


def bounded_protocol(most: int) -> type[H11Protocol]:
    """Add to uvicorn's protocol a deadline for a request's head, and a limit on connections."""

    class Bounded(H11Protocol):
        _deadline: asyncio.TimerHandle | None = None

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._await_head()
            if len(self.connections) > most:
                transport.abort()

        def on_response_complete(self) -> None:
            self._await_head()
            super().on_response_complete()

        def connection_lost(self, exc: Exception | None) -> None:
            if self._deadline:
                self._deadline.cancel()
            super().connection_lost(exc)

        def _await_head(self) -> None:
            if self._deadline:
                self._deadline.cancel()
            self._deadline = self.loop.call_later(self.timeout_keep_alive, self._close_if_idle)

        def _close_if_idle(self) -> None:
            upgraded = self not in self.connections
            if not upgraded and (self.cycle is None or self.cycle.response_complete):
                self.transport.close()

    return Bounded


def allow_open_files(connections: int) -> None:
    """Raise the limit on open files. The usual 1,024 would be reached long before our own limit."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = connections + _SPARE_FILES
        wanted = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        if 0 <= soft < wanted:
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))

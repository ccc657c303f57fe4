"""An application without routes, and uvicorn set for slow links.

The picture server and the gateway of `skydrip view` both build on these. A slim install runs the
gateway, so this module must not import the catalog, the store or the metrics.
"""

import asyncio
import logging
import os
import socket
from collections.abc import Callable, Mapping
from http import HTTPStatus
from types import FrameType
from typing import Self

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.types import Lifespan

from skydrip.imaging.errors import InputError, SkydripError

from ..errors import UnavailableError, bug, failure_response

API_VERSION = "1"
LOOPBACK = "127.0.0.1"
LARGEST_MESSAGE = 64 << 10  # This limits the bytes of a client's WebSocket message.
# This counts from when an answer enters the socket's buffer, which may hold minutes of a slow link.
KEEP_ALIVE_SECONDS = 300
GRACE_SECONDS = 1  # On a stop, connections are cut after this, and their tasks after twice this.

_ROUTING_FAILURES: dict[int, str] = {
    HTTPStatus.NOT_FOUND: "nothing is at this path; use /images/NAME, with no slash in NAME",
    HTTPStatus.METHOD_NOT_ALLOWED: "this path does not take that method; see /openapi.json",
}


def bare_app(lifespan: Lifespan[FastAPI], described: bool = False) -> FastAPI:
    """Make an application without routes, which answers each failure with one line in JSON."""
    return FastAPI(
        title="Skydrip",
        summary="Progressive weather pictures over very slow links",
        version=API_VERSION,
        docs_url=None,  # Both pages load scripts from other hosts.
        redoc_url=None,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        lifespan=lifespan,
        openapi_url="/openapi.json" if described else None,
        exception_handlers={
            SkydripError: _on_failure,
            HTTPException: _on_routing_failure,
            RequestValidationError: _on_bad_parameter,
            Exception: _on_bug,
        },
    )


class AppServer(uvicorn.Server):
    """A server that takes its port and creates its application at once.

    It calls `on_listening` when it starts to serve.
    """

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
        """Treat a signal as an ordinary stop. uvicorn would raise it again afterwards."""
        self.should_exit = True

    def _configure(self) -> uvicorn.Config:
        return _configure(self.app)

    def _cut_connections(self) -> None:
        for connection in list(self.server_state.connections):
            connection.transport.abort()


def _failure(status: int, message: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    return JSONResponse({"error": message}, status, headers)


async def _on_failure(_: Request, error: SkydripError) -> JSONResponse:
    return failure_response(error)


async def _on_routing_failure(_: Request, error: HTTPException) -> JSONResponse:
    message = _ROUTING_FAILURES.get(error.status_code, error.detail)
    return _failure(error.status_code, message, error.headers)


async def _on_bad_parameter(_: Request, error: RequestValidationError) -> JSONResponse:
    first = error.errors()[0]
    message = f"{first['loc'][-1]!r} cannot be used ({first['msg'].lower()}); see /openapi.json"
    return _failure(HTTPStatus.BAD_REQUEST, message)


async def _on_bug(_: Request, error: Exception) -> JSONResponse:
    return _failure(HTTPStatus.INTERNAL_SERVER_ERROR, str(bug(error)))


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

"""What every request passes through: limits, the token, byte counts, metrics and the log."""

import asyncio
import logging
import re
import time
from collections.abc import Iterable
from contextlib import nullcontext
from http import HTTPStatus

from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Send
from starlette.types import Scope as AsgiScope

from skydrip.imaging.errors import InputError, SkydripError

from ..db.tokens import Scope
from ..errors import failure_response
from .context import RequestContext

# A body's next piece may take this long, since a satellite link can be out for minutes.
STALL_SECONDS = 300

# The viewer's files, and what a load balancer or a newcomer needs, are open to all. Every other
# path needs a scope.
_OPEN = re.compile(r"/(healthz|readyz|login|openapi\.json|[\w.-]+\.js)?")
_STATUS_LINE, _UPGRADE_HEAD = 17, 129  # These sizes are in bytes.

log = logging.getLogger(__name__)


class AccessMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: AsgiScope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        connection, began = HTTPConnection(scope), time.monotonic()
        context = scope["request_context"] = RequestContext(connection)
        target = len(scope["raw_path"]) + len(scope["query_string"])
        context.charge(up=target + _head_size(scope["headers"]))
        meter, state = _Meter(context, scope, receive, send), connection.app.state
        # A full server is still alive, and must not be restarted for it.
        unlimited = scope["path"] == "/healthz"
        try:
            with nullcontext() if unlimited else state.limits.admitting(context.source):
                if scope["type"] == "websocket":
                    context.check_origin()
                if needed := _needed(scope):
                    await context.require(needed)
                await self._app(scope, meter.receive, meter.send)
        except SkydripError as error:
            context.note(error)
            if not context.status:
                await failure_response(error)(scope, receive, meter.send)
        finally:
            context.refund()
            _record(connection, context, time.monotonic() - began)


class _Meter:
    """Counts the bytes that cross the link, with HTTP heads and WebSocket framing."""

    def __init__(
        self, context: RequestContext, scope: AsgiScope, receive: Receive, send: Send
    ) -> None:
        self._context, self._scope, self._receive, self._send = context, scope, receive, send
        self._in_body = True
        self._refused = False  # This is set once a refusal has replaced the route's answer.

    async def receive(self) -> Message:
        try:
            async with asyncio.timeout(STALL_SECONDS) if self._in_body else nullcontext():
                message = await self._receive()
        except TimeoutError:
            raise InputError(f"nothing came for {STALL_SECONDS} s; send it again") from None
        self._in_body = message.get("more_body", False)
        if message["type"] == "websocket.receive":
            size = len(message.get("bytes") or message.get("text") or "")
            self._context.charge(up=size + _frame_size(size) + 4)  # A client's frames have a mask.
        elif size := len(message.get("body", b"")):
            try:
                await self._context.make_room(size)
            finally:
                self._context.charge(up=size)
            self._context.check()
        return message

    async def send(self, message: Message) -> None:
        """Send a message.

        An answer to a GET is charged here, unless its route has done so piece by piece.
        """
        is_read = message.get("status") == HTTPStatus.OK and self._scope.get("method") == "GET"
        if is_read and not self._context.paid:
            try:
                await self._context.pay(int(dict(message["headers"]).get(b"content-length", 0)))
            except SkydripError as error:
                self._context.note(error)
                self._refused = True
                await failure_response(error)(self._scope, self._receive, self._count_and_send)
        if not self._refused:
            await self._count_and_send(message)

    async def _count_and_send(self, message: Message) -> None:
        context = self._context
        if message["type"] == "websocket.send":
            size = len(message.get("bytes") or b"")
            context.charge(size + _frame_size(size))
        elif message["type"] == "websocket.accept":
            context.status = 101
            context.charge(_UPGRADE_HEAD)
        elif "status" in message:
            context.status = int(message["status"])
            context.charge(_head_size(message["headers"]))
        else:
            context.charge(len(message.get("body", b"")))
        await self._send(message)


def _needed(scope: AsgiScope) -> Scope | None:
    method, path = scope.get("method"), scope["path"]
    if method in ("PUT", "DELETE") or (method, path) == ("POST", "/images") or path == "/status":
        return Scope.WRITE
    return None if _OPEN.fullmatch(path) else Scope.READ


def _head_size(headers: Iterable[tuple[bytes, bytes]]) -> int:
    return _STATUS_LINE + sum(len(name) + len(value) + 4 for name, value in headers) + 2


def _frame_size(size: int) -> int:
    return 2 if size < 126 else 4 if size < 1 << 16 else 10


def _record(connection: HTTPConnection, context: RequestContext, seconds: float) -> None:
    """Count and log a request. Neither its query nor any header is logged, so no token can be."""
    scope, status = connection.scope, context.status or 500
    route = getattr(scope.get("route"), "path", "none")
    connection.app.state.metrics.requests.labels(route, status).inc()
    if log.isEnabledFor(logging.INFO) and scope["path"] not in ("/healthz", "/readyz"):
        fields = {
            "method": scope.get("method", "GET"),
            "path": scope["raw_path"][:200].decode("ascii", "replace"),
            "status": status,
            "address": context.address,
            "account": context.account and context.account.row.name,
            "down": context.down,
            "up": context.up,
            "seconds": round(seconds, 3),
            "error": context.error and str(context.error),
        }
        log.info(
            "request", extra={key: value for key, value in fields.items() if value is not None}
        )

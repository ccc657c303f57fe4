"""The exchange on one WebSocket. The event loop moves credit and packets, and threads code them."""

import asyncio
import contextlib
from collections.abc import Callable, Hashable
from functools import partial
from http import HTTPStatus
from typing import Any

from fastapi import WebSocket, WebSocketDisconnect
from starlette.requests import HTTPConnection

from skydrip.codec.coding.series import Series
from skydrip.imaging.errors import DamagedError, SkydripError, VersionError
from skydrip.protocol.lookahead import Coded, Lookahead
from skydrip.protocol.messages import Failure, Standing, Up, Watch, error_message, from_query
from skydrip.protocol.sender import Sender

from ..cpu_limit import check_cpu_limit
from ..errors import NotFoundError, status_of
from ..http.context import RequestContext
from ..library.library import Library
from ..lru import Cache
from ..runtime.encoder_pool import EncoderPool
from ..runtime.metrics import Metrics

_WAITING_MESSAGES = 8  # A client that sends more than these without reading has to wait.
_LINGER_SECONDS = 300  # An error has this long to get through whatever the link still holds.
_PACKET_SECONDS = 0.4  # Clients choose packets that take about this long on their link.
_TRANSIENT = HTTPStatus.GONE, HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE
_CHEAP_MESSAGES = bytes([Up.CREDIT]), bytes([Up.STOP])


async def open_sender(connection: HTTPConnection, name: str) -> Sender:
    state = connection.app.state
    series = await asyncio.to_thread(state.library.series, name)
    return Sender(series, state.predictions.get, state.answers.get, check_cpu_limit)


async def await_change(connection: HTTPConnection, name: str, watch: Watch) -> Series:
    """Return the series once it differs from what the client knows, or when the watch ends."""
    library: Library = connection.app.state.library
    if not watch.sees_change(series := await asyncio.to_thread(library.series, name)):
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(watch.seconds):
                await library.wait_for_change(name, series.total, series.gops[-1].identity)
    return await asyncio.to_thread(library.series, name)


async def vouch(connection: HTTPConnection, name: str, sender: Sender) -> list[bytes]:
    entry = await asyncio.to_thread(connection.app.state.library.entry, name)
    return sender.vouch(entry.time)


async def _await_standing(library: Library, name: str, served: Series, told: Standing) -> Standing:
    """Return how a series stands, once that is not what the client was told."""
    try:
        while True:
            now = await asyncio.to_thread(library.series, name)
            if (standing := Standing.of(served, now)) not in (told, Standing.CURRENT):
                return standing
            await library.wait_for_change(name, now.total, now.gops[-1].identity)
    except NotFoundError:
        return Standing.DELETED


class _PendingTask:
    """A task for a `subject`, which is cancelled if the subject changes."""

    def __init__(self, wake: asyncio.Event) -> None:
        self._wake = wake
        self._subject: object = None
        self._future: asyncio.Future[Any] | None = None

    def pending(self, subject: object) -> bool:
        if subject is not self._subject:
            self.drop()
        return self._future is not None

    def start(self, subject: object, future: "asyncio.Future[Any]") -> None:
        self._subject, self._future = subject, future
        future.add_done_callback(lambda _: self._wake.set())

    def result(self) -> Any:  # noqa: ANN401
        """Return the task's result, or None until it is done."""
        if (future := self._future) and future.done():
            self._future = None
            return future.result()
        return None

    def drop(self) -> None:
        if (future := self._future) and not future.cancel() and not future.cancelled():
            future.exception()  # asyncio would log an exception that nobody has fetched.
        self._future = self._subject = None


class StreamHandler:
    """The server's end of one WebSocket. It moves messages between the socket and a `Sender`."""

    def __init__(self, socket: WebSocket, name: str, notices: bool = False) -> None:
        self._socket, self._name, self._context = socket, name, RequestContext.of(socket)
        self._encoders: EncoderPool = socket.app.state.encoders
        self._answers: Cache[Coded] = socket.app.state.answers
        self._inbox: asyncio.Queue[bytes | None] = asyncio.Queue(_WAITING_MESSAGES)
        self._wake = asyncio.Event()
        self._coding, self._watching = _PendingTask(self._wake), _PendingTask(self._wake)
        self._notices, self._noticing = notices, _PendingTask(self._wake)
        self._told = Standing.CURRENT
        self._listening: asyncio.Task[None]  # It ends when the client leaves.

    async def run(self, query: str) -> None:
        await self._socket.accept()
        self._listening = asyncio.create_task(self._listen())
        try:
            try:
                await self._exchange(from_query(query) if query else None)
            except SkydripError as error:
                self._context.note(error)
                await self._socket.send_bytes(error_message(_failure(error), str(error)))
                await self._linger()
        except (WebSocketDisconnect, TimeoutError):
            pass
        finally:
            self._listening.cancel()

    async def _linger(self) -> None:
        """Closing first could reset the connection before the client has read why it is over."""
        async with asyncio.timeout(_LINGER_SECONDS):
            while await self._inbox.get() is not None:
                pass

    async def _listen(self) -> None:
        while (event := await self._socket.receive())["type"] == "websocket.receive":
            await self._inbox.put(event.get("bytes") or b"")  # Text counts as a damaged message.
            self._wake.set()
        await self._inbox.put(None)
        self._wake.set()

    async def _exchange(self, first: bytes | None) -> None:
        sender = await open_sender(self._socket, self._name)
        try:
            await self._vouch(sender)
            if first is not None:
                await self._send(await self._code(partial(sender.receive, first)))
            while True:
                self._wake.clear()
                await self._send(self._notice(sender))
                if self._told in (Standing.REPLACED, Standing.DELETED):
                    self._coding.drop()
                    await self._linger()
                    return
                while not self._inbox.empty():
                    if (message := self._inbox.get_nowait()) is None:
                        return
                    await self._send(await self._handle(sender, message))
                    self._wake.set()  # The message may have begun or ended a watch.
                if replies := await self._watch_replies(sender) or await self._packets(sender):
                    await self._send(replies)
                elif self._inbox.empty():
                    await self._wake.wait()
        finally:
            self._coding.drop()
            self._watching.drop()
            self._noticing.drop()

    async def _handle(self, sender: Sender, message: bytes) -> list[bytes]:
        if message.startswith(_CHEAP_MESSAGES):
            return sender.receive(message)
        self._context.count_request()
        self._coding.drop()
        return await self._code(partial(sender.receive, message))

    async def _code(self, job: Callable[[], list[bytes]]) -> list[bytes]:
        coding = self._encoders.run(job)
        either: list[asyncio.Future[Any]] = [coding, self._listening]
        try:
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if not coding.done():
                raise WebSocketDisconnect
            return coding.result()
        finally:
            coding.cancel()

    async def _vouch(self, sender: Sender) -> None:
        if self._notices:
            self._told = Standing.CURRENT
            await self._send(await vouch(self._socket, self._name, sender))

    def _notice(self, sender: Sender) -> list[bytes]:
        # A watch is answered with NEWS, which says more than a notice.
        served = sender.series if self._notices and not sender.watch else None
        if not self._noticing.pending(served) and served:
            change = _await_standing(self._socket.app.state.library, self._name, served, self._told)
            self._noticing.start(served, asyncio.create_task(change))
        if (standing := self._noticing.result()) is None:
            return []
        self._told = standing
        self._wake.set()  # The next round waits for a further change.
        return sender.warn(standing)

    async def _watch_replies(self, sender: Sender) -> list[bytes]:
        if not self._watching.pending(watch := sender.watch) and watch:
            change = await_change(self._socket, self._name, watch)
            self._watching.start(watch, asyncio.create_task(change))
        if (series := self._watching.result()) is None:
            return []
        if Standing.of(sender.series, series) != Standing.CURRENT:
            await self._vouch(sender)
        return sender.tell(series)

    async def _packets(self, sender: Sender) -> list[bytes]:
        self._look_ahead(sender.ahead)
        replies = sender.hand_out()
        if not replies and sender.ready and not sender.ahead:
            return await self._code(sender.produce)
        return replies

    def _look_ahead(self, ahead: Lookahead | None) -> None:
        if self._coding.pending(ahead) and ahead and (coded := self._coding.result()):
            ahead.add(coded)
        metrics = self._socket.app.state.metrics
        while ahead and not self._coding.pending(ahead) and (run := ahead.due):
            if coded := self._answers.peek(key := run.key):
                metrics.runs_shared.inc()
                ahead.add(coded)
            else:
                code = partial(run.code, check_cpu_limit)
                job = partial(_code_unless_known, self._answers, key, code, metrics)
                self._coding.start(
                    ahead, self._encoders.run(job, _PACKET_SECONDS * len(ahead.steps))
                )

    async def _send(self, replies: list[bytes]) -> None:
        for reply in replies:
            await self._context.pay(len(reply))
            await self._socket.send_bytes(reply)
            await asyncio.sleep(0)  # Notice a lost client, or each further write logs a warning.


def _code_unless_known(
    answers: Cache[Coded], key: Hashable, code: Callable[[], Coded], metrics: Metrics
) -> Coded:
    """Code a run of packets, unless another client's job came first in the queue and did so."""
    (metrics.runs_shared if answers.peek(key) else metrics.runs_coded).inc()
    return answers.get(key, code)


def _failure(error: SkydripError) -> Failure:
    if (status := status_of(error)) in _TRANSIENT:
        return Failure.TRANSIENT
    if status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        return Failure.OTHER
    if isinstance(error, VersionError):
        return Failure.VERSION
    return Failure.DAMAGED if isinstance(error, DamagedError) else Failure.INPUT

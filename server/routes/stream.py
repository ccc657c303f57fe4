"""The routes that stream a picture: a WebSocket, and the same exchange over plain HTTP."""

import logging
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response, WebSocket

from skydrip.codec.syntax.varint import with_length
from skydrip.protocol.messages import (
    LARGEST_REQUEST,
    PLAIN_PATH,
    SOCKET_PATH,
    Down,
    End,
    Up,
    end_message,
    from_query,
)
from skydrip.protocol.sender import LARGEST_PLAIN_ANSWER

from ..errors import ForbiddenError
from ..http.bodies import small_body, while_connected
from ..http.context import RequestContext
from ..runtime.encoder_pool import EncoderPool
from .images import BINARY, FAILURES
from .websocket import StreamHandler, await_change, open_sender, vouch

MEDIA_TYPE = "application/octet-stream"
_LONGEST_PLAIN_WATCH = 60  # A proxy may give up on a silence of more seconds than this.
_PACKETS = bytes([Down.PLANES]), bytes([Down.SAMPLES])

Notices = Annotated[bool, Query(description="Begin with a NOTICE, which has the upload's time")]

router = APIRouter(responses=FAILURES | BINARY)
# Text that is not UTF-8 is the client's fault, and not worth uvicorn's traceback.
logging.getLogger("uvicorn.error").addFilter(
    lambda record: not (record.exc_info and isinstance(record.exc_info[1], UnicodeDecodeError))
)


@router.websocket("/images/{name}" + SOCKET_PATH)
async def stream_socket(socket: WebSocket, name: str, q: str = "", n: bool = False) -> None:
    await StreamHandler(socket, name, notices=n).run(q)


@router.get("/images/{name}" + PLAIN_PATH, response_class=Response)
async def stream_by_query(request: Request, name: str, q: str, n: Notices = False) -> Response:
    """Answer one request of the stream protocol, given in base64url, without a WebSocket."""
    return await _answer_once(request, name, from_query(q), n)


@router.post(
    "/images/{name}" + PLAIN_PATH,
    response_class=Response,
    openapi_extra={"requestBody": BINARY[200]},
)
async def stream_by_body(request: Request, name: str, n: Notices = False) -> Response:
    """Answer a request that is too long for a URL, and so is given as the body."""
    return await _answer_once(request, name, await small_body(request, LARGEST_REQUEST), n)


async def _answer_once(request: Request, name: str, message: bytes, notices: bool) -> Response:
    paid: list[bytes] = []
    try:
        await while_connected(request, _exchange(request, name, message, notices, paid))
    except ForbiddenError:
        if not any(each.startswith(_PACKETS) for each in paid):
            raise
        paid.append(end_message(End.CREDIT))  # The client's next request is told the cause.
    answer = b"".join(map(with_length, paid))
    # The name may stand for another picture tomorrow.
    return Response(answer, media_type=MEDIA_TYPE, headers={"cache-control": "no-cache"})


async def _exchange(
    request: Request, name: str, message: bytes, notices: bool, paid: list[bytes]
) -> None:
    """Add to `paid` each reply that the quota has room for, which other requests may share."""
    sender, context = await open_sender(request, name), RequestContext.of(request)
    encoders: EncoderPool = request.app.state.encoders

    async def add(replies: list[bytes]) -> None:
        for reply in replies:
            if not reply.startswith(bytes([Down.END])):  # It may say that the view is done.
                await context.pay(len(with_length(reply)))
            paid.append(reply)

    left = context.account and context.account.left
    most = min(LARGEST_PLAIN_ANSWER, max(1, left or LARGEST_PLAIN_ANSWER))
    if notices and not message.startswith(bytes([Up.WATCH])):
        await add(await vouch(request, name, sender))
    batches = sender.batches_once(message, most)
    # Each batch queues anew, so that a long answer keeps no coder's memory while it waits.
    while (batch := await encoders.run(lambda: next(batches, None))) is not None:
        await add(batch)
    if watch := sender.watch:
        watch = watch._replace(seconds=min(watch.seconds, _LONGEST_PLAIN_WATCH))
        series = await await_change(request, name, watch)
        await add(await vouch(request, name, sender) if notices else [])
        await add(sender.tell(series))

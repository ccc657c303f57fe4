"""The answer to a request that came by mail, from a library or over REST."""

import asyncio
import time
from functools import partial
from http import HTTPStatus

from fastapi import APIRouter, Request, Response

from skydrip.codec.planning.predicted import PredictionCache
from skydrip.imaging.errors import InputError, SkydripError
from skydrip.protocol.lookahead import BATCH
from skydrip.protocol.mail.answer import Answer
from skydrip.protocol.mail.composer import answer_ask
from skydrip.protocol.mail.request import Ask, asks_in
from skydrip.protocol.messages import LARGEST_REQUEST, MAIL_PATH

from ..cpu_limit import renew_cpu_limit
from ..errors import NotFoundError, status_of
from ..http.bodies import small_body, while_connected
from ..http.context import RequestContext
from ..library.library import Library
from ..runtime.encoder_pool import MOST_PAUSED, EncoderPool
from .images import BINARY, FAILURES

_LARGEST_TEXT = 2 * LARGEST_REQUEST
_SENDER_FAULTS = HTTPStatus.BAD_REQUEST, HTTPStatus.REQUEST_ENTITY_TOO_LARGE

router = APIRouter(responses=FAILURES | BINARY)


class Slots:
    """Limits the answers under way, since each keeps its coder's memory between turns.

    Short answers have slots of their own, so they never wait for long ones to end.
    """

    def __init__(self) -> None:
        self._short, self._long = (asyncio.Semaphore(MOST_PAUSED // 4) for _ in range(2))

    def of(self, ask: Ask) -> asyncio.Semaphore:
        return self._short if ask.max_bytes <= BATCH else self._long


def answer_from(library: Library, ask: Ask, predictions: PredictionCache) -> bytes:
    """Code the answer's file.

    A fault that only the sender can mend is explained in the answer. A fault of the server's
    raises.
    """
    try:
        series = library.series(ask.topic.name)
        answer = answer_ask(series, ask, time.time(), predictions, renew_cpu_limit)
    except NotFoundError:
        answer = Answer.refusing(ask, "the server has no picture of that name; check the name")
    except SkydripError as error:
        if status_of(error) not in _SENDER_FAULTS:
            raise
        answer = Answer.refusing(ask, str(error))
    return answer.to_file(ask.as_text)


@router.post(
    "/images/{name}" + MAIL_PATH,
    response_class=Response,
    openapi_extra={"requestBody": BINARY[200]},
)
async def answer_mail(request: Request, name: str) -> Response:
    """Answer the lines from `skydrip ask`, given as the body, with a file for `skydrip receive`."""
    text, state = await small_body(request, _LARGEST_TEXT), request.app.state
    encoders: EncoderPool = state.encoders

    async def code() -> bytes:
        ask, *others = await encoders.run(partial(asks_in, text))
        if others or ask.topic.name != name:
            raise InputError("the text asks for something else; send one request, for this name")
        async with state.mail_slots.of(ask):
            return await encoders.run(
                partial(answer_from, state.library, ask, state.predictions.get)
            )

    answer = await while_connected(request, code())
    await RequestContext.of(request).pay(len(answer), whole=True)
    return Response(answer, media_type="application/octet-stream")

"""The mail target. Its first byte chooses a whole message, a request's bytes, or an answer's."""

import shutil
import zlib
from contextlib import suppress
from itertools import product

from skydrip.client.mail.mail import Received
from skydrip.codec.syntax.varint import Reader, varints, with_length
from skydrip.imaging.errors import DamagedError, SkydripError
from skydrip.protocol.mail.answer import MAGIC, Answer, answers_in
from skydrip.protocol.mail.request import Ask, asks_in
from skydrip.server.lru import Cache
from skydrip.server.routes.mail import answer_from
from tests.protocol.mail.test_armour import MANGLED
from tests.support.post import Boat

from .subjects import MOST_SAMPLES, VIEWS, library, scratch

MESSAGE, REQUEST, ANSWER = range(3)
_BUDGET = 700


def read_mail(data):
    kind, body = sum(data[:1]) % 3, data[1:]
    if kind == MESSAGE:
        with suppress(SkydripError):
            answers_in(body)
        asks_in(body)
    elif kind == REQUEST:
        ask = Ask.from_bytes(body)
        ask = ask._replace(max_bytes=min(ask.max_bytes, _BUDGET))
        file = answer_from(library(), ask, Cache(1 << 27).get)
        (answer,) = answers_in(file)
        assert not answer.flaw
        assert answer.refusal or len(file) <= ask.max_bytes
    else:
        _receive(Answer.from_bytes(_sealed(body)))


def _sealed(data):
    """Put the checks of an answer's heads right."""
    reader = Reader(data, "the input")
    out = reader.take(len(MAGIC) + 1)
    with suppress(DamagedError):
        for has_packets in (False, *[True] * 8):
            head = reader.take(reader.number())
            reader.take(4)
            out += with_length(head) + zlib.crc32(head).to_bytes(4, "little")
            start = reader.offset
            while has_packets and (length := reader.number()) > 1:
                reader.take(length // 2)
            out += data[start : reader.offset]
    return out + data[len(out) :]


def _receive(answer):
    headers = (piece.header for piece in answer.pieces if piece.header)
    if any(header.components * header.bounds.area > MOST_SAMPLES for header in headers):
        raise SkydripError("too large to be quick")
    shutil.rmtree(cache := scratch() / "cache", ignore_errors=True)
    rendering = Received(answer, cache).rendering
    assert rendering.picture() or rendering.max_error is None


def mails():
    choices = [(view, None) for view in VIEWS[1:5]] + [(VIEWS[0], (170, -30, -120, 30))]
    for number, (name, (view, bbox)) in enumerate(
        product(("still", "chart", "loop", "feed"), choices)
    ):
        boat = Boat(library(), scratch() / f"boat-{number}", name)
        with suppress(SkydripError):  # Not every picture has a place on the Earth.
            boat.receive(file := boat.order(view, 500, bbox=bbox))
            text = boat.ask(view, _BUDGET, bbox=bbox).encode()
            yield varints(ANSWER) + file
            yield varints(REQUEST) + asks_in(text)[0].to_bytes()
            yield varints(MESSAGE) + text
    for mail in MANGLED.values():
        yield varints(MESSAGE) + (mail.encode() if isinstance(mail, str) else mail)

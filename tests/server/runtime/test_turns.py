"""Long jobs take turns with short ones, and stop when nobody waits for them."""

import asyncio
import threading
import time
from contextlib import ExitStack, closing

import pytest
from websockets.sync.client import connect

from skydrip.client import View, get
from skydrip.client.mail import mail
from skydrip.codec.coding.packets import Encoder
from skydrip.protocol.mail.answer import answers_in
from skydrip.protocol.mail.request import asks_in
from skydrip.protocol.messages import Request, to_query
from skydrip.server.cpu_limit import check_cpu_limit
from skydrip.server.lru import Cache
from skydrip.server.routes.mail import answer_from
from skydrip.server.runtime.encoder_pool import MOST_PAUSED, EncoderPool
from skydrip.server.runtime.metrics import Metrics
from skydrip.server.settings import Settings
from tests.support.loops import drifting, film
from tests.support.pictures import clouds
from tests.support.servers import PATIENCE, LiveServer, open_request, wait_until

EVERYTHING = Request(View(), 500, 1 << 40).to_bytes()
MOST_THREADS = 4


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with LiveServer(tmp_path_factory.mktemp("server")) as server:
        server.picture = server.upload("sky", clouds(40, 50))
        server.upload("endless", clouds(60, 80))
        server.library.add("film", film(drifting(20, 24, 32)))
        yield server


@pytest.fixture
def endless(server, monkeypatch):
    """The threads that are coding one picture, whose first packet never ends."""
    threads, packet = set(), Encoder.packet

    def read_for_ever(encoder, *arguments):
        if encoder.position.holdings.header.width != 80:
            return packet(encoder, *arguments)
        picture = server.library.open("endless")
        threads.add(threading.get_ident())
        try:
            while True:
                picture.block(0, 0)
        finally:
            threads.remove(threading.get_ident())

    monkeypatch.setattr(Encoder, "packet", read_for_ever)
    monkeypatch.setattr("skydrip.server.runtime.encoder_pool.TURN_SECONDS", 0.002)
    return threads


def by_mail(server, cache):
    text = mail.ask("endless", max_bytes=500_000, cache=cache).encode()
    connection = open_request(server.port, "POST /images/endless/m", {"Content-Length": len(text)})
    connection.sendall(text)
    return connection


def by_plain_http(server, _):
    return open_request(server.port, f"GET /images/endless/p?q={to_query(EVERYTHING)}", {})


def by_socket(server, _):
    url = f"ws://127.0.0.1:{server.port}/images/endless/s?q={to_query(EVERYTHING)}"
    return connect(url, proxy=None, close_timeout=0.1)


@pytest.mark.parametrize("way", [by_mail, by_plain_http, by_socket])
def test_long_requests_hold_up_nobody_and_stop_when_their_clients_leave(
    server, endless, way, tmp_path
):
    with ExitStack() as stack:
        for _ in range(MOST_THREADS):
            stack.enter_context(way(server, tmp_path))
        wait_until(lambda: len(endless) == MOST_THREADS)
        assert get(server.picture, cache=tmp_path).exact
        assert server.request("GET", "/images/sky/point?x=1&y=1").is_success
        short = mail.ask("sky", cache=tmp_path / "boat")
        assert answers_in(server.request("POST", "/images/sky/m", content=short).content)[0].pieces
        assert len(endless) == MOST_THREADS
        coded = server.app.state.metrics.coding_seconds._value.get
        before = coded()
    wait_until(lambda: not endless)
    assert coded() - before < server.settings.max_work_seconds / 2  # It was not the cap.


def test_an_answer_that_is_coded_in_turns_has_the_same_bytes(server, monkeypatch, tmp_path):
    monkeypatch.setattr("skydrip.server.runtime.encoder_pool.TURN_SECONDS", 0)
    monkeypatch.setattr("skydrip.protocol.mail.composer.stamp_after", lambda *_: 1)
    text = mail.ask("film", View(frames=(None, None, 1)), max_bytes=3000, cache=tmp_path)
    whole = answer_from(server.library, asks_in(text.encode())[0], Cache(1 << 27).get)

    async def together():
        post = ("POST", "/images/film/m")
        return await asyncio.gather(
            *(asyncio.to_thread(server.request, *post, content=text) for _ in range(5))
        )

    assert {each.content for each in asyncio.run(together())} == {whole}


def test_jobs_under_way_are_bounded_and_all_end(monkeypatch, tmp_path):
    monkeypatch.setattr("skydrip.server.runtime.encoder_pool.TURN_SECONDS", 0)
    begun, peaks = set(), []

    def job():
        begun.add(own := object())
        for _ in range(5):
            time.sleep(0.001)
            check_cpu_limit()
            peaks.append(len(begun))
        begun.remove(own)

    async def run_all():
        with closing(EncoderPool(Settings(data=tmp_path), Metrics())) as encoders:
            await asyncio.wait_for(
                asyncio.gather(*(encoders.run(job) for _ in range(60))), PATIENCE
            )

    asyncio.run(run_all())
    assert MOST_THREADS < max(peaks) <= MOST_PAUSED + MOST_THREADS

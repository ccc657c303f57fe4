"""Notices of a change, which go only to a connection that asks for them."""

import time

import pytest
from websockets.sync.client import connect

from skydrip.codec.progression.view import View
from skydrip.codec.syntax.varint import Reader, varints
from skydrip.protocol.messages import Down, Request, Standing, Watch, credit_message, to_query
from tests.support.links import clouds
from tests.support.loops import scans
from tests.support.servers import PATIENCE

SKY = clouds(60, 80)
ONE_PACKET = to_query(Request(View(), 64, 1).to_bytes())


def opened(server, name, query="&n=1"):
    return connect(f"ws://127.0.0.1:{server.port}/images/{name}/s?q={ONE_PACKET}{query}")


def kinds(socket, count):
    return [socket.recv(PATIENCE)[0] for _ in range(count)]


def assert_silent(socket):
    with pytest.raises(TimeoutError):
        socket.recv(0.3)


@pytest.mark.parametrize("standing", [Standing.REPLACED, Standing.DELETED])
def test_a_change_is_told_at_once_and_no_packet_follows_it(server, standing):
    server.upload("news", SKY)
    with opened(server, "news") as socket:
        assert kinds(socket, 3) == [Down.NOTICE, Down.START_WITH_PICTURE, Down.PLANES]
        assert_silent(socket)
        if standing == Standing.DELETED:
            server.library.remove("news")
        else:
            server.upload("news", 255 - SKY)
        assert socket.recv(PATIENCE) == varints(Down.NOTICE, standing)
        socket.send(credit_message(10_000))
        assert_silent(socket)


def test_a_client_that_has_not_asked_gets_no_notice(server):
    server.upload("quiet", SKY)
    with opened(server, "quiet", "") as socket:
        assert kinds(socket, 2) == [Down.START_WITH_PICTURE, Down.PLANES]
        server.upload("quiet", 255 - SKY)
        assert_silent(socket)


def test_growth_is_told_once_until_a_watch_brings_the_connection_up_to_date(server):
    def append(number):
        server.library.add("feed", scans([SKY + number], [10 * number]), append=number > 0)

    grown = varints(Down.NOTICE, Standing.GROWN)
    append(0)
    with opened(server, "feed") as socket:
        kinds(socket, 3)
        append(1)
        assert socket.recv(PATIENCE) == grown
        append(2)
        assert_silent(socket)
        socket.send(Watch((None, None, 1)).to_bytes())
        assert kinds(socket, 2) == [Down.NOTICE, Down.NEWS]
        append(3)
        assert socket.recv(PATIENCE) == grown


def test_plain_http_begins_with_the_time_of_the_upload(server):
    body = server.request("GET", f"/images/sky/p?q={ONE_PACKET}&n=1").content
    notice = Reader(body[1 : 1 + body[0]], "the notice")
    assert (notice.byte(), notice.byte()) == (Down.NOTICE, Standing.CURRENT)
    assert 0 <= time.time() - notice.number() < 600

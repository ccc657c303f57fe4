"""The stream routes, spoken to directly."""

import contextlib
import random
import socket

import pytest
from websockets.exceptions import ConnectionClosedError
from websockets.sync.client import connect

from skydrip.client import get
from skydrip.codec.coding.series import Series
from skydrip.codec.progression.view import View
from skydrip.codec.syntax.varint import Reader, varints
from skydrip.protocol.lookahead import Run
from skydrip.protocol.messages import (
    LARGEST_REQUEST,
    Down,
    End,
    Failure,
    Limit,
    Request,
    end_message,
    to_query,
)
from skydrip.protocol.sender import LARGEST_PLAIN_ANSWER, Sender
from skydrip.server.http.base import LARGEST_MESSAGE
from tests.support.links import clouds, original
from tests.support.picture_files import assert_identical, noise
from tests.support.servers import PATIENCE, LiveServer, open_request, packs, wait_until

OUR_END = "websockets.client"
SKY = clouds(60, 80)
IDENTITY = original(SKY)[1]
EVERYTHING = Request(View(), 500, 1 << 40).to_bytes()
BAD_REQUESTS = {
    "empty": (b"", Failure.DAMAGED),
    "unknown kind": (b"\x09", Failure.DAMAGED),
    "cut": (EVERYTHING[:-1], Failure.DAMAGED),
    "packet size": (Request(View(), 1, 100).to_bytes(), Failure.DAMAGED),
    "held ranges": (
        Request(View(), 99, 99, None, IDENTITY, b"\0\x7f\x7f\1\1").to_bytes(),
        Failure.DAMAGED,
    ),
    "version": (b"\0\2" + EVERYTHING[2:], Failure.VERSION),
    "empty region": (varints(0, 1, 1, 99, 99, 5, 5, 0, 0), Failure.INPUT),
    "far region": (Request(View((80, 0, 1, 1)), 99, 99).to_bytes(), Failure.INPUT),
    "oversized": (bytes(LARGEST_REQUEST + 1), Failure.INPUT),
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with LiveServer(tmp_path_factory.mktemp("server")) as server:
        server.upload("sky", SKY)
        server.upload("large", noise((700, 700, 3)))
        yield server


@pytest.fixture(autouse=True)
def _no_traceback_in_the_log(caplog):
    yield
    assert {record.name for record in caplog.get_records("call") if record.exc_info} <= {OUR_END}


def dial(server, name="sky", query=""):
    url = f"ws://127.0.0.1:{server.port}/images/{name}/s{query}"
    return connect(url, proxy=None, ping_interval=None, close_timeout=0.1)


def answer(connection):
    messages = [connection.recv(PATIENCE)]
    while messages[-1][0] not in (Down.END, Down.ERROR):
        messages.append(connection.recv(PATIENCE))
    return messages


def split(body):
    reader = Reader(body, "the body")
    while reader.left:
        yield reader.take(reader.number())


def test_every_way_of_asking_gets_the_same_messages(server):
    expected = list(split(Sender(Series.of(*original(SKY))).answer_once(EVERYTHING)))
    query = f"?q={to_query(EVERYTHING)}"
    with dial(server, query=query) as connection:
        assert answer(connection) == expected
    with dial(server) as connection:
        connection.send(EVERYTHING)
        assert answer(connection) == expected
    for response in (
        server.request("GET", f"/images/sky/p{query}"),
        server.request("POST", "/images/sky/p", content=EVERYTHING),
    ):
        assert list(split(response.content)) == expected
        assert response.headers["cache-control"] == "no-cache"


def test_packets_that_are_coded_ahead_or_shared_are_those_that_would_be_coded_on_demand(server):
    series, dice = server.library.series("sky"), random.Random(1)
    for total in (None, *range(60, 1500, 97), 3000):
        view = dice.choice([View(), View((9, 5, 40, 50)), View(size=(30, 30))])
        request = Request(view, dice.choice([32, 176]), 1 << 40, total and Limit(total, 4))
        expected = list(split(Sender(series).answer_once(request.to_bytes())))
        for _ in range(2):
            with dial(server, query=f"?q={to_query(request.to_bytes())}") as connection:
                assert answer(connection) == expected


def test_second_client_of_a_view_costs_no_coding(server, monkeypatch):
    query = f"?q={to_query(Request(View((1, 2, 70, 50)), 99, 1 << 40).to_bytes())}"
    with dial(server, query=query) as connection:
        first = answer(connection)
    for step in ("lookahead.Encoder", "sender.Encoder"):
        monkeypatch.setattr(f"skydrip.protocol.{step}", None)
    monkeypatch.setattr("skydrip.codec.planning.opening.choose_plan", None)
    with dial(server, query=query) as connection:
        assert answer(connection) == first


@pytest.mark.parametrize(("message", "failure"), BAD_REQUESTS.values(), ids=BAD_REQUESTS)
def test_bad_request_gets_one_line_by_either_transport(server, message, failure):
    with dial(server) as connection:
        connection.send(message)
        (error,) = answer(connection)
    assert error[:2] == varints(Down.ERROR, failure)
    response = server.request("POST", "/images/sky/p", content=message)
    assert response.status_code == (413 if len(message) > LARGEST_REQUEST else 400)
    assert error[2:].decode().isprintable()
    assert response.json()["error"].isprintable()


def test_text_and_bad_base64_are_damaged_requests(server):
    with dial(server) as connection:
        connection.send("hello")
        assert answer(connection)[0][:2] == varints(Down.ERROR, Failure.DAMAGED)
    with dial(server, query="?q=A*%ff") as connection:
        assert b"base64url" in answer(connection)[0]
    for query in ("?q=A*%ff", "?q=", ""):
        assert server.request("GET", f"/images/sky/p{query}").status_code == 400


@pytest.mark.parametrize(
    ("message", "text"),
    [(bytes(LARGEST_MESSAGE + 1), False), (b"\xff", True)],
    ids=["huge", "text"],
)
def test_message_that_breaks_the_websocket_ends_only_its_connection(server, message, text):
    with dial(server) as connection:
        connection.send(message, text=text)
        with pytest.raises(ConnectionClosedError):
            connection.recv(PATIENCE)
    assert server.request("GET", "/healthz").status_code == 200


def test_random_changes_to_a_request_get_an_answer_or_a_refusal(server):
    dice, kinds = random.Random(0), set()
    good = Request(View((5, 5, 40, 30), (20, 20), 1), 99, 99, None, IDENTITY, b"\6\x20").to_bytes()
    for _ in range(80):
        message = bytearray(good)
        place = dice.randrange(1, len(good))
        message[place : place + dice.randrange(3)] = dice.randbytes(dice.randrange(1, 9))
        with dial(server, query=f"?q={to_query(message)}") as connection:
            kinds.add(connection.recv(PATIENCE)[0])
    assert kinds == {Down.START, Down.START_WITH_PICTURE, Down.ERROR}


@pytest.mark.parametrize("name", ["nothing", "-sky", "%00", "x" * 300])
def test_unknown_name_is_refused_by_either_transport(server, name):
    with dial(server, name) as connection:
        assert answer(connection)[0][:2] == varints(Down.ERROR, Failure.INPUT)
    assert server.request("POST", f"/images/{name}/p", content=EVERYTHING).status_code in (400, 404)


def test_plain_answer_is_bounded_whatever_the_credit(server):
    body = server.request("POST", "/images/large/p", content=EVERYTHING).content
    assert LARGEST_PLAIN_ANSWER <= len(body) < 1.02 * LARGEST_PLAIN_ANSWER
    assert body.endswith(end_message(End.CREDIT))


def test_client_that_stops_reading_stops_the_coding_and_others_are_served(
    server, tmp_path, monkeypatch
):
    code, coded = Run.code, []

    def counting(run, pause):
        steps = (result := code(run, pause)).steps
        coded.append(sum(len(step.packet.data) for step in steps if step.packet))
        return result

    monkeypatch.setattr(Run, "code", counting)
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": 13}
    upgrade["Sec-WebSocket-Key"] = "A" * 22 + "=="
    request = to_query(Request(View(), 30_000, 1 << 40).to_bytes())
    # Connections inherit this. The system's own buffers could otherwise take megabytes.
    for listener in server._running.servers[0].sockets:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 15)
    with open_request(server.port, f"GET /images/large/s?q={request}", upgrade) as stalled:
        wait_until(lambda: coded)
        for turn in range(100):
            coded_before = sum(coded)
            fetched = get(f"{server.url}/images/sky", cache=tmp_path / str(turn))
            assert_identical(fetched.raster.samples, SKY)
            if turn > 20 and sum(coded) - coded_before < 10_000:
                break
        assert sum(size for size in coded if size > 10_000) < 600_000
        received = 0
        while received < 700_000:  # It goes on as soon as the client does.
            received += len(stalled.recv(1 << 16)) or pytest.fail("the connection was closed")


def test_client_that_vanishes_at_any_point_leaves_no_trace_in_the_log(server, caplog):
    for count in range(3):
        with dial(server, "large", f"?q={to_query(EVERYTHING)}") as connection:
            for _ in range(count):
                connection.recv(PATIENCE)
            with contextlib.suppress(OSError):
                connection.socket.shutdown(socket.SHUT_RDWR)
    open_request(server.port, "POST /images/sky/p", {"Content-Length": 99}).close()
    server.restart()
    assert {record.name for record in caplog.records} <= {OUR_END}


def test_damage_in_the_data_folder_is_reported_and_not_retried(tmp_path):
    with LiveServer(tmp_path) as server:
        server.upload("sky", SKY)
        (pack,) = packs(tmp_path)
        data = bytearray(pack.read_bytes())
        data[100] ^= 1
        pack.write_bytes(data)
        server.restart()
        with dial(server, query=f"?q={to_query(EVERYTHING)}") as connection:
            error = answer(connection)[-1]
    assert error[:2] == varints(Down.ERROR, Failure.OTHER)
    assert b"upload" in error

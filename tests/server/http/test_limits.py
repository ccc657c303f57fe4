"""Each stated limit refuses at once, says why, and spares the others."""

import contextlib
import socket

import pytest
from websockets.sync.client import connect

from skydrip import client
from skydrip.codec.progression.view import View
from skydrip.imaging.errors import InputError, SkydripError
from skydrip.protocol.messages import Down, Failure, Request
from skydrip.server.http.limits import BURST_SECONDS, source_of
from tests.support.picture_files import noise
from tests.support.servers import (
    AUTHORIZED,
    PATIENCE,
    LiveServer,
    open_request,
    read_head,
    scratch_files,
    wait_until,
)

SKY = noise((20, 20))
# As a proxy on this machine would name its clients. Nothing is sent to these addresses.
BOAT, OTHER_BOAT = ({"X-Forwarded-For": address} for address in ("198.51.100.1", "198.51.100.2"))


def dial(server, headers=None):
    url = f"ws://127.0.0.1:{server.port}/images/sky/s"
    return connect(url, additional_headers=headers, proxy=None, close_timeout=0.1)


def status(server, headers=None, path="/images"):
    return server.request("GET", path, headers=headers).status_code


def test_address_that_asks_too_fast_is_told_to_wait_while_others_go_on(tmp_path):
    with LiveServer(tmp_path, max_request_rate=1 / BURST_SECONDS / 99) as server:
        server.upload("sky", SKY)
        with dial(server, BOAT) as connection:
            connection.send(Request(View(), 99, 99).to_bytes())
            assert connection.recv(PATIENCE)[:2] == bytes([Down.ERROR, Failure.TRANSIENT])
        refusal = server.request("GET", "/images", headers=BOAT)
        assert (refusal.status_code, refusal.headers["retry-after"]) == (429, "1")
        assert "requests a second; slow down" in refusal.json()["error"]
        assert (status(server, OTHER_BOAT), status(server), status(server)) == (200, 200, 200)


def test_rate_allows_a_burst_and_then_its_share(tmp_path, monkeypatch):
    with LiveServer(tmp_path, max_request_rate=0.5) as server:
        now = [1000.0]
        monkeypatch.setattr(
            "skydrip.server.http.limits.time", type("", (), {"monotonic": lambda: now[0]})
        )
        assert [status(server, BOAT) for _ in range(6)] == [200] * 5 + [429]
        now[0] += 2
        assert [status(server, BOAT) for _ in range(2)] == [200, 429]


def test_only_a_named_proxy_may_say_whom_it_speaks_for(tmp_path):
    with LiveServer(tmp_path, max_request_rate=0.001, proxies="192.0.2.0/24") as server:
        assert [status(server, BOAT) for _ in range(3)] == [200] * 3


def test_one_site_is_one_source_however_it_writes_its_address():
    assert source_of("2001:db8::1") == source_of("2001:DB8:0:0:9::") != source_of("2001:db8:0:1::")
    assert source_of("::ffff:198.51.100.1") == source_of("198.51.100.1")
    assert source_of("::1") is source_of("::ffff:127.0.0.1") is None


def test_connections_are_limited_for_each_address_and_in_all(tmp_path):
    with LiveServer(tmp_path / "data", max_connections=3, max_connections_each=2) as server:
        url = server.upload("sky", SKY)
        with dial(server, BOAT), dial(server, BOAT):
            assert status(server, BOAT) == 429
            with dial(server, OTHER_BOAT):
                assert (status(server), status(server, path="/healthz")) == (503, 200)
                refused = pytest.raises(SkydripError, match="the server has its 3 clients")
                with client.Session(url, cache=tmp_path, patience=0) as session, refused:
                    list(session.stream())
        assert client.get(url, cache=tmp_path).exact


def test_connections_that_ask_nothing_are_bounded_in_number(tmp_path):
    with LiveServer(tmp_path, max_connections=1) as server, contextlib.ExitStack() as stack:
        for _ in range(19):
            last = stack.enter_context(
                socket.create_connection(("127.0.0.1", server.port), PATIENCE)
            )
        assert last.recv(1) == b""
        stack.close()
        wait_until(lambda: not server._running.server_state.connections)
        assert status(server) == 200


def test_unfinished_head_or_body_is_given_up_but_a_quiet_websocket_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr("skydrip.server.http.base.KEEP_ALIVE_SECONDS", 0.5)
    monkeypatch.setattr("skydrip.server.http.middleware.STALL_SECONDS", 0.5)
    with LiveServer(tmp_path) as server:
        server.upload("sky", SKY)
        with (
            dial(server) as quiet,
            socket.create_connection(("127.0.0.1", server.port), PATIENCE) as headless,
            open_request(
                server.port, "PUT /images/a", AUTHORIZED | {"Content-Length": 9}
            ) as stalled,
        ):
            headless.sendall(b"GET /ima")
            assert headless.recv(1) == b""
            assert read_head(stalled).startswith(b"HTTP/1.1 400 ")
            quiet.send(Request(View(), 99, 99).to_bytes())
            assert quiet.recv(PATIENCE)[0] == Down.START_WITH_PICTURE
        assert scratch_files(tmp_path) == []


def test_uploads_under_way_are_limited(tmp_path):
    headers = AUTHORIZED | {"Content-Length": 9}
    with LiveServer(tmp_path, max_uploads=1) as server:
        with open_request(server.port, "PUT /images/a", headers):
            wait_until(lambda: scratch_files(tmp_path))
            with open_request(server.port, "PUT /images/b", headers) as second:
                assert read_head(second).startswith(b"HTTP/1.1 503 ")
        wait_until(lambda: not server.app.state.uploads.under_way)


def test_request_that_takes_too_much_work_is_stopped(tmp_path):
    refused = pytest.raises(InputError, match="of the server's work at once; ask for a smaller")
    with LiveServer(tmp_path / "data", max_work_seconds=1e-6) as server, refused:
        client.get(server.upload("sky", SKY), cache=tmp_path)

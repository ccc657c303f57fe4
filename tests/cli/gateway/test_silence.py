"""The gateway gives up on a far server that has gone silent."""

import socket

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from skydrip.cli.gateway.gateway import create_gateway
from skydrip.client.net.address import Address
from tests.support.pictures import clouds
from tests.support.servers import PATIENCE, request, running

SKY = clouds(20, 20)


@pytest.mark.parametrize(("method", "path"), [("GET", "/images"), ("PUT", "/images/sky")])
def test_a_request_that_is_never_answered_fails(method, path, monkeypatch):
    for name in ("SILENCE_SECONDS", "_UPLOAD_SILENCE_SECONDS"):
        monkeypatch.setattr(f"skydrip.cli.gateway.gateway.{name}", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        far = Address.of_server(f"http://127.0.0.1:{silent.getsockname()[1]}")
        with running(lambda: create_gateway(far)) as url:
            answer = request(method, url + path)
    assert (answer.status_code, "check the link" in answer.json()["error"]) == (502, True)


def test_a_silent_socket_is_closed(server, monkeypatch):
    monkeypatch.setattr("skydrip.cli.gateway.gateway.IDLE_SECONDS", 0.2)
    with (
        running(lambda: create_gateway(Address.of_server(server.url))) as url,
        connect(f"ws{url[4:]}/images/sky/s", proxy=None) as near,
        pytest.raises(ConnectionClosed),
    ):
        near.recv(PATIENCE)

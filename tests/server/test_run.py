"""Starting, stopping, the token, and what uvicorn puts on the wire."""

import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time

import pytest
from fastapi import WebSocket, WebSocketDisconnect
from websockets.exceptions import ConnectionClosedError
from websockets.sync.client import connect

from skydrip.cli.serve import serve
from skydrip.imaging.errors import InputError, SkydripError
from skydrip.server.http.base import GRACE_SECONDS, LARGEST_MESSAGE
from skydrip.server.run import BackgroundServer
from skydrip.server.settings import Settings
from tests.support.picture_files import noise, pillow_bytes
from tests.support.servers import (
    AUTHORIZED,
    PATIENCE,
    TOKEN,
    LiveServer,
    bearer,
    open_request,
    read_head,
    request,
    scratch_files,
    wait_until,
)

PNG = pillow_bytes(noise((20, 20)), "PNG")
COMMAND = "import typer; from skydrip.cli.serve import serve; typer.run(serve)"
ENDLESS_INGEST = """
import time, skydrip.server.library.library as library
library.Library.add_files = lambda *_, **__: print("decoding", flush=True) or time.sleep(9999)
"""
AT_A_TERMINAL = "import sys; sys.stdout.isatty = lambda: True; "
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": 13,
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
    "Sec-WebSocket-Extensions": "permessage-deflate",
}

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and permission bits")


@pytest.fixture(autouse=True)
def _plain_environment(monkeypatch):
    for variable in [name for name in os.environ if name.startswith("SKYDRIP_")]:
        monkeypatch.delenv(variable)


@contextlib.contextmanager
def command(folder, prelude=""):
    """`skydrip serve` in its own process. Yields that, what it printed, and its port."""
    arguments = [sys.executable, "-c", prelude + COMMAND, "--data", folder, "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(arguments, **pipes) as process:
        try:
            printed = ""
            while not (found := re.search(r"Listening on http://127.0.0.1:(\d+)\n", printed)):
                line = process.stdout.readline()
                assert line, printed
                printed += line
            yield process, printed, int(found[1])
        finally:
            process.kill()


def upload(port, token):
    return request(
        "PUT", f"http://127.0.0.1:{port}/images/chart", content=PNG, headers=bearer(token)
    )


async def echo(websocket: WebSocket):
    await websocket.accept()
    async for message in websocket.iter_bytes():
        await websocket.send_bytes(message)


def header_names(head):
    return {line.partition(b":")[0].lower() for line in head.strip().splitlines()[1:]}


@posix_only
def test_first_token_is_shown_once_on_a_terminal_and_never_in_a_log(tmp_path):
    with command(tmp_path) as (_, logged, port), command(tmp_path, AT_A_TERMINAL) as (_, shown, _):
        assert "skydrip token add owner --write" in logged
        token = re.search(r"SKYDRIP_TOKEN=(\S{22})\n", shown)[1]
        checked = request("PUT", f"http://127.0.0.1:{port}/images/a?check=1", headers=bearer(token))
        assert checked.status_code == 204
    assert not any(token.encode() in path.read_bytes() for path in tmp_path.glob("*.*"))
    with BackgroundServer(Settings(data=tmp_path)) as server:
        assert server.accounts.make_first() is None


def test_token_of_the_environment_works_beside_the_others_and_is_not_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("SKYDRIP_TOKEN", TOKEN)
    with BackgroundServer(Settings(data=tmp_path)) as server:
        assert server.accounts.make_first() is None
        assert upload(server.port, TOKEN).status_code == 201
        assert TOKEN not in repr(server.app.state.settings)
    monkeypatch.setenv("SKYDRIP_TOKEN", "")
    with BackgroundServer(Settings(data=tmp_path)) as server:
        assert upload(server.port, TOKEN).status_code == 401
        assert upload(server.port, server.accounts.make_first()).status_code == 200


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("SKYDRIP_TOKEN", "two words"),
        ("SKYDRIP_CACHE_BYTES", "lots"),
        ("SKYDRIP_MAX_UPLOAD_BYTES", "-7"),
    ],
)
def test_bad_setting_is_named_but_not_shown(tmp_path, monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match=variable) as caught:
        serve(tmp_path, port=0)
    assert value not in str(caught.value)


def test_unusable_port_is_one_line_and_does_not_use_up_the_token(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(SkydripError, match=rf"^cannot listen on .* {port} .*another --port"):
            serve(tmp_path, port=port)
    with pytest.raises(InputError, match="no port 70000"):
        serve(tmp_path, port=70_000)
    assert list(tmp_path.iterdir()) == []


@posix_only
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_signal_ends_a_busy_server_quietly(tmp_path, monkeypatch, stop):
    monkeypatch.setenv("SKYDRIP_TOKEN", TOKEN)
    monkeypatch.setenv("SKYDRIP_DRAIN_SECONDS", "0.2")
    monkeypatch.setenv("SKYDRIP_LOG_LEVEL", "info")
    monkeypatch.setenv("SKYDRIP_LOG_FORMAT", "json")
    headers = AUTHORIZED | {"Content-Length": len(PNG)}
    with (
        command(tmp_path, ENDLESS_INGEST) as (process, printed, port),
        open_request(port, "GET /healthz", {}),
        open_request(port, "PUT /images/stalled", headers),
        open_request(port, "PUT /images/endless", headers) as endless,
    ):
        endless.sendall(PNG)
        assert process.stdout.readline() == "decoding\n"
        wait_until(lambda: len(scratch_files(tmp_path)) == 2)
        process.send_signal(stop)
        assert process.wait(PATIENCE) == 0
        output = printed + (log := process.stdout.read())
    events = [json.loads(line) for line in log.splitlines() if not line.startswith("First run")]
    assert {"path": "/images/stalled", "account": "SKYDRIP_TOKEN"}.items() <= next(
        event.items() for event in events if "stalled" in event.get("path", "")
    )
    assert "Traceback" not in output
    assert TOKEN not in output
    assert list((tmp_path / "incoming").iterdir()) == []


def test_sigterm_lets_an_upload_finish_and_takes_no_new_connection(tmp_path):
    with LiveServer(tmp_path, drain_seconds=PATIENCE) as server:
        headers = AUTHORIZED | {"Content-Length": len(PNG)}
        with open_request(server.port, "PUT /images/late", headers) as late:
            wait_until(lambda: scratch_files(tmp_path))
            server._running.handle_exit(signal.SIGTERM, None)
            wait_until(lambda: not server._running.servers[0].is_serving())
            time.sleep(1.2 * GRACE_SECONDS)
            late.sendall(PNG)
            assert read_head(late).startswith(b"HTTP/1.1 201 ")


def test_client_that_stops_reading_does_not_hold_up_a_stop(tmp_path, caplog):
    ended = threading.Event()

    async def flood(websocket: WebSocket):
        await websocket.accept()
        with contextlib.suppress(WebSocketDisconnect):
            while True:
                await websocket.send_bytes(bytes(60_000))
        ended.set()

    with LiveServer(tmp_path) as server:
        server.app.add_api_websocket_route("/flood", flood)
        with open_request(server.port, "GET /flood", UPGRADE) as connection:
            read_head(connection)
            server.restart()
            assert ended.is_set()
        assert server.request("GET", "/healthz").status_code == 200
    assert caplog.messages == []


def test_responses_carry_no_spare_headers(tmp_path):
    with LiveServer(tmp_path) as server:
        server.app.add_api_websocket_route("/echo", echo)
        with open_request(server.port, "GET /healthz", {}) as connection:
            assert header_names(read_head(connection)) == {b"content-length", b"content-type"}
        with open_request(server.port, "GET /echo", UPGRADE) as connection:
            names = header_names(read_head(connection))
    assert names == {b"upgrade", b"connection", b"sec-websocket-accept"}


def test_oversized_websocket_message_ends_the_connection(tmp_path):
    with LiveServer(tmp_path) as server:
        server.app.add_api_websocket_route("/echo", echo)
        with connect(f"ws://127.0.0.1:{server.port}/echo", proxy=None) as websocket:
            websocket.send(bytes(LARGEST_MESSAGE))
            assert len(websocket.recv(PATIENCE)) == LARGEST_MESSAGE
            websocket.send(bytes(LARGEST_MESSAGE + 1))
            with pytest.raises(ConnectionClosedError, match="1009"):
                websocket.recv(PATIENCE)


def test_no_timer_can_close_a_slow_connection(tmp_path):
    with BackgroundServer(Settings(data=tmp_path)) as server:
        assert server.config.ws_ping_interval is server.config.ws_ping_timeout is None
        assert server.config.timeout_keep_alive >= 60

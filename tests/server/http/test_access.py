"""Tokens, scopes, quotas and origins, from the client's side."""

import logging
from contextlib import nullcontext

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from skydrip import client
from skydrip.cli.gateway.gateway import create_gateway
from skydrip.client import Session, View
from skydrip.client.net.address import Address
from skydrip.client.net.retry import Retries
from skydrip.imaging.errors import InputError
from skydrip.server.db.tokens import Scope, this_month
from tests.support.picture_files import assert_identical, noise, pillow_bytes
from tests.support.servers import (
    AUTHORIZED,
    TOKEN,
    LiveServer,
    bearer,
    open_request,
    read_head,
    request,
    running,
    wait_until,
)

SKY = noise((200, 200))
PNG = pillow_bytes(SKY[:30, :30], "PNG")


@pytest.fixture(autouse=True)
def _quick_and_plain(monkeypatch):
    monkeypatch.setattr("skydrip.server.runtime.periodic.SETTLE_SECONDS", 0.02)
    for variable in ("SKYDRIP_TOKEN", "SKYDRIP_READ_TOKEN"):
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture
def server(tmp_path):
    with LiveServer(tmp_path / "data", private=True, origins="https://friend.test") as server:
        server.picture = server.upload("sky", SKY)
        yield server


@pytest.fixture(params=["socket", "plain"])
def transport(request, monkeypatch):
    monkeypatch.setattr(Retries, "use_socket", request.param == "socket")


def used(server, name):
    return sum(server.tokens.use_of(name, this_month())[1:])


def test_private_server_shows_nothing_but_the_viewer_without_a_token(server):
    paths = server.request("GET", "/openapi.json").json()["paths"]
    routes = [(method, path) for path, methods in paths.items() for method in methods]
    shown = {
        path
        for method, path in [*routes, ("GET", "/"), ("GET", "/coasts/0/0/sky")]
        if server.request(method, path.format(name="sky", receipt="0" * 16)).status_code != 401
    }
    assert shown == {"/", "/healthz", "/readyz"}


def test_each_scope_allows_its_own_and_nothing_else(server):
    for scopes, read, write in ((Scope.READ, 200, 403), (Scope.WRITE, 403, 201)):
        headers = bearer(server.tokens.add(scopes.name, scopes))
        assert server.request("GET", "/images", headers=headers).status_code == read
        posted = server.request("POST", "/images", files={"file": ("a", PNG)}, headers=headers)
        assert posted.status_code == write
        deleted = server.request("DELETE", "/images/a", headers=headers)
        assert deleted.status_code == (204 if write == 201 else 403)


def test_refusals_reach_the_user_in_the_servers_words(server, transport, tmp_path):
    writer = server.tokens.add("station", Scope.WRITE)
    for token, words in (
        (None, "reading needs a token.*; set SKYDRIP_READ_TOKEN"),
        ("nonsense", "wrong or revoked; set SKYDRIP_READ_TOKEN"),
        (writer, "not for reading; ask"),
    ):
        with pytest.raises(InputError, match=words):
            client.get(server.picture, cache=tmp_path, token=token)
        with pytest.raises(InputError, match=words):
            client.list_images(server.url, token=token)


def test_counts_agree_with_the_clients_own_and_outlive_a_restart(
    server, transport, tmp_path, monkeypatch
):
    monkeypatch.setenv("SKYDRIP_READ_TOKEN", server.tokens.add("boat", Scope.READ))
    fetched = client.get(server.picture, cache=tmp_path)
    assert_identical(fetched.raster.samples, SKY)
    server.restart()
    assert used(server, "boat") == pytest.approx(fetched.progress.bytes, rel=0.01)


@pytest.mark.parametrize("private", [False, True])
def test_write_token_goes_only_to_a_server_that_asks(tmp_path, transport, monkeypatch, private):
    monkeypatch.setenv("SKYDRIP_TOKEN", TOKEN)
    with LiveServer(tmp_path / "data", private=private) as server:
        assert client.get(server.upload("sky", SKY[:9, :9]), cache=tmp_path).exact
        assert len(client.list_images(server.url)) == 1
        server.restart()
        assert bool(used(server, "SKYDRIP_TOKEN")) == private


def test_quota_stops_a_transfer_which_goes_on_once_it_is_raised(server, transport, tmp_path):
    token = server.tokens.add("boat", Scope.READ, quota=9000)
    for _ in range(2):
        with pytest.raises(InputError, match=f"used up its 9,000 bytes for {this_month()}; wait"):
            client.get(server.picture, cache=tmp_path, token=token)
    server.restart()
    assert 9000 <= used(server, "boat") < 9000 + 13_000  # The largest packet, and two refusals.
    server.tokens.set_quota("boat", None)
    rest = client.get(server.picture, cache=tmp_path, token=token)
    assert rest.exact
    assert rest.progress.image_bytes < SKY.size - 4000


def test_quota_starts_afresh_each_month(server, monkeypatch):
    headers = bearer(server.tokens.add("boat", Scope.READ, quota=400))
    wait_until(lambda: server.request("GET", "/images", headers=headers).status_code == 403)
    server.restart()
    for module in ("db.tokens", "http.accounts"):
        monkeypatch.setattr(f"skydrip.server.{module}.this_month", lambda: "2999-01")
    assert server.request("GET", "/images", headers=headers).status_code == 200


def test_upload_past_the_quota_is_refused_before_its_body_or_else_within_it(server):
    headers = bearer(server.tokens.add("station", Scope.WRITE, quota=5000))
    stated = headers | {"Content-Length": 6000, "Expect": "100-continue"}
    with open_request(server.port, "PUT /images/a", stated) as connection:
        assert read_head(connection).startswith(b"HTTP/1.1 403 ")
    unstated = server.request("PUT", "/images/a", content=iter([bytes(6000)]), headers=headers)
    assert (unstated.status_code, len(server.library.entries())) == (403, 1)


def test_revoking_ends_a_connection_that_is_open(server, tmp_path):
    token = server.tokens.add("boat", Scope.READ)
    with Session(server.picture, cache=tmp_path, token=token) as session:
        session.look(View((0, 0, 9, 9)))
        list(session.stream())
        server.tokens.revoke("boat")
        wait_until(lambda: server.request("GET", "/images", headers=bearer(token)).is_error)
        session.look(View())
        with pytest.raises(InputError, match="revoked"):
            list(session.stream())
    again = server.tokens.add("boat", Scope.READ)
    statuses = [server.request("GET", "/images", headers=bearer(t)) for t in (token, again)]
    assert [each.status_code for each in statuses] == [401, 200]


def test_no_token_is_stored_or_logged(server, tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "skydrip")
    token = server.tokens.add("boat", Scope.READ)
    client.get(server.picture, View((0, 0, 9, 9)), cache=tmp_path, token=token)
    server.request("POST", "/login", data={"token": token})
    server.request("GET", f"/images?token={token}", headers={"Cookie": f"skydrip={token}"})
    server.request("DELETE", "/images/sky", headers=bearer(token))
    server.restart()
    assert [record.account for record in caplog.records if hasattr(record, "account")] == 3 * [
        "boat"
    ]
    assert token not in str([vars(record) for record in caplog.records])
    assert not any(
        token.encode() in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()
    )


def test_cookie_from_the_login_page_reads_but_never_writes(server):
    assert server.request("POST", "/login", data={"token": "wrong"}).status_code == 403
    foreign = {"Origin": "https://stranger.test"}
    assert (
        server.request("POST", "/login", data={"token": TOKEN}, headers=foreign).status_code == 403
    )
    cookie = server.request("POST", "/login", data={"token": TOKEN}).headers["set-cookie"]
    assert {"HttpOnly", "SameSite=strict"} <= set(cookie.split("; "))
    headers = {"Cookie": cookie.partition(";")[0]}
    assert server.request("GET", "/images/sky", headers=headers).status_code == 200
    assert server.request("DELETE", "/images/sky", headers=headers).status_code == 401
    assert "Max-Age=0" in server.request("POST", "/login", data={"token": ""}).headers["set-cookie"]


@pytest.mark.parametrize(
    ("origin", "allowed"),
    [
        (None, True),
        ("http://127.0.0.1:{port}", True),
        ("https://friend.test", True),
        ("https://friend.test.stranger.test", False),
        ("http://127.0.0.1:1", False),
        ("null", False),
    ],
)
def test_websocket_is_for_the_servers_own_pages_and_named_ones(server, origin, allowed):
    url = f"ws://127.0.0.1:{server.port}/images/sky/s"
    origin = origin and origin.format(port=server.port)
    expected = nullcontext() if allowed else pytest.raises(InvalidStatus, match="403")
    with expected, connect(url, origin=origin, additional_headers=AUTHORIZED, proxy=None) as socket:
        assert socket.response.status_code == 101


@pytest.mark.parametrize("variable", ["SKYDRIP_READ_TOKEN", "SKYDRIP_TOKEN"])
def test_view_passes_the_token_on_for_reading_only(
    server, transport, tmp_path, monkeypatch, variable
):
    monkeypatch.setenv(variable, TOKEN)
    with running(lambda: create_gateway(Address.of_server(server.url))) as near:
        assert client.get(f"{near}/images/sky", View((0, 0, 9, 9)), cache=tmp_path).exact
        assert request("GET", f"{near}/images").status_code == 200
        assert request("DELETE", f"{near}/images/sky").status_code == 401

"""A quota holds for requests that run side by side, on two servers that share a catalog."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import sqlalchemy as sql
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from skydrip.client import View, get
from skydrip.client.mail import mail
from skydrip.codec.syntax.varint import Reader
from skydrip.protocol.messages import Down, Request, to_query
from skydrip.server.db.tokens import Scope, this_month
from tests.support.picture_files import noise
from tests.support.servers import PATIENCE, LiveServer, bearer, wait_until

QUOTA, PACKET, REQUESTS = 20_000, 500, 20
QUERY = to_query(Request(View(), PACKET, 1 << 20).to_bytes())


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    with LiveServer(folder, private=True) as first, LiveServer(folder, private=True) as second:
        first.upload("sky", noise((250, 250)))
        yield first, second


def by_plain_http(server, headers, _):
    answer = server.request("GET", f"/images/sky/p?q={QUERY}", headers=headers)
    assert answer.status_code in (200, 403)
    if answer.is_error:
        return 0
    reader, last = Reader(answer.content, "the answer"), b""
    while reader.left:
        last = reader.take(reader.number())
    assert last[0] == Down.END
    return len(answer.content)


def by_socket(server, headers, _):
    url, size = f"ws://127.0.0.1:{server.port}/images/sky/s?q={QUERY}", 0
    with suppress(InvalidStatus), connect(url, proxy=None, additional_headers=headers) as socket:
        while (message := socket.recv(PATIENCE))[0] not in (Down.ERROR, Down.END):
            size += len(message)
    return size


def by_mail(server, headers, text):
    answer = server.request("POST", "/images/sky/m", content=text, headers=headers)
    assert answer.status_code in (200, 403)
    return len(answer.content) * answer.is_success


@pytest.mark.parametrize("way", [by_plain_http, by_socket, by_mail])
def test_parallel_requests_on_two_servers_pass_a_quota_by_at_most_a_packet(servers, way, tmp_path):
    headers = bearer(servers[0].tokens.add(way.__name__, Scope.READ, quota=QUOTA))
    text = mail.ask("sky", max_bytes=3000, cache=tmp_path)
    with ThreadPoolExecutor(REQUESTS) as pool:
        sent = sum(pool.map(lambda n: way(servers[n % 2], headers, text), range(REQUESTS)))
    assert QUOTA / 4 < sent <= QUOTA + 2 * PACKET


def test_what_is_reserved_and_not_sent_is_given_back(servers, tmp_path):
    first = servers[0]
    token = first.tokens.add("idle", Scope.READ, quota=10**6)
    size = len(first.request("GET", "/images", headers=bearer(token)).content)
    assert first.tokens.use_of("idle", this_month()).down > 10_000
    wait_until(lambda: size < first.tokens.use_of("idle", this_month()).down < size + 300)


@pytest.mark.parametrize(("quota", "most"), [(None, 0), (10**7, 4)])
def test_packets_are_not_written_to_the_catalog_one_by_one(quota, most, tmp_path, monkeypatch):
    monkeypatch.setattr("skydrip.server.runtime.periodic.SETTLE_SECONDS", 1000)
    with LiveServer(tmp_path / "data", private=True) as server:
        url = server.upload("sky", noise((250, 250)))
        token, statements = server.tokens.add("boat", Scope.READ, quota=quota), []
        engine = server.library.database.engine
        sql.event.listen(engine, "before_cursor_execute", lambda *each: statements.append(each[2]))
        assert get(url, cache=tmp_path / "cache", token=token).exact
        assert statements
        assert sum("INSERT" in statement for statement in statements) <= most

"""Real connections: proxies, TLS, and servers that are not Skydrip."""

import ssl
from dataclasses import replace

import pytest
import trustme

from skydrip.client import Session, State, View, get
from skydrip.codec import InputError, SkydripError
from tests.support.links import FAST, carried, crop, finish, relayed, stream_until
from tests.support.picture_files import assert_identical
from tests.support.proxies import Proxy, answering, closed_port, listening, terminating_tls

HABITS = [
    ("forbid", "keep alive"),
    ("strip", "keep alive"),
    ("hang up", "keep alive"),
    ("fail", "keep alive"),
    ("forbid", "close"),
    ("forbid", "vanish"),
    ("forbid", "unsized"),
    ("forbid", "chunked"),
]


def at(port, name="sky", scheme="http"):
    return f"{scheme}://127.0.0.1:{port}/images/{name}"


@pytest.fixture(scope="module")
def needed(server, tmp_path_factory):
    """The image bytes of an undisturbed fetch."""
    return get(at(server.port), cache=tmp_path_factory.mktemp("cache")).progress.image_bytes


@pytest.mark.parametrize("habits", HABITS, ids=" ".join)
def test_transfer_goes_on_over_plain_http_from_the_same_holdings(
    tmp_path, server, sky, needed, habits
):
    proxy = Proxy(server.port, "allow")
    with (
        listening(proxy.serve) as port,
        relayed(port) as (relay, url),
        Session(url, cache=tmp_path) as session,
    ):
        stream_until(session, lambda progress: progress.image_bytes > 300)
        proxy.upgrade, proxy.reply = habits
        relay.cut()
        assert finish(session).image_bytes < 1.02 * needed
        assert_identical(session.picture().samples, sky)
    assert "/s?" in proxy.requests[0]
    assert "/p?" in proxy.requests[-1]


@pytest.mark.parametrize("reply", ["keep alive", "chunked"])
def test_plain_exchanges_share_one_connection(tmp_path, server, sky, reply):
    proxy = Proxy(server.port, "forbid", reply)
    with listening(proxy.serve) as port:
        assert_identical(get(at(port), cache=tmp_path).raster.samples, sky)
    assert len(proxy.requests) > proxy.connections == 2


@pytest.mark.parametrize(("upgrade", "line"), [("allow", "GET {}/s "), ("forbid", "POST {}/p ")])
def test_holdings_too_long_for_a_url_are_sent_in_binary(
    tmp_path, server, sky, monkeypatch, upgrade, line
):
    monkeypatch.setattr("skydrip.client.net.transports._LONGEST_IN_URL", 40)
    with Session(at(server.port), cache=tmp_path) as session:
        for place in range(10):
            finish(session, View((128 + place % 13 * 5, 128 + place // 13 * 3, 2, 2)))
    proxy = Proxy(server.port, upgrade)
    with listening(proxy.serve) as port:
        assert_identical(get(at(port), cache=tmp_path).raster.samples, sky)
    assert line.format("/images/sky") + "HTTP/1.1" in proxy.requests


def test_every_byte_arrives_with_a_two_second_round_trip(tmp_path, server, sky):
    region = (50, 40, 40, 30)
    proxy = Proxy(server.port, "forbid", "unsized")  # It closes behind its last byte.
    with listening(proxy.serve) as port, relayed(port, replace(FAST, round_trip=2)) as (relay, url):
        fetched = get(url, View(region), cache=tmp_path)
        assert fetched.progress.bytes == carried(relay)
    assert_identical(fetched.raster.samples, crop(sky, region))
    assert len(proxy.requests) == 2


@pytest.mark.parametrize("habits", [("allow",), *HABITS[:2], *HABITS[-2:]], ids=" ".join)
def test_servers_refusals_arrive_in_its_own_words(tmp_path, server, habits):
    with listening(Proxy(server.port, *habits).serve) as port:
        with pytest.raises(InputError, match=r"'nothing'.*; "):
            get(at(port, "nothing"), cache=tmp_path)
        with pytest.raises(InputError, match="outside the picture; choose one within 200 x 160"):
            get(at(port), View((200, 0, 5, 5)), cache=tmp_path)


@pytest.mark.parametrize(
    "reply",
    [
        b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: 13\r\n\r\n<p>Log in</p>",
        b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n",
        b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n\x08\x07garbage",
        b"HTTP/1.1 302 Found\r\nLocation: /login\r\nContent-Length: 0\r\n\r\n",
        b"HTTP/1.0 404 Not Found\r\n\r\nNo such page",
        b'HTTP/1.1 404 No\r\nContent-Type: application/json\r\nContent-Length: 3\r\n\r\n"x"',
        b"SSH-2.0-Other\r\n",
    ],
    ids=["portal", "empty", "garbage", "redirect", "unsized", "json", "ssh"],
)
def test_server_that_is_not_skydrip_is_called_so(tmp_path, reply):
    with answering(reply) as port, pytest.raises(SkydripError) as failure:
        get(at(port), cache=tmp_path, seconds=20)
    assert failure.match("check that a Skydrip server is there|the server's address")


def test_port_where_nothing_listens_is_reported(tmp_path):
    with closed_port() as port, pytest.raises(SkydripError, match=r"cannot reach .*; check"):
        get(at(port), cache=tmp_path)


@pytest.fixture
def certified(tmp_path, monkeypatch):
    """Makes a server's TLS settings, under an authority that the client trusts."""
    trusted = trustme.CA()
    trusted.cert_pem.write_to_path(tmp_path / "trusted.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "trusted.pem"))

    def context(host="127.0.0.1", authority=trusted):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert(host).configure_cert(context)
        return context

    return context


@pytest.mark.parametrize("upgrade", ["allow", "forbid"])
def test_https_is_exact_and_its_bytes_are_counted(tmp_path, server, sky, certified, upgrade):
    with (
        listening(Proxy(server.port, upgrade).serve) as inner,
        terminating_tls(certified(), inner) as port,
    ):
        for budget in (10_000, 11_111, 15_000, None):
            with relayed(port, scheme="https") as (relay, url):
                fetched = get(url, cache=tmp_path / str(budget), max_bytes=budget)
                assert carried(relay) == pytest.approx(fetched.progress.bytes, abs=150)
                if budget:
                    assert budget - 1000 < carried(relay) <= budget
    assert_identical(fetched.raster.samples, sky)


def test_https_budget_that_cannot_pay_for_the_handshake_spends_nothing(tmp_path):
    with closed_port() as port, pytest.raises(InputError, match="takes up to 7,600"):
        get(at(port, scheme="https"), cache=tmp_path, max_bytes=3000)


def test_bad_certificate_is_refused_clearly(tmp_path, server, certified):
    for context, cause in (
        (certified("other.example"), "mismatch"),
        (certified(authority=trustme.CA()), "issuer"),
    ):
        with terminating_tls(context, server.port) as port, pytest.raises(SkydripError) as failure:
            get(at(port, scheme="https"), cache=tmp_path)
        assert failure.match(f"no secure connection .*{cause}.*; check its certificate")
    with answering(b"HTTP/1.1 400 No\r\n\r\n") as port, pytest.raises(SkydripError, match="http:"):
        get(at(port, scheme="https"), cache=tmp_path)


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_time_budget_ends_a_wait_for_a_mute_server(tmp_path, scheme):
    def listen_only(connection):
        while connection.recv(4096):
            pass

    with (
        listening(listen_only) as port,
        Session(at(port, scheme=scheme), cache=tmp_path, seconds=0.3) as session,
    ):
        assert finish(session).state == State.OUT_OF_TIME

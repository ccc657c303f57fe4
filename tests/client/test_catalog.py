"""Addresses, and uploading, listing and deleting from Python."""

import pytest

from skydrip import client
from skydrip.client.net.address import Address
from skydrip.codec import InputError, SkydripError
from tests.support.links import carried, relayed
from tests.support.picture_files import assert_identical, noise, pillow_bytes
from tests.support.proxies import answering
from tests.support.servers import AUTHORIZED, TOKEN

SAMPLES = noise((100, 120, 3))


@pytest.fixture
def file(tmp_path):
    (tmp_path / "chart.png").write_bytes(pillow_bytes(SAMPLES, "PNG"))
    return tmp_path / "chart.png"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("host:8000/images/a", "http://host:8000/images/a"),
        ("HTTP://Host:80/images/a/", "http://host/images/a"),
        (" https://host/wx/images/a.b\r\n", "https://host/wx/images/a.b"),
        ("http://[::1]:8000/images/a%2Db", "http://[::1]:8000/images/a-b"),
        ("http://bücher.example/images/a", "http://xn--bcher-kva.example/images/a"),
    ],
)
def test_address_is_read_as_it_was_meant(typed, meant):
    assert Address.of_picture(typed).url == meant


@pytest.mark.parametrize(
    "typed",
    [
        "",
        "michael",
        "http://host:8000",
        "http://host/images/",
        "http://host/images/..",
        "http://host:99999/images/a",
        "http://ho st/images/a",
        "http://[::1/images/a",
        "ftp://host/images/a",
        "http://me:secret@host/images/a",
        "http://host/images/a?x=1",
    ],
)
def test_unusable_address_is_refused_with_an_example(typed):
    with pytest.raises(InputError, match="write it as http://HOST:8000/images/NAME"):
        Address.of_picture(typed)


def test_upload_is_listed_fetched_and_deleted(tmp_path, server, file):
    url, reports = f"{server.url}/images/chart", []
    entry = client.upload(url, file, token=TOKEN, on_progress=lambda *sizes: reports.append(sizes))
    assert (entry.name, entry.width, entry.height, entry.channels) == ("chart", 120, 100, 3)
    assert reports[-1] == (file.stat().st_size,) * 2
    assert entry in client.list_images(server.url + "/images/")
    assert_identical(client.get(url, cache=tmp_path).raster.samples, SAMPLES)
    client.delete(url, token=TOKEN)
    assert entry not in client.list_images(server.url)


@pytest.mark.parametrize(("name", "token"), [("chart", "wrong"), ("-chart", TOKEN)])
def test_upload_that_would_be_refused_costs_no_airtime_for_its_body(server, file, name, token):
    with relayed(server.port, name=name) as (relay, url):
        with pytest.raises(InputError, match="token" if token != TOKEN else "name"):
            client.upload(url, file, token=token)
        assert carried(relay) < 700


def test_check_of_an_upload_changes_nothing(server, file):
    before = client.list_images(server.url)
    for name in ("sky", "new"):
        options = {"content": file.read_bytes(), "headers": AUTHORIZED}
        assert server.request("PUT", f"/images/{name}?check=1", **options).status_code == 204
    assert client.list_images(server.url) == before


def test_other_server_is_not_taken_for_skydrip(file):
    with answering(b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n[]") as port:
        with pytest.raises(SkydripError, match="check that a Skydrip server is there"):
            client.list_images(f"127.0.0.1:{port}")
        with pytest.raises(SkydripError, match="check that a Skydrip server is there"):
            client.delete(f"127.0.0.1:{port}/images/a", token=TOKEN)

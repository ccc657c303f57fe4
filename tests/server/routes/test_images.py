"""The REST interface, over real sockets."""

import errno
import gzip
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from tests.support.picture_files import assert_identical, noise, pillow_bytes, png_bytes
from tests.support.servers import (
    AUTHORIZED,
    PATIENCE,
    LiveServer,
    open_request,
    packs,
    read_head,
    scratch_files,
    wait_until,
)

LIMIT = 100_000
SAMPLES = noise((40, 50, 3))
PNG = pillow_bytes(SAMPLES, "PNG")
FORM = {"Content-Type": "multipart/form-data; boundary=edge"}


@pytest.fixture
def server(tmp_path):
    with LiveServer(tmp_path, max_upload_bytes=LIMIT) as server:
        yield server


def put(server, name, content=PNG):
    return server.request("PUT", f"/images/{name}", content=content, headers=AUTHORIZED)


def names(server):
    return [image["name"] for image in server.request("GET", "/images").json()["images"]]


def assert_failure(response, status, words):
    (message,) = response.json().values()
    assert (response.status_code, response.json()) == (status, {"error": message})
    assert words in message
    assert "; " in message
    assert "\n" not in message


def test_upload_is_described_listed_and_exact_after_a_restart(server):
    before = datetime.now(UTC).replace(microsecond=0)
    response = put(server, "chart")
    assert response.status_code == 201
    server.restart()
    picture = server.library.open("chart")
    assert_identical(picture.codes(picture.header.bounds), SAMPLES)
    described = response.json()
    assert server.request("GET", "/images/chart").json() == described | {"type": "uint8"}
    assert server.request("GET", "/images").json() == {"images": [described]}
    assert before <= datetime.fromisoformat(described.pop("time")) <= datetime.now(UTC)
    sizes = {"width": 50, "height": 40, "channels": 3, "bits": 8}
    assert described == {"name": "chart", "id": picture.identity.hex(), **sizes}


def test_picture_can_be_replaced_and_deleted(server, tmp_path):
    first, second = put(server, "chart"), put(server, "chart", pillow_bytes(SAMPLES[1:], "PNG"))
    assert second.status_code == 200
    assert second.json()["id"] != first.json()["id"]
    assert server.request("DELETE", "/images/chart", headers=AUTHORIZED).status_code == 204
    for method in ("GET", "DELETE"):
        assert_failure(server.request(method, "/images/chart", headers=AUTHORIZED), 404, "'chart'")
    assert packs(tmp_path) == scratch_files(tmp_path) == []


@pytest.mark.parametrize(("fields", "name"), [({}, "eye.v2"), ({"name": "given"}, "given")])
def test_form_is_named_by_its_field_or_else_its_file(server, fields, name):
    files = {"file": ("../scans/eye.v2.png", PNG)}
    response = server.request("POST", "/images", data=fields, files=files, headers=AUTHORIZED)
    assert (response.status_code, names(server)) == (201, [name])
    assert response.json()["id"] == put(server, "same").json()["id"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"content": PNG}, "not multipart"),
        ({"content": PNG, "headers": FORM}, "form cannot be used"),
        ({"files": {"other": ("a.png", PNG)}}, "no file"),
        ({"content": b"--edge\r\n\r\nwords", "headers": FORM}, "ends early"),
        ({"files": {"name": (None, "a" * 70_000)}}, "over 65,536 bytes"),
        ({"files": {"file": ("my chart.png", PNG)}}, "a name is"),
    ],
)
def test_bad_form_is_refused(server, options, words):
    options = options | {"headers": AUTHORIZED | options.get("headers", {})}
    assert_failure(server.request("POST", "/images", **options), 400, words)


@pytest.mark.parametrize("offer", [None, b"Bearer", b"Bearer wrong", b"Bearer \xe9", b"Basic abc"])
def test_no_write_succeeds_without_the_token(server, offer):
    server.upload("chart", SAMPLES)
    headers = {} if offer is None else {b"Authorization": offer}
    for method, path in (("PUT", "/images/new"), ("POST", "/images"), ("DELETE", "/images/chart")):
        response = server.request(method, path, content=PNG, headers=headers)
        assert_failure(response, 401, "SKYDRIP_TOKEN")
        assert response.headers["www-authenticate"] == "Bearer"
    assert names(server) == ["chart"]


@pytest.mark.parametrize(
    ("line", "headers", "size", "status"),
    [
        ("PUT /images/a", {}, 10, 401),
        ("POST /images", FORM, 10, 401),
        ("PUT /images/-a", AUTHORIZED, 10, 400),
        ("PUT /images/a", AUTHORIZED, LIMIT + 1, 413),
        ("POST /images", AUTHORIZED | FORM, LIMIT + 1, 413),
    ],
)
def test_refusal_comes_before_any_of_the_body_is_sent(server, line, headers, size, status):
    headers = headers | {"Content-Length": size, "Expect": "100-continue"}
    with open_request(server.port, line, headers) as connection:
        assert read_head(connection).startswith(b"HTTP/1.1 %d " % status)


def test_body_of_unstated_length_is_held_to_the_limit(server, tmp_path):
    assert_failure(put(server, "chart", iter([bytes(LIMIT // 2)] * 3)), 413, f"{LIMIT:,} bytes")
    assert scratch_files(tmp_path) == []


@pytest.mark.parametrize(
    ("content", "status", "words"),
    [
        (b"", 400, "chart: the file is empty"),
        (b"<html>", 400, "chart: the file is a web page"),
        (PNG[:999], 400, "chart: the PNG is truncated"),
        (png_bytes(60_000, 60_000, 8, 0, [b"\0"]), 413, "60,000 x 60,000"),
    ],
    ids=["empty", "text", "truncated", "huge"],
)
def test_bad_file_leaves_the_old_picture_in_place(server, tmp_path, content, status, words):
    put(server, "chart")
    old = server.request("GET", "/images/chart").json()
    assert_failure(put(server, "chart", content), status, words)
    assert server.request("GET", "/images/chart").json() == old
    assert scratch_files(tmp_path) == []


def test_upload_that_breaks_off_leaves_nothing(server, tmp_path, caplog):
    headers = AUTHORIZED | {"Content-Length": len(PNG) + 1}
    with open_request(server.port, "PUT /images/chart", headers) as connection:
        connection.sendall(PNG)
        wait_until(lambda: scratch_files(tmp_path))
    wait_until(lambda: not scratch_files(tmp_path))
    assert names(server) == caplog.messages == []


def test_uploads_take_turns_while_reads_go_on(server, tmp_path, monkeypatch):
    add, entered, release = server.library.add_files, [], threading.Event()

    def held(name, *files, **options):
        entered.append(name)
        assert release.wait(PATIENCE)
        return add(name, *files, **options)

    monkeypatch.setattr(server.library, "add_files", held)
    with ThreadPoolExecutor(3) as pool:
        answers = pool.map(lambda name: put(server, name).status_code, "abc")
        wait_until(
            lambda: (
                entered and [p.stat().st_size for p in scratch_files(tmp_path)] == [len(PNG)] * 3
            )
        )
        listed, at_once = names(server), len(entered)
        release.set()
        assert (listed, at_once, list(answers)) == ([], 1, [201] * 3)


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (OSError(errno.ENOSPC, "No space left"), 503, "No space left"),
        (ZeroDivisionError(), 500, "see its log"),
    ],
)
def test_failure_while_storing_is_one_line(server, tmp_path, monkeypatch, error, status, words):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("obstore.store.LocalStore.put", fail)
    assert_failure(put(server, "chart"), status, words)
    assert names(server) == packs(tmp_path) == scratch_files(tmp_path) == []


@pytest.mark.parametrize(
    ("count", "accepted", "compressed"),
    [(9, "br, gzip", True), (9, "gzip;q=0.5", True), (9, "gzip;q=0", False), (0, "gzip", False)],
)
def test_list_is_compressed_if_that_is_accepted_and_helps(server, count, accepted, compressed):
    for number in range(count):
        server.upload(f"chart{number}", SAMPLES)
    headers = {"Accept-Encoding": accepted, "Connection": "close"}
    with open_request(server.port, "GET /images", headers) as connection:
        assert (b"content-encoding: gzip" in read_head(connection)) == compressed
        body = b"".join(iter(lambda: connection.recv(4096), b""))
    text = gzip.decompress(body) if compressed else body
    assert len(json.loads(text)["images"]) == count
    assert b" " not in text


def test_server_describes_itself_without_outside_hosts(server):
    assert server.request("GET", "/healthz").json() == {"status": "ok"}
    assert "<title>Skydrip" in server.request("GET", "/").text
    paths = server.request("GET", "/openapi.json").json()["paths"]
    assert set(paths["/images/{name}"]) == {"get", "put", "delete"}
    assert {"security", "requestBody"} <= set(paths["/images"]["post"])
    for path in ("/docs", "/redoc", "/images/a%2Fb"):
        assert_failure(server.request("GET", path), 404, "/images/NAME")
    assert_failure(server.request("PATCH", "/images"), 405, "method")

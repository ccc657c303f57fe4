"""An upload's options, and the reports on a long ingest."""

import threading

import numpy as np
import pytest

from skydrip import client
from skydrip.codec import InputError, LimitError, ReadOptions, SkydripError
from tests.support.picture_files import noise
from tests.support.servers import AUTHORIZED, PATIENCE, TOKEN, LiveServer, scratch_files, wait_until

WORLD_FILE = "0.5\n0\n0\n-0.5\n10.25\n49.75\n"


@pytest.fixture
def server(tmp_path):
    with LiveServer(tmp_path / "data", max_upload_bytes=100_000) as server:
        yield server


@pytest.fixture
def file(tmp_path):
    np.save(tmp_path / "field.npy", noise((150, 150)) % 9)
    return tmp_path / "field.npy"


@pytest.fixture
def slow(server, monkeypatch):
    """An ingest that stays at 40% until the event is set."""
    add, release = server.library.add_files, threading.Event()

    def held(name, files, options, progress, **_):
        progress(0.4)
        assert release.wait(PATIENCE)
        if name == "doomed":
            raise LimitError("it is too much; send less")
        return add(name, files, options)

    monkeypatch.setattr(server.library, "add_files", held)
    monkeypatch.setattr("skydrip.server.routes.images.REPORT_SECONDS", 0.02)
    yield release
    release.set()


def upload(server, file, name="field", **options):
    return client.upload(f"{server.url}/images/{name}", file, token=TOKEN, **options)


@pytest.mark.parametrize("method", ["wavelet", "palette"])
def test_options_reach_the_reader_from_a_query_and_from_a_form(server, file, method):
    crs = "+proj=longlat +R=6371229"
    entry = upload(server, file, options=ReadOptions(None, WORLD_FILE, crs, 7), method=method)
    fields = {"name": "form", "world": WORLD_FILE, "crs": crs, "nodata": "7", "method": method}
    files = {"file": file.read_bytes()}
    posted = server.request("POST", "/images", headers=AUTHORIZED, data=fields, files=files)
    header = server.library.open("field").header
    assert (posted.json()["id"], header.is_palette) == (entry.id, method == "palette")
    assert (header.meaning.grid.crs, header.meaning.band(0).fills) == (crs, (7,))
    assert header.meaning.grid.transform == (0.5, 0, 10, 0, -0.5, 50)


@pytest.mark.parametrize("field", ["method", "nodata", "crs", "world"])
def test_a_bad_option_is_refused_in_both_places(server, file, field):
    data, bad = file.read_bytes(), {field: "nonsense"}
    put = server.request("PUT", "/images/a", headers=AUTHORIZED, params=bad, content=data)
    posted = server.request("POST", "/images", headers=AUTHORIZED, data=bad, files={"file": data})
    assert (put.status_code, posted.status_code, server.library.entries()) == (400, 400, [])


def test_too_large_a_file_or_a_bad_projection_is_refused_before_it_is_sent(server, file):
    with pytest.raises(InputError, match="not understood"):
        upload(server, file, options=ReadOptions(crs="EPSG:0"), on_progress=pytest.fail)
    file.write_bytes(bytes(100_001))
    with pytest.raises(LimitError, match="100,000 bytes"):
        upload(server, file, on_progress=pytest.fail)


def test_a_long_ingest_is_reported_until_it_ends(server, file, slow):
    entry = upload(server, file, on_ingest=lambda share: share == 0.4 and slow.set())
    assert client.list_images(server.url) == [entry]


def test_a_failure_after_the_first_report_keeps_its_words_and_changes_nothing(server, file, slow):
    with pytest.raises(LimitError, match=r"^it is too much; send less$"):
        upload(server, file, "doomed", on_ingest=lambda share: slow.set())
    assert server.library.entries() == scratch_files(server.library.folder) == []


def test_an_ingest_goes_on_without_its_client(server, file, slow):
    def leave(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        upload(server, file, on_ingest=leave)
    slow.set()
    wait_until(lambda: server.library.entries() and not scratch_files(server.library.folder))


def test_a_server_that_stops_in_mid_ingest_is_not_taken_for_success(server, file, slow):
    with pytest.raises(SkydripError, match="whether it finished"):
        upload(server, file, on_ingest=lambda share: server.stop())

"""An upload ends on a link that is silent, and goes on over one that is only slow.

Time runs faster here: every wait is shorter, and every rate higher, by one factor.
"""

import contextlib
import select
import socket
import threading
import time

import pytest

from skydrip import client
from skydrip.client.catalog import post_ask
from skydrip.client.net import exchange, watchdog
from skydrip.codec import SkydripError
from skydrip.linksim import Profile
from skydrip.protocol.mail.request import asks_in
from skydrip.server.library.library import Library
from skydrip.server.routes import health, images
from tests.support.links import relayed
from tests.support.picture_files import noise, pillow_bytes
from tests.support.post import Boat
from tests.support.proxies import listening
from tests.support.servers import TOKEN

SKY = noise((8, 8))
FASTER = 30
HF = Profile(
    "hf", 600 * FASTER, 600 * FASTER, 6 / FASTER, True, None, 65_536, 1 / FASTER, 10 / FASTER
)


@pytest.fixture(autouse=True)
def faster(monkeypatch):
    for module, name in (
        (exchange, "SILENCE_SECONDS"),
        (watchdog, "PROBE_SECONDS"),
        (watchdog, "_BUFFERING_SECONDS"),
        (images, "REPORT_SECONDS"),
    ):
        monkeypatch.setattr(module, name, getattr(module, name) / FASTER)
    monkeypatch.setattr(watchdog, "SLOWEST_RATE", watchdog.SLOWEST_RATE * FASTER)


def file_of(folder, side):
    (folder / "sky.png").write_bytes(pillow_bytes(noise((side, side)), "PNG"))
    return folder / "sky.png"


@contextlib.contextmanager
def swallowing(port, after, whole_link):
    """A proxy that takes all, but passes nothing on once a connection has sent so many bytes."""
    silent = threading.Event()

    def serve(near):
        own, size = silent if whole_link else threading.Event(), 0
        with socket.create_connection(("127.0.0.1", port)) as far:
            while True:
                for source in select.select([near, far], [], [])[0]:
                    if not (data := source.recv(1 << 16)):
                        return
                    if (size := size + len(data) * (source is near)) > after:
                        own.set()
                    if not own.is_set():
                        (far if source is near else near).sendall(data)

    with listening(serve) as own_port:
        yield f"127.0.0.1:{own_port}"


@pytest.mark.parametrize(
    ("side", "after", "whole_link"),
    [(8, 0, True), (100, 0, True), (3000, 20_000, True), (600, 20_000, False)],
    ids=["a small file", "from the start", "midway", "only its own connection"],
)
def test_an_upload_on_a_silent_link_ends_in_an_error(server, tmp_path, side, after, whole_link):
    with (
        swallowing(server.port, after, whole_link) as address,
        pytest.raises(SkydripError, match=r"nothing has crossed for \d+ s\); check"),
    ):
        client.upload(f"{address}/images/new", file_of(tmp_path, side), token=TOKEN)


def test_an_answer_on_a_silent_link_ends_in_an_error(server, tmp_path):
    (ask,) = asks_in(Boat(server.library, tmp_path).ask().encode())
    with (
        swallowing(server.port, 0, True) as address,
        pytest.raises(SkydripError, match="timed out"),
    ):
        post_ask(address, ask)


@pytest.mark.parametrize("receipts", [True, False], ids=["this version", "version 1"])
def test_an_upload_that_outlasts_the_time_out_in_a_link_s_buffer_is_stored(
    server, tmp_path, monkeypatch, receipts
):
    if not receipts:
        monkeypatch.setattr(health, "received", lambda _: None)
    file = file_of(tmp_path, 130)
    assert 8 * file.stat().st_size / HF.up_rate > 1.5 * exchange.SILENCE_SECONDS
    with relayed(server.port, HF, "slow") as (_, url):
        assert client.upload(url, file, token=TOKEN).width == 130


def test_an_ingest_that_outlasts_the_time_out_is_waited_for(server, tmp_path, monkeypatch):
    def slowly(*arguments, **options):
        time.sleep(1.3 * exchange.SILENCE_SECONDS)
        return add_files(*arguments, **options)

    add_files = Library.add_files
    monkeypatch.setattr(Library, "add_files", slowly)
    assert (
        client.upload(f"{server.url}/images/long", file_of(tmp_path, 100), token=TOKEN).width == 100
    )

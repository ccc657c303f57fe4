"""A file that crashes, hangs or swells its decoder costs one upload, and nothing else."""

import os
import signal
import sys
from contextlib import closing

import psutil
import pytest

from skydrip.codec import ReadOptions
from skydrip.imaging.errors import SkydripError
from skydrip.server.ingest.process import INGEST_PROCESS
from skydrip.server.library.library import Library
from skydrip.server.settings import LEAST_INGEST_BYTES, Settings
from tests.support.picture_files import noise, pillow_bytes, png_bytes
from tests.support.servers import AUTHORIZED, PATIENCE, LiveServer, drafts, packs

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")

PNG = pillow_bytes(noise((40, 50)), "PNG")


def put(server, content=PNG):
    return server.request("PUT", "/images/chart", content=content, headers=AUTHORIZED)


def test_one_process_reads_every_upload_good_or_bad_and_has_no_secrets(tmp_path, monkeypatch):
    monkeypatch.setenv("SKYDRIP_S3_SECRET", "hush")
    INGEST_PROCESS.retire()
    with LiveServer(tmp_path) as server:
        assert put(server).status_code == 201
        reader = psutil.Process(INGEST_PROCESS.pid)
        assert (put(server, PNG[:99]).status_code, put(server).status_code) == (400, 200)
    assert reader.pid == INGEST_PROCESS.pid != os.getpid()
    assert "hush" not in reader.environ().values()


@pytest.mark.parametrize(
    ("blow", "seconds", "words"),
    [
        ("SIGSEGV", PATIENCE, "crashed its decoder"),
        ("SIGKILL", PATIENCE, "was killed"),
        ("SIGSTOP", 1, "over 1 s; .*SKYDRIP_MAX_INGEST_SECONDS"),
    ],
)
def test_decoder_that_dies_or_hangs_fails_its_upload_alone(tmp_path, blow, seconds, words):
    (path := tmp_path / "chart.png").write_bytes(PNG)

    def strike(share):
        os.kill(INGEST_PROCESS.pid, getattr(signal, blow))

    with closing(Library(Settings(data=tmp_path, max_ingest_seconds=seconds))) as library:
        with pytest.raises(SkydripError, match=words):
            library.add_files("chart", {path: "chart"}, ReadOptions(), progress=strike)
        assert not psutil.pid_exists(INGEST_PROCESS.pid)
        assert library.entries() == packs(tmp_path) == drafts(tmp_path) == []


def test_small_file_that_swells_past_the_cap_is_refused(tmp_path):
    side = 16_000
    swelling = png_bytes(side, side, 16, 6, [bytes(8 * side)] * 8)
    with LiveServer(tmp_path, max_ingest_bytes=2 * LEAST_INGEST_BYTES) as server:
        refusal = put(server, swelling)
        assert refusal.status_code == 413
        assert "SKYDRIP_MAX_INGEST_BYTES" in refusal.json()["error"]
        assert put(server).status_code == 201

"""A file that crashes, hangs or exhausts its decoder costs one upload, and nothing else."""

import os
import signal
import sys
from contextlib import closing

import psutil
import pytest

from skydrip.codec import ReadOptions
from skydrip.imaging.errors import InputError, SkydripError
from skydrip.imaging.isolation.messages import Limits
from skydrip.server.ingest.packing import LibraryCalls
from skydrip.server.ingest.process import INGEST_PROCESS
from skydrip.server.library.library import Library
from skydrip.server.settings import LEAST_INGEST_BYTES, Settings
from tests.support.grib_files import message
from tests.support.grid_files import grib_section, hdf5_bytes
from tests.support.picture_files import noise, pillow_bytes, png_bytes
from tests.support.servers import AUTHORIZED, PATIENCE, LiveServer, packs, scratch_files

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the limit on memory needs Linux")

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
    ("name", "seconds", "words"),
    [
        ("SIGSEGV", PATIENCE, "crashed its decoder"),
        ("SIGKILL", PATIENCE, "was killed"),
        ("SIGSTOP", 1, "over 1 s; .*SKYDRIP_MAX_INGEST_SECONDS"),
    ],
)
def test_decoder_that_dies_or_hangs_fails_its_upload_alone(tmp_path, name, seconds, words):
    (path := tmp_path / "chart.png").write_bytes(PNG)

    def send_signal(share):
        os.kill(INGEST_PROCESS.pid, getattr(signal, name))

    with closing(Library(Settings(data=tmp_path, max_ingest_seconds=seconds))) as library:
        with pytest.raises(SkydripError, match=words):
            library.add_files("chart", {path: "chart"}, ReadOptions(), progress=send_signal)
        assert not psutil.pid_exists(INGEST_PROCESS.pid)
        assert library.entries() == packs(tmp_path) == scratch_files(tmp_path) == []


def test_small_file_that_unpacks_past_the_limit_is_refused(tmp_path):
    side = 16_000
    vast = png_bytes(side, side, 16, 6, [bytes(8 * side)] * 8)
    with LiveServer(tmp_path, max_ingest_bytes=2 * LEAST_INGEST_BYTES) as server:
        refusal = put(server, vast)
        assert refusal.status_code == 413
        assert "SKYDRIP_MAX_INGEST_BYTES" in refusal.json()["error"]
        assert put(server).status_code == 201


class Script:
    """It becomes Python's `job` in the child, which cannot import this module."""

    def __init__(self, text):
        self.text = text

    def __reduce__(self):
        return eval, (f"exec({self.text!r}, scope := {{}}) or scope['job']", {})

    def __call__(self):
        raise AssertionError("it runs only in the child")


def run(text):
    calls = LibraryCalls(None, None, None, None)
    return INGEST_PROCESS.run(Script(text), calls, Limits(PATIENCE, 4 << 30))


PROBING = """import os, time
from skydrip.imaging.formats import damage, probe
def job(calls):
    probe.{}
    with damage.labelled("a.grb"):
        probe.probe_in_subprocess("GRIB file", lambda: {})"""


@pytest.mark.parametrize(
    ("limit", "step"),
    [
        ("MOST_SECONDS", "os.abort()"),
        ("MOST_SECONDS = 0.1", "sum(range(1 << 60))"),
        ("MOST_WAITING_SECONDS = 0.1", "time.sleep(60)"),
        ("MOST_BYTES", "bytes(2 << 30)"),
    ],
    ids=["crash", "endless loop", "stall", "greed"],
)
def test_probe_keeps_its_own_limits_and_names_its_file(limit, step):
    with pytest.raises(InputError, match=r"^a.grb: the GRIB file is damaged .*crashes or stalls"):
        run(PROBING.format(limit, step))
    assert not psutil.pid_exists(INGEST_PROCESS.pid)


def test_grib_and_hdf5_need_no_further_child_and_damage_retires_the_process(tmp_path):
    grib = message(noise((6, 8)))
    broken = bytearray(grib)
    broken[grib_section(grib, 5) + 10] = 127  # This packing does not exist.
    with pytest.raises(SkydripError, match=r"the server failed \(TypeError\)"):
        run("job = None")
    with pytest.raises(InputError, match="no fork"):
        run(
            "import os; del os.fork\nfrom skydrip.imaging.errors import InputError\n"
            "def job(calls): raise InputError('no fork')"
        )
    reader = INGEST_PROCESS.pid
    with LiveServer(tmp_path) as server:
        assert put(server, grib).status_code == 201
        assert put(server, hdf5_bytes(lambda file: file.update(a=noise((6, 8))))).status_code == 200
        assert psutil.pid_exists(reader)
        refusal = put(server, bytes(broken))
    assert (refusal.status_code, "the GRIB file is damaged" in refusal.text) == (400, True)
    assert not psutil.pid_exists(reader)


def test_result_is_checked_before_the_server_uses_it(tmp_path):
    text = """from skydrip.server.ingest.packing import PackResult
def job(calls): return PackResult(None, [], {}, [], ("caf\\udce9",))"""
    assert run(text.format([])) == (None, [], [], [], ("caf\udce9",))
    with pytest.raises(InputError, match="crashed its decoder"):
        run(text.format([str(tmp_path / "not given out")]))

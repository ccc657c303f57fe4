"""The other commands, as a user runs them."""

import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest

from skydrip.codec import Raster, encode, read_raster, write_raster
from tests.support.commands import Commands, await_line, await_port, outcome
from tests.support.links import clouds, crop, psnr
from tests.support.picture_files import assert_identical
from tests.support.proxies import closed_port
from tests.support.servers import PATIENCE, LiveServer

SKY = clouds(100, 120)
TINY_KERNEL = """
from skydrip.cli.terminal import announce_compiling
from skydrip.codec.kernels.jit import kernel

@kernel
def double(number):
    return 2 * number

announce_compiling()
print(double(2), double(2.5))
"""


@pytest.fixture
def skydrip(tmp_path):
    write_raster(Raster(SKY), tmp_path / "sky.png")
    return Commands(tmp_path)


def test_upload_list_and_delete(tmp_path, skydrip):
    with LiveServer(tmp_path / "data") as server:
        url = f"{server.url}/images/sky"
        assert skydrip.succeeds("upload", url, "sky.png") == "Uploaded sky: 120 x 100, 8-bit grey\n"
        listing = skydrip.succeeds("list", server.url)
        assert re.fullmatch(r"sky  120 x 100  8-bit grey  uploaded [\d-]+ \d\d:\d\d UTC\n", listing)
        assert skydrip.succeeds("delete", url) == f"Deleted {url}\n"
        status, printed, (hint,) = skydrip.run("list", server.url)
        assert (status, printed, "no pictures" in hint) == (0, "", True)


def test_failed_write_is_one_line(tmp_path, skydrip):
    (tmp_path / "notes.txt").write_text("Wind SW 5")
    with LiveServer(tmp_path / "data") as server:
        url = f"{server.url}/images/sky"
        assert "cannot be read" in skydrip.fails("upload", url, "missing.png")
        assert "PNG" in skydrip.fails("upload", url, "notes.txt")
        assert "'sky'" in skydrip.fails("delete", url)
        skydrip.environment["SKYDRIP_TOKEN"] = "wrong"
        assert "token" in skydrip.fails("upload", url, "sky.png")
        del skydrip.environment["SKYDRIP_TOKEN"]
        assert "set SKYDRIP_TOKEN" in skydrip.fails("upload", url, "sky.png")


def test_port_that_cannot_be_used_is_one_line(tmp_path, skydrip):
    with closed_port() as port:
        assert "cannot reach" in skydrip.fails("list", f"127.0.0.1:{port}")
        assert "cannot listen" in skydrip.fails("serve", "--port", port)
        link = ("link", "--listen", port, "--to", f"127.0.0.1:{port}", "--profile")
        assert "in use" in skydrip.fails(*link, "hf")
        assert "choose from hf, iridium" in skydrip.fails(*link, "wifi")


def test_file_is_lossless_unless_capped(tmp_path, skydrip):
    skydrip.succeeds("encode", "sky.png", "-o", "sky.drip")
    printed = skydrip.succeeds("decode", "sky.drip", "-o", "back.tif")
    assert printed == "Wrote back.tif: 120 x 100, exact\n"
    assert_identical(read_raster(tmp_path / "back.tif").samples, SKY)
    skydrip.succeeds("encode", "sky.png", "-o", "small.drip", "--bytes", 500)
    assert 450 < (tmp_path / "small.drip").stat().st_size <= 500


def test_cut_file_decodes_and_damaged_file_fails_with_what_came_before(tmp_path, skydrip):
    data = bytearray(encode(Raster(SKY)))
    (tmp_path / "cut.drip").write_bytes(data[:600])
    printed = skydrip.succeeds("decode", "cut.drip", "-o", "cut.npy")
    assert printed.endswith("approximate (the file is cut short)\n")
    data[-100] ^= 1
    (tmp_path / "bad.drip").write_bytes(data)
    assert "bad.npy shows what came before" in skydrip.fails("decode", "bad.drip", "-o", "bad.npy")
    assert 25 < psnr(np.load(tmp_path / "cut.npy"), SKY) < psnr(np.load(tmp_path / "bad.npy"), SKY)


@pytest.mark.parametrize(
    ("arguments", "words", "status"),
    [
        ("decode sky.png -o out.png", "not a .drip file", 1),
        ("decode missing.drip -o out.png", "cannot be read", 1),
        ("encode sky.png -o sky.png", "the picture itself", 1),
        ("encode sky.png -o no/such.drip", "no folder", 1),
        ("encode sky.png", "--output", 2),
    ],
)
def test_failure_with_a_file_is_one_line(tmp_path, skydrip, arguments, words, status):
    assert words in skydrip.fails(*arguments.split(), status=status)
    assert [path.name for path in tmp_path.iterdir()] == ["sky.png"]


def test_only_the_first_run_says_that_it_is_compiling(tmp_path):
    (tmp_path / "tiny.py").write_text(TINY_KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    options = {"env": environment, "capture_output": True, "text": True, "timeout": PATIENCE}
    first, second = (
        subprocess.run([sys.executable, tmp_path / "tiny.py"], check=True, **options) for _ in "12"
    )
    assert (first.stderr.count("compiling"), second.stderr) == (1, "")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_briefing_survives_a_cut_link_and_a_restarted_server(tmp_path, skydrip, shared_data):
    file = shared_data / "bench" / "grey" / "michael-ir.png"
    truth, eye = read_raster(file).samples, (200, 200, 128, 128)

    def link(listen, port, rate):
        options = ("--profile", "iridium", "--rate", rate, "--round-trip", 0.05)
        return skydrip.start("link", "--listen", listen, "--to", f"127.0.0.1:{port}", *options)

    with skydrip.start("serve", "--port", 0) as server:
        port = await_port(server)
        skydrip.succeeds("upload", f"http://127.0.0.1:{port}/images/michael", file)
        with link(0, port, 100_000) as relay:
            near = await_port(relay)
            url = f"http://127.0.0.1:{near}/images/michael"
            skydrip.succeeds("get", url, "-o", "coarse.png", "--bytes", 3000)
            relay.send_signal(signal.SIGTERM)
            counts = re.findall(r"([\d,]+) bytes", outcome(relay)[1])
        assert 2700 < sum(int(count.replace(",", "")) for count in counts) <= 3000
        assert psnr(read_raster(tmp_path / "coarse.png").samples, truth) > 28

        region = ",".join(map(str, eye))
        with skydrip.start("get", url, "-o", "eye.png", "--region", region) as client:
            with link(near, port, 8000):
                await_line(client.stderr, "Streaming: .* more")
            server.kill()
            server.wait()
            with skydrip.start("serve", "--port", port) as again, link(near, port, 100_000):
                status, printed, _ = outcome(client)
                again.send_signal(signal.SIGINT)
                assert outcome(again)[::2] == (0, [])
    assert (status, printed.partition(";")[0]) == (0, "Wrote eye.png: 128 x 128, exact")
    assert_identical(read_raster(tmp_path / "eye.png").samples, crop(truth, eye))

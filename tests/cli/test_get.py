"""`skydrip get`, as a user runs it."""

import os
import re
import signal
from dataclasses import replace

import numpy as np
import pytest

from skydrip.client import get
from skydrip.codec import read_raster
from tests.support.commands import Commands, await_line, outcome
from tests.support.links import FAST, carried, clouds, crop, psnr, relayed
from tests.support.picture_files import assert_identical
from tests.support.servers import wait_until

SKY = clouds(160, 200)
SLOW = replace(FAST, down_rate=8000)


@pytest.fixture
def url(server):
    return f"{server.url}/images/sky"


@pytest.fixture
def skydrip(tmp_path):
    return Commands(tmp_path)


def test_picture_is_exact_and_the_default_cache_spares_a_second_fetch(tmp_path, skydrip, server):
    with relayed(server.port) as (relay, url):
        assert "200 x 160, exact; " in skydrip.succeeds("get", url, "-o", "sky.png")
        before = carried(relay)
        printed = skydrip.succeeds("get", url, "-o", "part.tif", "--region", "150, 20, 80, 30")
        assert carried(relay) - before <= 700
    assert "50 x 30 (the region passes the picture's edge), exact" in printed
    assert_identical(read_raster(tmp_path / "sky.png").samples, SKY)
    assert_identical(read_raster(tmp_path / "part.tif").samples, crop(SKY, (150, 20, 80, 30)))
    assert list((tmp_path / "home").rglob("*.journal"))


@pytest.mark.parametrize(
    ("options", "verdict", "shape", "worst"),
    [
        (["--size", "50x50"], "complete at this size", (40, 50), None),
        (["--max-error", "3"], "within 3 levels", SKY.shape, 3),
        (["--sharp"], "sharp", SKY.shape, 40),
        (["--bytes", "3000"], "out of bytes", SKY.shape, 60),
    ],
    ids=["size", "max-error", "sharp", "bytes"],
)
def test_lesser_view_costs_less_and_says_what_it_is(
    tmp_path, skydrip, url, options, verdict, shape, worst
):
    printed = skydrip.succeeds("get", url, "-o", "sky.npy", *options)
    spent = re.match(rf"Wrote sky.npy: \d+ x \d+, {verdict}; ([\d,]+) bytes in ", printed)[1]
    assert int(spent.replace(",", "")) < 0.6 * get(url, cache=tmp_path / "other").progress.bytes
    samples = np.load(tmp_path / "sky.npy")
    assert samples.shape == shape
    if worst:
        assert abs(samples.astype(int) - SKY).max() <= worst
    else:
        assert psnr(samples, SKY.reshape(40, 4, 50, 4).mean((1, 3))) > 35


def test_time_budget_is_success(tmp_path, skydrip, server):
    with relayed(server.port, SLOW) as (_, url):
        assert "out of time" in skydrip.succeeds("get", url, "-o", "sky.npy", "--seconds", 1.5)
    assert psnr(np.load(tmp_path / "sky.npy"), SKY) > 20


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_progress_is_shown_and_ctrl_c_writes_what_has_arrived(tmp_path, skydrip, server):
    with relayed(server.port, SLOW) as (_, url), skydrip.start("get", url, "-o", "sky.npy") as run:
        await_line(run.stderr, r"Streaming: [\d,]+ bytes in .+ s, about \d+ dB, .+ more .*to exact")
        wait_until((tmp_path / "sky.npy").exists)  # A preview.
        (tmp_path / "sky.npy").unlink()
        run.send_signal(signal.SIGINT)
        status, printed, errors = outcome(run)
    assert (status, errors) == (130, [])
    assert printed.startswith("Wrote sky.npy: 200 x 160, stopped; ")
    assert psnr(np.load(tmp_path / "sky.npy"), SKY) > 25


def test_killed_process_hands_its_packets_to_one_that_waits(tmp_path, skydrip, server, url):
    options = ("-o", "sky.npy", "--cache", "cache")
    with relayed(server.port, SLOW) as (relay, slow), skydrip.start("get", slow, *options) as first:
        wait_until(lambda: relay.bytes_down > 2000)
        with skydrip.start("get", url, *options) as second:
            await_line(second.stderr, "Another Skydrip is fetching this picture")
            arrived = relay.bytes_down
            first.kill()
            status, printed, _ = outcome(second)
    assert status == 0
    assert_identical(np.load(tmp_path / "sky.npy"), SKY)
    spent = int(re.search(r"exact; ([\d,]+) bytes", printed)[1].replace(",", ""))
    assert spent < get(url, cache=tmp_path / "other").progress.bytes - arrived + 1200


@pytest.mark.parametrize("options", [("--patience", 0), ("--seconds", 0.3)], ids=lambda o: o[0])
def test_cached_picture_is_written_when_the_server_is_out_of_reach(
    tmp_path, skydrip, server, options
):
    with relayed(server.port) as (relay, url):
        get(url, cache=tmp_path / "cache")
        relay.cut(1000)
        line = skydrip.fails("get", url, "-o", "sky.npy", "--cache", "cache", *options)
    assert re.search("cannot reach .*sky.npy has the cached picture, not checked", line)
    assert_identical(np.load(tmp_path / "sky.npy"), SKY)


def test_link_that_stays_down_leaves_what_arrived(tmp_path, skydrip, server):
    with (
        relayed(server.port, SLOW) as (relay, url),
        skydrip.start("get", url, "-o", "sky.npy", "--patience", 0) as run,
    ):
        wait_until(lambda: relay.bytes_down > 700)
        relay.cut(1000)
        status, _, errors = outcome(run)
    assert status == 1
    assert errors[-1].endswith("run this again to go on (sky.npy has what arrived)")
    assert psnr(np.load(tmp_path / "sky.npy"), SKY) > 20


def test_deleted_picture_is_not_written_from_the_cache(tmp_path, skydrip, server):
    get(url := server.upload("gone", SKY), cache=tmp_path / "cache")
    server.library.remove("gone")
    assert "'gone'" in skydrip.fails("get", url, "-o", "sky.png", "--cache", "cache")
    assert not (tmp_path / "sky.png").exists()


@pytest.mark.parametrize(
    ("options", "words", "status"),
    [
        (["--region", "200,0,5,5"], "outside the picture", 1),
        (["--region", "1,2,3"], "X,Y,W,H", 1),
        (["--bytes", "100"], "allow more bytes", 1),
        (["--bytes", "3k"], "--bytes", 2),
        (["-o", "sky.jpg"], "unknown output format", 1),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_failure_is_one_line_and_writes_nothing(tmp_path, skydrip, url, options, words, status):
    assert words in skydrip.fails("get", url, "-o", "sky.png", *options, status=status)
    assert not list(tmp_path.glob("sky.*"))

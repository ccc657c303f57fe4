"""Loops from files to a server to files, by the real commands."""

import re

import numpy as np
import pytest
from PIL import Image

from skydrip.cli.options import parse_frames
from skydrip.codec import InputError
from tests.support.commands import Commands, await_line
from tests.support.loops import drifting, scans
from tests.support.picture_files import assert_identical
from tests.support.pictures import rms_error
from tests.support.proxies import Proxy, listening

LOOP = drifting(5, 48, 64)
SKY = LOOP[0]


@pytest.fixture
def commands(tmp_path):
    for number, frame in enumerate(LOOP):
        Image.fromarray(frame).save(tmp_path / f"{number}.png")
    return Commands(tmp_path)


NAMES = [f"{number}.png" for number in range(len(LOOP))]
TIMES = "--start", "2024-06-01T12:00", "--interval", 300


def test_a_loop_goes_through_a_file(commands, tmp_path):
    assert "5 frames in" in commands.succeeds("encode", *NAMES, *TIMES, "-o", "loop.drip")
    printed = commands.succeeds(
        "decode", "loop.drip", "-o", "out.npy", "--frames", "2..", "--every", 2
    )
    assert re.search(
        r"2 frames of 64 x 48, 2024-06-01 12:05 to 2024-06-01 12:15 UTC, \d+ \w+ old, exact",
        printed,
    )
    assert_identical(np.load(tmp_path / "out.npy"), LOOP[1::2])
    assert "frames 1 to 5" in commands.fails("decode", "loop.drip", "-o", "x.npy", "--frames", 6)


def test_a_cap_that_leaves_out_the_oldest_scans_says_so(commands, tmp_path):
    names = [f"scan-{number:02}.png" for number in range(12)]
    for number, name in enumerate(names):  # Each size needs a header of its own.
        Image.fromarray(SKY[: 8 + number, :16]).save(tmp_path / name)
    status, printed, notes = commands.run(
        "encode", *names, *TIMES, "--bytes", 250, "-o", "cut.drip"
    )
    kept = int(re.search(r"(\d+) frames in", printed)[1])
    note = f"Note: the oldest {12 - kept} of 12 frames are left out; raise --bytes"
    assert (status, notes) == (0, [note])
    assert "16 x 19" in commands.succeeds("decode", "cut.drip", "-o", "newest.png")


def test_a_loop_goes_through_a_server(commands, tmp_path, server):
    url = f"{server.url}/images/loop"
    commands.succeeds("upload", url, *NAMES)
    assert "5 frames of 64 x 48" in commands.succeeds("get", url, "-o", "out.gif", "--bytes", 1500)
    assert Image.open(tmp_path / "out.gif").n_frames == 5
    commands.succeeds("get", url, "-o", "out.npy", "--region", "9,7,30,20", "--frames=-3..-2")
    assert_identical(np.load(tmp_path / "out.npy"), LOOP[2:4, 7:27, 9:39])
    commands.succeeds("get", url, "-o", "last.png")
    assert_identical(np.array(Image.open(tmp_path / "last.png")), LOOP[-1])


@pytest.mark.parametrize("plain", [False, True], ids=["websocket", "plain"])
def test_following_writes_each_frame_as_it_is_appended(commands, tmp_path, server, plain):
    name = f"growing{plain}"
    server.library.add(name, scans(LOOP[:1], [0]))
    with listening(Proxy(server.port).serve) as port:
        url = f"http://127.0.0.1:{port if plain else server.port}/images/{name}"
        with commands.start("get", url, "-o", "now.npy", "--follow", "--bytes", 1800) as process:
            for number in range(3):
                if number:
                    server.library.add(name, scans(LOOP[number:][:1], [5 * number]), append=True)
                await_line(process.stdout, f"12:{5 * number:02} UTC")
                assert rms_error(np.load(tmp_path / "now.npy"), LOOP[number]) < 6


def test_get_and_ask_work_while_a_follower_idles(commands, tmp_path, server):
    server.library.add("shared", scans(LOOP[:1], [0]))
    url = f"{server.url}/images/shared"
    with commands.start("get", url, "-o", "now.npy", "--follow", "--bytes", 1500) as follower:
        await_line(follower.stdout, "12:00 UTC")
        assert "ASK" in commands.succeeds("ask", url).upper()
        assert " old, exact" in commands.succeeds("get", url, "-o", "all.npy", "--patience", 5)
        server.library.add("shared", scans(LOOP[1:2], [5]), append=True)
        await_line(follower.stdout, "12:05 UTC")
    assert "exact" in commands.succeeds("get", url, "-o", "a.npy", "--frames", 1, "--bytes", 0)
    assert_identical(np.load(tmp_path / "a.npy"), LOOP[0])


@pytest.mark.parametrize(
    ("text", "chosen"),
    [
        ("3", [3]),
        (" 2 .. 4 ", [2, 3, 4]),
        ("..2", [1, 2]),
        ("-2..", [5, 6]),
        ("-1", [6]),
        ("5..-1", [5, 6]),
        ("-9..-5", [1, 2]),
    ],
)
def test_frames_count_from_one_with_both_ends_in(text, chosen):
    assert [1, 2, 3, 4, 5, 6][slice(*parse_frames(text, 1))] == chosen


@pytest.mark.parametrize("text", ["", "0", "0..3", "4..2", "1-3", "1,2", "a", "1...3", "1" * 30])
def test_other_frames_are_refused(text):
    with pytest.raises(InputError, match="--frames"):
        parse_frames(text, 1)

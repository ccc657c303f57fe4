"""The papers' methods through `encode` and `decode`."""

import re

import numpy as np
import pytest
from PIL import Image

from skydrip.codec import InputError
from skydrip.imaging.errors import DamagedError
from tests.support.loops import drifting

LOOP = drifting(4, 20, 27)
NAMES = [f"{number}.png" for number in range(len(LOOP))]


@pytest.fixture(autouse=True)
def frames(tmp_path):
    for name, frame in zip(NAMES, LOOP, strict=True):
        Image.fromarray(frame).save(tmp_path / name)


def test_a_loop_goes_through_context_bitplane_with_its_times(skydrip):
    times = "--start", "2024-06-01T12:00", "--interval", 300
    printed = skydrip("encode", *NAMES, *times, "-o", "loop.drip", "--method", "context-bitplane")
    assert "4 frames in" in printed
    printed = skydrip("decode", "loop.drip", "-o", "out.npy", "--frames", "2..", "--every", 2)
    assert re.search(
        r"2 frames of 27 x 20, 2024-06-01 12:05 to 2024-06-01 12:15 UTC, \d+ \w+ old, exact",
        printed,
    )
    assert np.array_equal(np.load("out.npy"), LOOP[1::2])


def test_options_reach_the_encoder_and_the_decoder(skydrip):
    skydrip("encode", "0.png", "-o", "a.drip", "--method", "fractal", "--option", "tolerance=0")
    assert "27 x 20, exact" in skydrip("decode", "a.drip", "-o", "a.png")
    assert "81 x 60, approx" in skydrip("decode", "a.drip", "-o", "a.png", "--option", "scale=3")


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("1.png --method smooth", "use context-bitplane"),
        ("--method jpeg", "choose from auto, .+ fractal-wavelet"),
        ("--method subband", "give --bytes N or --option step"),
        ("--method subband --bytes 9", "allow at least"),
        ("--method subband --bytes 900 --option bands=5", r"give bands=4\|16"),
        ("--method subband --bytes 900 --option scale=2", "choose from bands"),
        ("--method laplacian --max-error 2", "leave out --max-error"),
    ],
)
def test_a_mistake_is_told_what_to_change_and_writes_nothing(skydrip, tmp_path, arguments, remedy):
    with pytest.raises(InputError, match=remedy):
        skydrip("encode", "0.png", *arguments.split(), "-o", "out.drip")
    assert not (tmp_path / "out.drip").exists()


def test_a_damaged_file_is_named_and_writes_nothing(skydrip, tmp_path):
    skydrip("encode", "0.png", "-o", "a.drip", "--method", "subband", "--bytes", 200)
    data = bytearray((tmp_path / "a.drip").read_bytes())
    data[100] ^= 1
    (tmp_path / "a.drip").write_bytes(data)
    with pytest.raises(DamagedError, match=r"a\.drip: .*damaged.*; get another copy"):
        skydrip("decode", "a.drip", "-o", "a.png")
    assert not (tmp_path / "a.png").exists()

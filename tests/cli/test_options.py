"""Values as people type them, and progress as they read it."""

import pytest

from skydrip.cli.options import parse_bbox, parse_region, parse_size
from skydrip.cli.terminal import describe
from skydrip.client import Progress, State
from skydrip.codec import InputError


@pytest.mark.parametrize("text", ["20,15,96,64", " 20, 15 , 96,64\r\n", "020,15,96,\N{NBSP}64"])
def test_region_may_have_spaces(text):
    assert parse_region(text) == (20, 15, 96, 64)


@pytest.mark.parametrize(
    ("text", "is_doubted"),
    [("-85,25,-87,27", True), ("176,-20,-178,-15", False), ("-170,0,170,9", False)],
)
def test_a_box_with_west_and_east_swapped_is_questioned(text, is_doubted, capsys):
    assert parse_bbox(text) == tuple(map(float, text.split(",")))
    assert ("give the west first" in capsys.readouterr().err) == is_doubted


@pytest.mark.parametrize("text", ["", "1,2,3", "1,2,3,4,5", "-1,2,3,4", "1.5,2,3,4", "1;2;3;4"])
def test_other_region_is_refused_with_an_example(text):
    with pytest.raises(InputError, match="write X,Y,W,H"):
        parse_region(text)


@pytest.mark.parametrize("text", ["800x600", "800 X 600 ", "800\N{MULTIPLICATION SIGN}600"])
def test_size_may_have_any_cross(text):
    assert parse_size(text) == (800, 600)


@pytest.mark.parametrize("text", ["800", "800x", "800,600", "1,024x768", "8e2x600", "50%"])
def test_other_size_is_refused_with_an_example(text):
    with pytest.raises(InputError, match="write WxH"):
        parse_size(text)


def test_progress_names_bytes_time_quality_and_what_is_left():
    progress = Progress(State.STREAMING, 2840, 2300, 2300, 12.4, 108_712, 300, lambda: 28.7)
    assert describe(progress, "exact") == (
        "2,840 bytes in 12 s, about 29 dB, about 110,000 more (6 min) to exact"
    )

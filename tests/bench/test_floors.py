import math

import pytest

from bench.__main__ import report
from bench.results import TIMED, Result


def test_without_a_standing_figure_the_bar_is_the_floor():
    assert Result("bytes", 0.7, 0.8, goal=0.6).holds
    assert Result("bytes", 9, None).holds
    assert not Result("bytes", 0.9, 0.8, goal=1).holds
    assert not Result("bytes", math.nan, 0.8).holds


@pytest.mark.parametrize("bar", [None, 1.4, 2], ids=["no bar", "a missed bar", "a distant bar"])
def test_a_figure_fails_only_by_falling_back(bar):
    values = 1.3, 1.44, 1.45, 1.46, math.nan
    verdicts = [Result("bytes", value, bar).stands_at(1.44).holds for value in values]
    assert verdicts == [True, True, True, False, False]


def test_a_figure_that_should_be_high_falls_downward():
    rates = [
        Result("kB/s", rate, 55, at_least=True).stands_at(100, TIMED) for rate in (69, 71, 200)
    ]
    assert [rate.holds for rate in rates] == [False, True, True]


def test_only_noise_in_time_excuses_the_loss_of_a_bar():
    assert not Result("bytes", 0.952, 0.95).stands_at(0.946).holds
    assert Result("time", 4.2, 4).stands_at(3.9, TIMED).holds


def test_the_table_has_the_floor_and_the_goals_and_names_what_fell(capsys):
    slow, slower = (Result("decode", value, 4, goal=1).stands_at(6, TIMED) for value in (6, 8))
    assert report([slow, slower]) == [slower]
    first, second = (" ".join(line.split()) for line in capsys.readouterr().out.splitlines())
    assert first == "decode 6.000 at most 7.800 holds goal 4, not met; goal 1, not met"
    assert "FELL BACK" in second

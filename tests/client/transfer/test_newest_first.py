"""When bytes or time are short, the newest scans are the ones that come."""

from datetime import timedelta

import pytest

from skydrip.client import View
from tests.support.links import Virtual, finish
from tests.support.loops import NOON, drifting, film, samples_of, scans
from tests.support.picture_files import assert_identical
from tests.support.virtual import series_of

FRAMES = drifting(20, 32, 40)


def uploads(*counts):
    """A series whose GOPs have these numbers of frames."""
    starts = [sum(counts[:n]) for n in range(len(counts) + 1)]
    spans = (range(starts[n], starts[n + 1]) for n in range(len(counts)))
    return series_of(*(scans(FRAMES[span], [*span]) for span in spans))


@pytest.fixture(scope="module")
def feed():
    return uploads(*[1] * 20)


def numbers_of(network, cache, **limits):
    with network.session(cache, **limits) as session:
        finish(session)
        times = [frame.scene.meaning.time for frame in session.clip().frames()]
    return [(time - NOON) // timedelta(minutes=1) for time in times]


@pytest.mark.parametrize("budget", [900, 1500, 2500])
def test_a_short_budget_brings_only_the_newest_scans(tmp_path, feed, budget):
    network = Virtual(feed)
    numbers = numbers_of(network, tmp_path, max_bytes=budget)
    assert numbers == list(range(20 - len(numbers), 20))
    assert budget // 500 <= len(numbers) < 20
    network.drain()
    assert network.carried <= budget


@pytest.mark.parametrize("upgrades", [True, False], ids=["websocket", "plain"])
def test_a_larger_budget_still_reaches_the_newest_scans(tmp_path, feed, upgrades):
    numbers = numbers_of(Virtual(feed, upgrades=upgrades), tmp_path, max_bytes=4000)
    assert numbers[-2:] == [18, 19]


def test_a_short_time_brings_the_newest_scan(tmp_path, feed):
    numbers = numbers_of(Virtual(feed), tmp_path, seconds=12)
    assert numbers[-1] == 19
    assert len(numbers) < 5


@pytest.mark.parametrize("counts", [(8, *[1] * 12), (1, 1, 5, 9, 4), (3, 17)], ids=str)
@pytest.mark.parametrize("step", [1, 3])
def test_gops_of_unforeseen_lengths_end_exact_after_a_short_budget(tmp_path, counts, step):
    network, view = Virtual(uploads(*counts)), View(frames=(1, None, step))
    for limits in ({"max_bytes": 1400}, {"seconds": 9000}):
        with network.session(tmp_path, **limits) as session:
            finish(session, view)
            assert session.picture().meaning.time == NOON + timedelta(minutes=19)
    assert_identical(samples_of(session.clip()), FRAMES[1::step])


def test_a_short_budget_brings_the_start_of_a_video(tmp_path):
    with Virtual(series_of(film(FRAMES, 1000))).session(tmp_path, max_bytes=1200) as session:
        finish(session)
        times = [frame.at for frame in session.clip().frames()]
    assert times == list(range(0, 1000 * len(times), 1000))
    assert 0 < len(times) < 20

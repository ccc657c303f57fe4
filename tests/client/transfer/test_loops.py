"""Loops, growing series and video, across a link in virtual time."""

import random
from dataclasses import replace

import numpy as np
import pytest

from skydrip.client import State, View
from skydrip.codec import InputError, encode
from skydrip.codec.coding.reference import LONGEST_CHAIN
from skydrip.linksim import PROFILES
from tests.support.links import FAST, Virtual, finish, stream_until
from tests.support.loops import drifting, film, samples_of, scans
from tests.support.picture_files import assert_identical
from tests.support.pictures import clouds, rms_error
from tests.support.virtual import series_of

SKY = drifting(8, 96, 140)  # In smaller frames, headers would outweigh what is measured.
NARROWBAND = replace(PROFILES["narrowband"], drops=None)
LAST = View(frames=(-1, None, 1))
transports = pytest.mark.parametrize("upgrades", [True, False], ids=["websocket", "plain"])


def appended(frames):
    return series_of(*(scans(frame[None], [5 * n]) for n, frame in enumerate(frames)))


def first(series, count):
    """As it stood when it had so many single frames."""
    return series._replace(gops=series.gops[:count], total=count)


@pytest.fixture(scope="module")
def loop():
    return series_of(scans(SKY))


@pytest.fixture(scope="module")
def grown():
    return appended(SKY)


def fetch(network, cache, view, **options):
    network.bytes = 0
    with network.session(cache, **options) as session:
        session.look(view)
        return finish(session), session


def part_of(frames, view):
    x, y, width, height = view.region or (0, 0, 999, 999)
    return frames[slice(*view.frames), y : y + height, x : x + width]


@pytest.fixture(scope="module", params=["loop", "grown"])
def series(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def at_once(series, tmp_path_factory):
    """The image bytes of one undisturbed fetch, to exact."""
    return fetch(Virtual(series, FAST), tmp_path_factory.mktemp("cache"), View())[0].image_bytes


@pytest.mark.parametrize("seed", range(3))
def test_any_views_in_any_order_end_exact_and_little_is_sent_twice(tmp_path, series, at_once, seed):
    network, dice, spent = Virtual(series, FAST), random.Random(seed), 0
    for _ in range(4):
        region = dice.randrange(100), dice.randrange(60), dice.randint(1, 70), dice.randint(1, 50)
        start = dice.randrange(8)
        view = View(region, frames=(start, dice.randint(start + 1, 8), dice.randint(1, 3)))
        progress, session = fetch(network, tmp_path, view, max_bytes=dice.choice([None, 1900]))
        spent += progress.image_bytes
        if progress.state == State.DONE:
            assert_identical(samples_of(session.clip()), part_of(SKY, view))
            assert session.max_error == 0
    progress, session = fetch(network, tmp_path, View())
    assert_identical(samples_of(session.clip()), SKY)
    assert spent + progress.image_bytes < 1.1 * at_once
    assert fetch(network, tmp_path, View())[0].image_bytes == 0


@transports
def test_a_budget_is_shared_by_all_frames_and_never_passed(tmp_path, series, upgrades):
    network = Virtual(series, upgrades=upgrades)
    progress, session = fetch(network, tmp_path, View(), max_bytes=8000)
    network.drain()
    assert progress.state == State.OUT_OF_BYTES
    assert 7000 < network.carried <= 8000
    errors = [rms_error(*pair) for pair in zip(samples_of(session.clip()), SKY, strict=True)]
    assert max(errors) < min(2 * min(errors), SKY.std() / 3)


def test_the_whole_loop_shows_after_the_first_kilobyte(tmp_path, loop):
    with Virtual(loop).session(tmp_path) as session:
        stream_until(session, lambda progress: progress.bytes > 1000)
        assert rms_error(samples_of(session.clip()), SKY) < SKY.std() / 2


def test_fewer_frames_and_smaller_ones_cost_less(tmp_path, loop):
    views = View(sharp=True), View(sharp=True, frames=(None, None, 4)), View(size=(35, 24))
    whole, *less = (fetch(Virtual(loop, FAST), tmp_path / str(n), v) for n, v in enumerate(views))
    assert all(progress.image_bytes < 0.8 * whole[0].image_bytes for progress, _ in less)
    assert [samples_of(s.clip()).shape for _, s in less] == [(2, 96, 140), (8, 24, 35)]


def test_drops_cost_a_loop_little(tmp_path, series, at_once):
    network = Virtual(series, NARROWBAND)
    with network.session(tmp_path) as session:
        for reached in (1500, 9000, 30_000):
            stream_until(session, lambda progress, reached=reached: progress.image_bytes > reached)
            network.link.cut(20)
        spent = finish(session).image_bytes
        assert_identical(samples_of(session.clip()), SKY)
    assert network.connections > 3
    assert spent < 1.04 * at_once


@transports
def test_the_next_frame_is_better_for_the_one_that_is_held(tmp_path, grown, upgrades):
    network = Virtual(first(grown, 1), upgrades=upgrades)
    fetch(network, tmp_path, LAST, max_bytes=4000)
    network.series = first(grown, 2)
    given, alone = (
        fetch(network, cache, LAST, max_bytes=budget)[1].picture().samples
        for cache, budget in ((tmp_path, 1600), (tmp_path / "other", 2400))
    )
    assert rms_error(given, SKY[1]) < rms_error(alone, SKY[1])


@transports
def test_following_keeps_to_a_budget_for_each_frame(tmp_path, upgrades):
    frames = drifting(LONGEST_CHAIN + 3, 48, 64)
    series, budget = appended(frames), 1500
    network = Virtual(first(series, 1), upgrades=upgrades)
    with network.session(tmp_path, max_bytes=budget) as session:
        session.look(LAST)
        finish(session)
        for count in range(2, len(frames) + 1):
            before, now = network.carried, network.now()
            session.wait_for_change(budget)
            waited = stream_until(session, lambda _, now=now: network.now() > now + 40)
            assert waited.state == State.WAITING
            network.series = first(series, count)
            finish(session)
            assert network.carried - before <= budget
            assert rms_error(session.picture().samples, frames[count - 1]) < 5
    # A new process, and a server that has never seen it, take the whole chain on to exact.
    assert_identical(samples_of(fetch(Virtual(series, FAST), tmp_path, View())[1].clip()), frames)


def test_a_long_wait_costs_little_and_sees_a_replaced_picture(tmp_path):
    network, other = Virtual(SKY[0]), clouds(20, 30)
    with network.session(tmp_path) as session:
        before = finish(session)
        session.wait_for_change()
        hour = stream_until(session, lambda progress: progress.seconds > before.seconds + 3600)
        assert (hour.bytes - before.bytes < 600, network.connections) == (True, 1)
        network.series = Virtual(other).series
        finish(session)
        assert_identical(session.picture().samples, other)


def test_a_frame_whose_reference_the_cache_has_lost_is_fetched_again(tmp_path, grown):
    network = Virtual(first(grown, 3), FAST)
    fetch(network, tmp_path, View(), max_bytes=5000)
    (tmp_path / f"{grown.gops[0].identity.hex()}.journal").unlink()
    assert_identical(samples_of(fetch(network, tmp_path, View())[1].clip()), SKY[:3])


def test_a_replaced_series_is_never_mixed_with_the_old(tmp_path, grown):
    network = Virtual(first(grown, 4), FAST)
    fetch(network, tmp_path, View(), max_bytes=5000)
    network.series = appended(other := drifting(4, 96, 140, seed=1))
    _, session = fetch(network, tmp_path, View(frames=(0, 2, 1)))
    session.look(View())
    assert_identical(samples_of(session.clip()), other[:2])
    assert session.max_error is None


def test_a_changed_size_starts_a_new_run(tmp_path):
    network = Virtual(appended([*SKY[:2, :30, :30], *SKY[2:5, :20, :40]]), FAST)
    assert_identical(samples_of(fetch(network, tmp_path, View())[1].clip()), SKY[2:5, :20, :40])
    _, session = fetch(network, tmp_path, View(frames=(0, 2, 1)))
    assert_identical(samples_of(session.clip()), SKY[:2, :30, :30])


def test_a_budget_below_a_loops_header_says_so(tmp_path):
    noisy = np.random.default_rng(0).integers(256, size=(2, 40, 40, 3), dtype=np.uint8) // 51 * 51
    network = Virtual(series_of(scans(noisy[:, :1].repeat(40, 1).repeat(4, 2))))
    with pytest.raises(InputError, match="header alone"):
        fetch(network, tmp_path, View(), max_bytes=640)


@pytest.fixture(scope="module")
def video():
    """Far more than the link carries while it plays."""
    frames = drifting(64, 64, 64)
    assert len(encode(film(frames[:16]))) > 3 * 2 * NARROWBAND.down_rate / 8
    return frames, series_of(film(frames))


@transports
def test_a_live_video_arrives_as_fast_as_it_plays(tmp_path, video, upgrades):
    frames, series = video
    network = Virtual(series, NARROWBAND, upgrades=upgrades)
    with network.session(tmp_path) as session:
        session.look(View(), live=True)
        assert finish(session).seconds < (11 if upgrades else 16)
        clip = session.clip()
        assert [frame.at for frame in clip.frames()] == list(range(0, 8000, 125))
        assert rms_error(samples_of(clip), frames) < frames.std() / 4


def test_a_live_video_s_first_gop_makes_way_in_time(tmp_path, video):
    """Credit that was given too freely would hold up the start by as much as a second."""
    network, arrivals = Virtual(video[1], NARROWBAND), {}
    with network.session(tmp_path) as session:
        session.look(View(), live=True)
        for progress in session.stream():
            if progress.image_bytes and session.clip().count == 16:
                arrivals.setdefault(progress.image_bytes, progress.seconds)
    assert 1.5 < max(arrivals.values()) - min(arrivals.values()) < 2.2

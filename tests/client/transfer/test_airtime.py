"""Slow links and their drops, in virtual time."""

from dataclasses import replace

import pytest

from skydrip.client import State, View
from skydrip.codec import SkydripError, encode
from skydrip.imaging.raster import Raster
from skydrip.linksim import PROFILES
from skydrip.protocol.failures import TransientError
from tests.support.links import FAST, STEADY, Virtual, clouds, crop, finish, stream_until
from tests.support.picture_files import assert_identical, noise

LARGE = clouds(440, 480)
transports = pytest.mark.parametrize("upgrades", [True, False], ids=["websocket", "plain"])


@transports
def test_100_kb_cross_iridium_and_only_its_drops_end_a_connection(tmp_path, upgrades):
    profile = PROFILES["iridium"]
    seed = next(seed for seed in range(99) if next(profile.drops.schedule(seed))[0] < 200)
    network = Virtual(LARGE, profile, upgrades=upgrades, seed=seed)
    with network.session(tmp_path) as session:
        reports = list(session.stream())
        assert_identical(session.picture().samples, LARGE)
    states = [report.state for report in reports]
    assert State.RECONNECTING in states
    assert 100_000 < reports[-1].image_bytes < 1.06 * len(encode(Raster(LARGE)))
    for before, report in zip(states, reports[1:], strict=False):
        if before == State.STREAMING and report.state == State.RECONNECTING:
            drop = next(
                start for start, _ in profile.drops.schedule(seed) if start > report.seconds - 1
            )
            assert drop <= report.seconds


@pytest.mark.parametrize(("name", "share"), [("iridium", 0.9), ("narrowband", 0.9), ("hf", 0.5)])
def test_image_bytes_fill_the_link(tmp_path, name, share):
    profile = replace(PROFILES[name], drops=None)
    with Virtual(LARGE, profile).session(tmp_path) as session:
        first = stream_until(session, lambda progress: progress.image_bytes > 5000)
        last = stream_until(session, lambda progress: progress.image_bytes > 30_000)
    rate = (last.image_bytes - first.image_bytes) / (last.seconds - first.seconds)
    assert rate >= share * profile.down_rate / 8


@pytest.mark.parametrize("pause", [0.1, 1, 4])
def test_last_of_ten_pans_starts_within_a_round_trip_and_a_small_window(tmp_path, pause):
    network = Virtual(LARGE)
    with network.session(tmp_path) as session:
        stream_until(session, lambda progress: progress.seconds > 20)
        for pan in range(10):
            until = network.now() + pause
            stream_until(session, lambda progress, until=until: progress.seconds >= until)
            session.look(View((40 * pan, 30 * pan, 64, 64)))
        start = network.now()
        stream_until(session, lambda progress: progress.view_bytes)
        assert network.now() - start <= STEADY.round_trip + 2
        assert finish(session).state == State.DONE
        assert_identical(session.picture().samples, crop(LARGE, session.view.region))
    assert network.connections == 1


@transports
def test_stop_keeps_what_is_on_its_way_and_then_the_link_is_silent(tmp_path, sky, upgrades):
    network = Virtual(sky, upgrades=upgrades)
    with network.session(tmp_path) as session:
        before = stream_until(session, lambda progress: progress.image_bytes > 1000)
        session.stop()
        after = finish(session)
        assert after.state == State.STOPPED
        assert after.image_bytes > before.image_bytes
        network.sleep(3600)
        assert network.carried == after.bytes
        assert finish(session, View()).state == State.DONE
        assert_identical(session.picture().samples, sky)


@transports
def test_cut_at_any_byte_with_both_ends_restarted_refetches_at_most_that_packet(tmp_path, upgrades):
    sky = clouds(12, 16)
    with (whole := Virtual(sky, upgrades=upgrades)).session(tmp_path / "whole") as session:
        needed = finish(session).image_bytes
    for cut in [*range(0, 110, 22), *range(110, whole.received)]:  # Headers come first.

        def cut_there(offset, data, cut=cut):
            if offset >= cut:
                raise KeyboardInterrupt
            return data[: cut - offset]

        cache = tmp_path / str(cut)
        with Virtual(sky, upgrades=upgrades, meddle=cut_there).session(cache) as session:
            with pytest.raises(KeyboardInterrupt):
                finish(session)
            kept = session.progress.image_bytes
        with Virtual(sky, FAST, upgrades=upgrades).session(cache) as session:
            assert kept + finish(session).image_bytes <= needed + 12  # One more packet's check.
            assert_identical(session.picture().samples, sky)
        assert kept >= cut - (whole.received - needed) - 200


@transports
def test_picture_replaced_during_an_outage_is_noticed_and_never_mixed(tmp_path, sky, upgrades):
    network, other, notices = Virtual(sky, upgrades=upgrades), clouds(160, 200, seed=1), []
    with network.session(tmp_path, notify=notices.append) as session:
        stream_until(session, lambda progress: progress.image_bytes > 3000)
        network.link.cut(100)
        newer = Virtual(other)
        network.series = newer.series
        finish(session)
        assert_identical(session.picture().samples, other)
    assert ["different picture" in notice for notice in notices] == [True]


def test_outage_past_the_patience_ends_with_advice_and_costs_nothing(tmp_path, sky):
    network = Virtual(sky)
    with network.session(tmp_path, patience=600) as session:
        before = stream_until(session, lambda progress: progress.image_bytes > 1000)
        network.link.cut(10_000)
        with pytest.raises(SkydripError, match=r"cannot reach .*; run this again to go on"):
            finish(session)
        assert 600 <= session.progress.seconds - before.seconds < 620
        assert session.progress.bytes == before.bytes
        assert session.picture().samples.shape == sky.shape


def test_connection_that_goes_silent_is_replaced(tmp_path, sky):
    def swallow(offset, data):
        if offset < 2000 or network.connections > 1:
            return data
        network.bytes -= len(data)
        return b""

    network = Virtual(sky, meddle=swallow)
    with network.session(tmp_path) as session:
        finish(session)
        assert_identical(session.picture().samples, sky)
    assert network.connections == 2


def test_address_that_never_answers_is_given_up_sooner(tmp_path, sky):
    def hang_up(offset, data):
        raise TransientError("the connection was closed")

    with Virtual(sky, meddle=hang_up).session(tmp_path) as session:
        with pytest.raises(SkydripError, match="check the address and the link"):
            finish(session)
        assert session.progress.seconds < 150


def test_more_views_than_a_connection_holds_go_on_over_another(tmp_path, monkeypatch):
    for module in ("protocol.receiver", "protocol.sender"):
        monkeypatch.setattr(f"skydrip.{module}.MOST_RANGES", 20)
    for module in ("protocol.receiver", "codec.progression.relevance"):
        monkeypatch.setattr(f"skydrip.{module}.MOST_STATED", 16)
    sky = noise((24, 24))
    network = Virtual(sky, FAST)
    with network.session(tmp_path) as session:
        for place in range(30):
            finish(session, View((place % 24, place // 24 * 2, 1, 1)))
        finish(session, View())
        assert_identical(session.picture().samples, sky)
    assert network.connections > 1


def test_view_that_is_named_at_every_report_is_fetched_once(tmp_path, sky):
    with Virtual(sky).session(tmp_path, seconds=100) as session:
        for _ in session.stream():
            session.look(View((0, 0, 20, 20)))
        assert (session.progress.state, session.max_error) == (State.DONE, 0)


def test_reports_count_down_to_an_exact_picture(tmp_path):
    with Virtual(LARGE, PROFILES["narrowband"]).session(tmp_path) as session:
        early = stream_until(session, lambda progress: progress.image_bytes > 3000)
        coarse = early.quality
        late = stream_until(session, lambda progress: progress.image_bytes > 80_000)
        assert 15 < coarse < late.quality < 60
        last = finish(session)
        assert (last.bytes_left, last.quality) == (0, float("inf"))
    for report in (early, late):
        assert report.bytes_left == pytest.approx(last.image_bytes - report.image_bytes, rel=0.3)
    assert late.rate == pytest.approx(2500, rel=0.1)

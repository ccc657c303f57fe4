"""`max_bytes` and `seconds`, judged by the link's own count and clock."""

import random
from dataclasses import replace

import numpy as np
import pytest

from skydrip.client import Session, State, View, get
from skydrip.codec import InputError
from skydrip.linksim import PROFILES
from tests.support.links import FAST, STEADY, Virtual, carried, clouds, finish, flipping, relayed
from tests.support.picture_files import noise
from tests.support.proxies import Proxy, listening

SKY = clouds(300, 320)
DEEP = noise((140, 150, 3), np.uint16)  # Its steps are the longest there are.
LINKS = [STEADY, PROFILES["hf"], PROFILES["narrowband"], PROFILES["certus"], FAST]
BUDGETS = [0, 1, 100, *range(300, 1000, 41), 1500, 3000, 9000, 20_000]
transports = pytest.mark.parametrize("upgrades", [True, False], ids=["websocket", "plain"])


@transports
@pytest.mark.parametrize("profile", LINKS, ids=lambda profile: profile.name)
def test_byte_budget_is_hard_and_nearly_used_up(tmp_path, profile, upgrades):
    for budget in BUDGETS:
        network = Virtual(SKY, profile, upgrades=upgrades)
        with network.session(tmp_path / str(budget), max_bytes=budget) as session:
            last = finish(session)
        network.drain()
        assert last.state == State.OUT_OF_BYTES
        assert last.bytes == network.carried <= budget
        if budget >= 1000:
            assert budget - last.bytes < (400 if upgrades else 450), budget


@transports
@pytest.mark.parametrize("seed", range(25))
def test_byte_budget_holds_through_drops_pans_and_stops(tmp_path, seed, upgrades):
    dice = random.Random(seed)
    samples, profile = dice.choice([SKY, DEEP]), dice.choice(LINKS)
    network, budget = Virtual(samples, profile, upgrades=upgrades), int(2 ** dice.uniform(9.5, 15))
    restless = dice.choice([0.05, 0.3, 0.9])
    with network.session(tmp_path, max_bytes=budget) as session:
        for _ in range(4):
            for _ in session.stream():
                if (chance := dice.random() / restless) < 0.02:
                    network.link.cut(dice.uniform(0, 20))
                elif chance < 0.1:
                    session.stop()
                elif chance < 0.5:
                    session.look(View((dice.randrange(100), dice.randrange(100), 120, 120)))
            session.look(View())
        counted = session.progress.bytes
    network.drain()
    assert max(counted, network.carried) <= budget


@pytest.mark.parametrize("budget", range(6000, 30_000, 3100))
def test_byte_budget_holds_when_the_packet_size_falls(tmp_path, budget):
    network = Virtual(DEEP, replace(FAST, down_rate=200_000, round_trip=0.1))
    with network.session(tmp_path, max_bytes=budget) as session:
        for progress in session.stream():
            if progress.bytes > budget // 3:
                network.sleep(3)  # A client this busy measures a slow link.
    network.drain()
    assert 0.9 * budget < network.carried <= budget


@pytest.mark.parametrize("offset", [135, 145, 200, 900, 1700])
def test_byte_budget_counts_what_follows_a_damaged_message(tmp_path, offset):
    network = Virtual(SKY, meddle=flipping(offset, 0x55))
    with network.session(tmp_path, max_bytes=2500) as session:
        last = finish(session)
    network.drain()
    assert last.state == State.OUT_OF_BYTES
    assert network.carried <= 2500


@pytest.mark.parametrize(
    "habits",
    [("allow",), ("forbid",), ("strip", "chunked"), ("forbid", "close"), ("hang up", "vanish")],
    ids=" ".join,
)
def test_byte_budget_holds_on_real_sockets(tmp_path, server, habits):
    with listening(Proxy(server.port, *habits).serve) as port:
        for budget in (0, 620, 1300, 3000, 9001):
            with (
                relayed(port) as (relay, url),
                Session(url, cache=tmp_path / str(budget), max_bytes=budget) as session,
            ):
                last = finish(session)
                assert last.state == State.OUT_OF_BYTES
                assert budget - 700 <= carried(relay) <= last.bytes <= budget


def test_budget_too_small_for_any_picture_says_what_it_takes(tmp_path, url):
    with pytest.raises(InputError, match="allow more bytes: connecting alone takes up to 600"):
        get(url, cache=tmp_path, max_bytes=300)
    assert get(url, cache=tmp_path, max_bytes=600).progress.image_bytes > 50


def test_small_budgets_add_up_to_the_exact_picture(tmp_path, url, sky):
    runs = [get(url, cache=tmp_path, max_bytes=4000) for _ in range(8)]
    errors = [np.square(run.raster.samples - sky.astype(float)).mean() for run in runs]
    assert errors == sorted(errors, reverse=True)
    assert [run.exact for run in runs] == [error == 0 for error in errors]
    assert runs[-1].exact


@transports
@pytest.mark.parametrize("outage", [None, 0, 7])
@pytest.mark.parametrize("seconds", [0, 0.1, 2, 9.3, 40])
def test_time_budget_ends_on_time(tmp_path, seconds, outage, upgrades):
    network = Virtual(SKY, upgrades=upgrades)
    with network.session(tmp_path, seconds=seconds) as session:
        for progress in session.stream():
            if outage is not None and progress.seconds >= outage and not network.link.in_outage:
                network.link.cut(1000)
    assert progress.state == State.OUT_OF_TIME
    assert network.now() == pytest.approx(seconds)


@pytest.mark.parametrize("option", ["max_bytes", "seconds", "patience"])
@pytest.mark.parametrize("number", [-1, float("nan")])
def test_senseless_budget_is_refused(tmp_path, url, option, number):
    with pytest.raises(InputError, match="give a number from 0"):
        Session(url, cache=tmp_path, **{option: number})

"""The model of the link, seen through virtual time."""

import itertools
import math
import random
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skydrip.imaging.errors import InputError
from skydrip.linksim import PROFILES, Drops, VirtualLink

STEADY = replace(PROFILES["iridium"], drops=None)


def settle(link, until=None):
    while link.advance(until):
        pass


def connected(profile):
    link = VirtualLink(profile)
    client, server = link.connect()
    settle(link)
    return link, client, server


def arrivals(link, end):
    """Seconds from now and bytes of each delivery to an end, until the link is idle."""
    start, found = link.now, []
    while link.advance():
        if data := end.receive():
            found.append((link.now - start, data))
    return found


@pytest.mark.parametrize(
    ("name", "down", "up", "round_trip"),
    [
        ("hf", 75, 75, 6.0),
        ("iridium", 300, 300, 1.5),
        ("narrowband", 2_500, 2_500, 0.6),
        ("certus", 11_000, 2_750, 1.0),
    ],
)
def test_a_fetch_takes_two_round_trips_plus_its_airtime(name, down, up, round_trip):
    link = VirtualLink(PROFILES[name])
    client, server = link.connect()
    client.send(bytes(up))
    arrivals(link, server)
    server.send(bytes(3 * down))
    arrivals(link, client)
    assert link.now == pytest.approx(2 * round_trip + 1 + 3)
    assert (link.bytes_up, link.bytes_down) == (up, 3 * down)


def test_bytes_trickle_in_small_slices():
    link, client, server = connected(STEADY)
    server.send(bytes(300))
    times, slices = zip(*arrivals(link, client), strict=True)
    assert slices == (bytes(30),) * 10
    assert times == pytest.approx([0.75 + tenth / 10 for tenth in range(1, 11)])


@pytest.mark.parametrize(("half_duplex", "seconds"), [(False, 4 + 3), (True, 4 + 1 + 4 + 2)])
def test_half_duplex_directions_take_turns_and_pay_for_turning(half_duplex, seconds):
    link, client, server = connected(replace(PROFILES["hf"], half_duplex=half_duplex))
    client.send(bytes(300))
    server.send(bytes(300))
    assert arrivals(link, client)[-1][0] == pytest.approx(seconds)


def test_a_long_half_duplex_download_lets_a_request_through():
    link, client, server = connected(PROFILES["hf"])
    server.send(bytes(7_500))
    client.send(b"stop")
    [(seconds, data)] = arrivals(link, server)
    assert data == b"stop"
    assert 10 < seconds < 15


def test_a_new_connection_waits_behind_the_buffer_but_not_the_backlog():
    link, _, server = connected(replace(STEADY, buffer=3_000))
    server.send(bytes(30_000))
    assert server.backlog == 30_000 - 3_000 - 30  # One slice is already on the air.
    start = link.now
    newcomer, _ = link.connect()
    while not newcomer.established:
        link.advance()
    assert link.now - start == pytest.approx(10 + 1.5, abs=0.2)


def test_connections_share_the_rate_evenly():
    link = VirtualLink(replace(STEADY, buffer=300))
    pairs = [link.connect(), link.connect()]
    for _, server in pairs:
        server.send(bytes(30_000))
    received = [0, 0]
    while link.advance(until=103):
        received = [total + len(pairs[i][0].receive()) for i, total in enumerate(received)]
    assert received == pytest.approx([15_000, 15_000], abs=300)


def test_a_reader_that_stops_holds_back_only_its_own_sender():
    link, stalled, flooder = connected(replace(STEADY, buffer=600))
    flooder.send(bytes(30_000))
    settle(link)
    assert link.bytes_down < 2_000
    client, server = link.connect()
    server.send(b"hello")
    assert [data for _, data in arrivals(link, client)] == [b"hello"]
    held = stalled.receive()
    assert held + b"".join(data for _, data in arrivals(link, stalled)) == bytes(30_000)


def test_a_half_closed_client_still_gets_its_answer():
    link = VirtualLink(STEADY)
    client, server = link.connect()
    client.send(b"question")
    client.shutdown()
    settle(link)
    assert server.receive() == b"question"
    assert (server.at_eof, server.closed) == (True, False)
    server.send(b"answer")
    server.close()
    settle(link)
    assert not client.closed
    assert client.receive() == b"answer"
    assert client.closed


def test_bytes_buffered_for_a_closed_client_still_cost_airtime():
    link, client, server = connected(replace(STEADY, buffer=3_000))
    server.send(bytes(30_000))
    client.close()
    settle(link)
    assert client.receive() == b""
    assert server.closed
    assert 3_000 < link.bytes_down < 3_500


def test_a_cut_keeps_what_arrived_and_loses_the_rest():
    link, client, server = connected(STEADY)
    server.send(bytes(3_000))
    settle(link, until=link.now + 1.8)
    link.cut()
    server.send(b"too late")
    settle(link)
    assert len(client.receive()) == link.bytes_down == 300
    assert (client.closed, server.closed) == (True, True)


def test_connections_fail_until_the_outage_ends():
    link = VirtualLink(STEADY)
    link.cut(60)
    link.cut(5)
    assert not link.advance(until=59)
    assert link.connect()[0].closed
    assert link.advance()
    assert link.now == 60
    client, server = link.connect()
    client.send(b"again")
    assert [data for _, data in arrivals(link, server)] == [b"again"]


def test_an_idle_link_moves_only_when_given_a_time():
    link = VirtualLink(PROFILES["iridium"])
    assert (link.advance(), link.now) == (False, 0)
    assert (link.advance(until=30), link.now) == (False, 30)
    assert (link.advance(until=10), link.now) == (False, 30)


def test_iridium_spares_the_first_ninety_seconds_and_is_sometimes_out_for_minutes():
    drops = PROFILES["iridium"].drops
    starts, lengths = zip(*(next(drops.schedule(seed)) for seed in range(200)), strict=True)
    assert min(starts) >= 90
    assert 300 < sum(starts) / len(starts) < 600
    assert min(lengths) < 10 < 180 < max(lengths)


def test_an_hour_of_iridium_drops_as_its_seed_says_and_is_full_in_between():
    outages = []
    link = VirtualLink(PROFILES["iridium"], 7, lambda length: outages.append((link.now, length)))
    while link.now < 3_600:
        client, server = link.connect()
        server.send(bytes(1_100_000))
        while link.advance(until=3_600) and not link.in_outage and not client.closed:
            client.receive()
    schedule = PROFILES["iridium"].drops.schedule(7)
    expected = list(itertools.takewhile(lambda outage: outage[0] < 3_600, schedule))
    assert len(expected) > 3
    assert outages == [pytest.approx(outage) for outage in expected]
    uptime = 3_600 - sum(min(length, 3_600 - start) for start, length in outages)
    assert 0.97 * 300 * uptime < link.bytes_down < 300 * uptime


@given(
    name=st.sampled_from(sorted(PROFILES)),
    buffer=st.integers(1, 2_000),
    round_trip=st.sampled_from([0, 0.5, 6]),
    writes=st.lists(st.tuples(st.integers(0, 3), st.integers(0, 500), st.floats(0, 2))),
)
def test_every_byte_arrives_once_in_order_and_before_the_close(name, buffer, round_trip, writes):
    link = VirtualLink(replace(PROFILES[name], drops=None, buffer=buffer, round_trip=round_trip))
    ends = [*link.connect(), *link.connect()]
    sent, received = dict.fromkeys(ends, b""), dict.fromkeys(ends, b"")
    dice = random.Random(0)
    for index, size, pause in writes:
        data = dice.randbytes(size)
        ends[index].send(data)
        sent[ends[index]] += data
        settle(link, until=link.now + pause)
    for end in ends:
        end.shutdown()
    moving = True
    while moving:
        for end in ends:
            received[end.peer] += end.receive()
            assert not end.at_eof or received[end.peer] == sent[end.peer]
        moving = link.advance()
    assert all(end.closed for end in ends)
    assert link.bytes_up + link.bytes_down == sum(map(len, sent.values()))


@pytest.mark.parametrize(
    "change", [{"up_rate": 0}, {"down_rate": math.nan}, {"round_trip": -1}, {"buffer": 0}]
)
def test_an_impossible_profile_is_refused(change):
    with pytest.raises(InputError, match="give a number of at least"):
        replace(STEADY, **change)


def test_drops_with_no_time_between_them_are_refused():
    with pytest.raises(InputError, match="between drops"):
        Drops(mean_gap=0)

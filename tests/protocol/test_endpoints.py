"""A Sender and a Receiver, joined in memory."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.series import Series
from skydrip.codec.progression.view import View
from skydrip.codec.render.still import render
from skydrip.imaging.errors import DamagedError, SkydripError
from skydrip.protocol.messages import End, Limit, Request, credit_message, stop_message
from skydrip.protocol.receiver import Known, Receiver, Started
from skydrip.protocol.sender import Sender
from tests.support.links import clouds, crop, original
from tests.support.picture_files import assert_identical

SKY = clouds(48, 64)
PICTURE = original(SKY)
WHOLE, PART = View(), View((10, 5, 30, 20))
PLENTY = 1 << 20


class Pair:
    """One connection. `known` is what the client brings from an earlier one."""

    def __init__(self, known=None, picture=PICTURE):
        self.sender = Sender(Series.of(*picture))
        self.receiver = Receiver(
            known, lambda identity, header, _: Known(identity, DecodedPicture(header))
        )

    def say(self, message):
        """The server's replies, not yet delivered."""
        replies = self.sender.receive(message)
        while self.sender.ready:
            replies += self.sender.produce()
        return replies

    def ask(self, view, credit=PLENTY, limit=None):
        ranges = self.receiver.unstated(view)
        message = self.receiver.draft(view, ranges, 100, credit, limit)
        self.receiver.expect(view, ranges)
        return self.say(message)

    def deliver(self, messages):
        return [self.receiver.receive(message) for message in messages]

    def assert_exact(self, view=WHOLE, samples=SKY):
        held = self.receiver.known.held
        assert held.holdings.max_error(view.area(held.header)) == 0
        expected = crop(samples, view.region) if view.region else samples
        assert_identical(render(held, held.holdings, view).samples, expected)


def test_resume_after_a_cut_at_any_message_fetches_nothing_twice():
    messages = Pair().ask(WHOLE)
    assert len(messages) > 15
    for cut in range(len(messages) + 1):
        before = Pair()
        before.ask(WHOLE, credit=0)
        before.deliver(messages[:cut])
        after = Pair(before.receiver.known)
        rest = after.ask(WHOLE)
        after.deliver(rest)
        after.assert_exact()
        # The packets may fall differently, which costs a check or two and the START.
        assert sum(map(len, messages[:cut] + rest)) <= sum(map(len, messages)) + 45


def test_held_view_is_answered_without_a_packet():
    first = Pair()
    first.deliver(first.ask(WHOLE))
    for view in (WHOLE, PART, View(size=(9, 9)), View(max_error=3), View(sharp=True)):
        pair = Pair(first.receiver.known)
        started, end = pair.deliver(pair.ask(view))
        assert (started.introduced, end) == (False, End.DONE)


def test_packets_are_the_same_however_the_credit_comes():
    pair = Pair()
    messages = pair.ask(WHOLE, credit=0)
    assert len(messages) == 1
    while pair.sender.answering:
        messages += pair.say(credit_message(37))
    assert messages == Pair().ask(WHOLE)


@given(st.integers(1, 1200))
def test_credit_is_overdrawn_by_at_most_one_packet(credit):
    sizes = [len(message) for message in Pair().ask(WHOLE, credit)[1:]]
    assert sum(sizes[:-1]) < credit <= sum(sizes)


@given(st.integers(100, 1500), st.integers(0, 20))
def test_limit_is_hard_and_nearly_reached(total, overhead):
    pair = Pair()
    messages = pair.ask(WHOLE, limit=Limit(total, overhead))
    assert total - overhead - 70 < sum(len(message) + overhead for message in messages) <= total
    assert pair.deliver(messages)[-1] == End.LIMIT


corners = st.tuples(st.integers(0, 63), st.integers(0, 47), st.integers(1, 70), st.integers(1, 70))
views = st.builds(
    View, st.none() | corners, st.none() | st.just((12, 12)), st.sampled_from([0, 0, 1, 5])
)


@given(
    st.lists(st.tuples(views, st.integers(0, 400), st.integers(0, 6), st.booleans()), max_size=6)
)
def test_any_run_of_views_delays_and_cuts_ends_exact(steps):
    pair, on_the_way = Pair(), []
    for view, credit, arriving, cut in steps:
        on_the_way += pair.ask(view, credit)
        pair.deliver(on_the_way[:arriving])
        del on_the_way[:arriving]
        if cut:
            pair, on_the_way = Pair(pair.receiver.known), []
    pair.deliver(on_the_way + pair.ask(WHOLE))
    assert pair.receiver.idle
    pair.assert_exact()


def test_stop_ends_the_answer_and_is_harmless_after_it():
    pair = Pair()
    assert pair.deliver(pair.ask(WHOLE, 200) + pair.say(stop_message()))[-1] == End.STOPPED
    assert pair.say(stop_message()) == pair.say(credit_message(1000)) == []
    pair.deliver(pair.ask(PART))
    pair.assert_exact(PART)


def test_held_ranges_of_another_picture_are_ignored():
    old, other = Pair(), clouds(48, 64, seed=1)
    old.deliver(old.ask(WHOLE, 500))
    new = Pair(old.receiver.known, original(other))
    assert new.deliver(new.ask(WHOLE))[0].introduced
    new.assert_exact(samples=other)


@pytest.mark.parametrize("mishap", ["lost", "repeated"])
def test_packet_out_of_sequence_is_refused_and_the_rest_is_kept(mishap):
    messages = Pair().ask(WHOLE)
    for place in range(1, len(messages) - 1):
        pair, kept = Pair(), place + (mishap == "repeated")
        pair.ask(WHOLE, credit=0)
        pair.deliver(messages[:kept])
        holdings = pair.receiver.known.held.holdings
        with pytest.raises(DamagedError):
            pair.receiver.receive(messages[place + (mishap == "lost")])
        assert pair.receiver.known.held.holdings == holdings


def test_message_out_of_turn_is_damage():
    start, packet, *_, end = Pair().ask(WHOLE)
    for message in (start, packet, end, b"", b"\x09"):
        with pytest.raises(DamagedError):
            Pair().receiver.receive(message)


@given(st.binary(max_size=24))
def test_any_held_ranges_get_an_answer_or_one_line(ranges):
    request = Request(WHOLE, 100, 300, None, PICTURE[1], ranges).to_bytes()
    try:
        outcome = Pair().say(request)[0][:1]
    except DamagedError as error:
        outcome = str(error)
    assert outcome == b"\0" or outcome.startswith("the request ")


@given(st.data())
def test_damaged_answer_is_never_called_exact(data):
    pair = Pair()
    messages = [bytearray(message) for message in pair.ask(WHOLE)]
    victim = data.draw(st.sampled_from(messages[1:-1]))
    victim[data.draw(st.integers(0, len(victim) - 1))] ^= data.draw(st.integers(1, 255))
    assert isinstance(pair.receiver.receive(bytes(messages[0])), Started)
    with contextlib.suppress(SkydripError):
        pair.deliver(map(bytes, messages[1:]))
    held = pair.receiver.known.held
    assert held.holdings.max_error(held.header.bounds) is None
    again = Pair(pair.receiver.known)
    again.deliver(again.ask(WHOLE))
    again.assert_exact()

"""Answers from any holdings: views that change, stop, arrive late and repeat."""

import copy

import numpy as np
import pytest

from skydrip.codec import DamagedError
from skydrip.codec.coding import workspace
from skydrip.codec.coding.packets import Decoder, Encoder
from skydrip.codec.progression.relevance import bearing_on
from skydrip.codec.progression.sweeps import Emphasis
from skydrip.codec.progression.view import View
from skydrip.codec.render.still import render
from skydrip.imaging.rect import Rect
from tests.support.exchange import WHOLE, Exchange
from tests.support.pictures import clouds, errors, rms_error

BOX = View(region=(100, 20, 50, 45))


def random_view(rng, header):
    def region():
        x, y = rng.integers((header.width, header.height)).tolist()
        return x, y, *rng.integers(1, (header.width + 1, header.height + 1)).tolist()

    emphases = [Emphasis(Rect.sized(*region()), int(rng.integers(33))) for _ in range(2)]
    return View(
        region=region() if rng.random() < 0.75 else None,
        size=tuple(rng.integers(1, 80, 2).tolist()) if rng.random() < 0.25 else None,
        max_error=int(rng.choice([0, 0, 0, 1, 3, 20])),
        emphases=tuple(emphases[: rng.choice([0, 0, 1, 2])]),
        sharp=bool(rng.random() < 0.2),
    )


def stated_ranges(rng, history, view):
    """State all that is held, what bears on the view, any part of it, or what was held earlier."""
    ranges = sorted(history[-1].ranges, key=repr)
    return (
        ranges,
        bearing_on(history[-1], view),
        [held_range for held_range in ranges if rng.random() < 0.5],
        history[rng.integers(len(history))].ranges,
    )[rng.integers(4)]


def wander(samples, seed, turns=7):
    """Ask for random views, some stopped and some late, and then for the whole picture."""
    rng, link = np.random.default_rng(seed), Exchange(samples)
    history, late = [link.held.holdings], []
    for _ in range(turns):
        view = random_view(rng, link.header)
        start = link.start(view, stated_ranges(rng, history, view))
        count = None if rng.random() < 0.35 else int(rng.integers(1, 8))
        packets, done = link.answer(start, int(rng.choice([1, 20, 300] if count else [500])), count)
        if rng.random() < 0.2:
            late.append((start, packets, done))
            continue
        link.deliver(start, packets, done)
        history.append(link.held.holdings)
        if done:
            assert link.fetch(view, bearing_on(link.held.holdings, view)) == 0
        if done and not view.sharp and view.size is None:
            assert errors(link.show(view), link.crop(view)).max() <= view.max_error
    for answer in late:
        link.deliver(*answer)
    # The encoder's true values and the decoder's partial ones must look alike.
    assert np.array_equal(link.show(), render(link.tree, link.held.holdings, WHOLE).samples)
    link.fetch(WHOLE, stated_ranges(rng, history, WHOLE), size=4000)
    assert link.held.holdings.max_error(link.header.bounds) == 0
    assert np.array_equal(link.show(), samples)


@pytest.fixture
def link():
    return Exchange(clouds(90, 160))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "kind",
    [(40, 290, 1), (270, 20, 3), (30, 135, 4, np.uint16), (135, 140, 2), (3, 2, 3), (1, 300, 1)],
    ids=str,
)
def test_any_sequence_of_views_ends_exact(kind, seed):
    wander(clouds(*kind, seed=seed), [seed, kind[0]])


def test_a_fresh_encoder_at_any_position_gives_the_same_bytes():
    link = Exchange(clouds(30, 280, 3))
    link.fetch(View(region=(240, 5, 30, 20), max_error=2))
    encoder = Encoder(link.tree, link.start(View(emphases=(Emphasis(Rect(9, 9, 50, 20), 6),))))
    while not encoder.position.done:
        fresh = Encoder(link.tree, encoder.position)
        assert fresh.packet(350) == encoder.packet(350)
        assert fresh.position == encoder.position


def test_a_repeated_answer_changes_nothing(link):
    start = link.start(View(region=BOX.region, max_error=6))
    answer = link.answer(start)
    link.deliver(start, *answer)
    link.fetch(BOX)
    holdings, shown = link.held.holdings, link.show()
    link.deliver(start, *answer)
    assert link.held.holdings == holdings
    assert np.array_equal(link.show(), shown)


def test_answers_that_interleave_packet_by_packet_both_end_right(link):
    views = View(max_error=3), BOX
    starts = [link.start(view) for view in views]
    decoders = [Decoder(link.held, start) for start in starts]
    queues = [link.answer(start, size)[0] for start, size in zip(starts, (300, 90), strict=True)]
    while any(queues):
        for decoder, queue in zip(decoders, queues, strict=True):
            if queue:
                decoder.take(queue.pop(0))
    for view in views:
        assert errors(link.show(view), link.crop(view)).max() <= view.max_error


@pytest.mark.parametrize(
    "view", [BOX, View(size=(40, 40)), View(sharp=True), View(max_error=4)], ids=repr
)
def test_a_held_view_yields_no_packet(link, view):
    assert link.fetch(view) > 0
    assert link.fetch(view) == 0
    assert link.fetch(view, bearing_on(link.held.holdings, view)) == 0


def test_a_view_across_two_held_regions_yields_no_packet(link):
    link.fetch(View(region=(0, 0, 80, 60)))
    link.fetch(View(region=(80, 0, 80, 60)))
    assert link.fetch(View(region=(50, 10, 60, 30))) == 0


def test_stopping_and_resuming_sends_nothing_twice(link):
    at_once = Exchange(link.truth).fetch(size=400)
    assert sum(iter(lambda: link.fetch(size=400, count=1), 0)) == at_once


def test_bounded_error_refines_to_exact_for_little_more_than_exact_at_once(link):
    at_once, total = Exchange(link.truth).fetch(size=4000), 0
    for bound in (12, 3, 1, 0):
        view = View(max_error=bound)
        total += link.fetch(view, size=4000)
        assert link.held.holdings.max_error(link.header.bounds) == bound
        assert errors(link.show(view), link.truth).max() <= bound
    assert total < 1.2 * at_once


def test_an_emphasised_region_sharpens_first(link):
    box, plain = BOX.area(link.header), Exchange(link.truth)
    link.fetch(View(emphases=(Emphasis(box, 12),)), size=500, count=1)
    plain.fetch(size=500, count=1)
    ahead, even = (rms_error(each.show(BOX), link.crop(BOX)) for each in (link, plain))
    assert ahead < 0.9 * even


def test_eviction_changes_no_byte_and_no_pixel(monkeypatch):
    samples = clouds(9, 4200, 3)

    def outcome():
        link = Exchange(samples)
        start = link.start(View(sharp=True))
        packets, done = link.answer(start, size=6000)
        link.deliver(start, packets, done)
        return packets, link.show().tobytes(), len(link.held.blocks)

    roomy = outcome()
    monkeypatch.setattr(workspace, "MOST_BLOCKS", 32)
    assert roomy[-1] > 2 * workspace.MOST_BLOCKS
    assert outcome() == roomy


def test_a_damaged_packet_leaves_what_is_held_and_the_good_one_still_fits(link):
    link.fetch(View(region=BOX.region, max_error=5))
    start = link.start()
    decoder = Decoder(link.held, start)
    for packet in link.answer(start, size=1500)[0]:
        before = copy.deepcopy(link.held)
        for bad in (
            packet._replace(data=bytes([packet.data[0] ^ 0x40]) + packet.data[1:]),
            packet._replace(data=packet.data[:3]),
            packet._replace(of_samples=not packet.of_samples),
        ):
            with pytest.raises(DamagedError):
                decoder.take(bad)
            assert link.held.holdings == before.holdings
            np.testing.assert_equal(link.held.blocks, before.blocks)
            np.testing.assert_equal(link.held.peaks, before.peaks)
            bounds = link.header.bounds
            np.testing.assert_equal(link.held.codes(bounds), before.codes(bounds))
        decoder.take(packet)
    assert np.array_equal(link.show(), link.truth)


def test_an_answer_to_other_holdings_is_refused(link):
    packets, _ = link.answer(link.start())
    link.fetch(BOX, count=1)
    with pytest.raises(DamagedError, match="fails its check"):
        Decoder(link.held, link.start()).take(packets[0])


def test_an_answer_said_to_be_done_too_early_is_refused(link):
    start = link.start()
    with pytest.raises(DamagedError, match="is missing"):
        link.deliver(start, link.answer(start, count=2)[0], done=True)

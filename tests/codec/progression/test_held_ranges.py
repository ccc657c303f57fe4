"""Held ranges as bytes, and what they say."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skydrip.codec import DamagedError
from skydrip.codec.progression.held_ranges import MOST_RANGES, read_held_ranges, write_held_ranges
from skydrip.codec.progression.holdings import HeldRange, Holdings
from skydrip.codec.progression.sweeps import (
    Emphasis,
    PlaneSweep,
    SampleSweep,
    plane_order,
    sample_scan,
)
from skydrip.codec.syntax.header import Header
from skydrip.codec.syntax.varint import Reader, varints
from skydrip.imaging.rect import Rect

HEADER = Header(
    width=300, height=140, channels=3, dtype=np.dtype("u1"), low=0, high=255, top=14, floor=40
)
WHOLE = HEADER.bounds


@st.composite
def regions(draw, outer=WHOLE):
    left = draw(st.integers(outer.left, outer.right - 1))
    top = draw(st.integers(outer.top, outer.bottom - 1))
    right = draw(st.integers(left + 1, outer.right))
    return Rect(left, top, right, draw(st.integers(top + 1, outer.bottom)))


@st.composite
def ranges(draw):
    region = draw(st.just(WHOLE) | regions())
    if draw(st.booleans()):
        sweep = SampleSweep(region, draw(st.integers(0, 16)))
        rows = [part.width for _, _, part in region.squares(128) for _ in range(3 * part.height)]
        return HeldRange(sweep, sum(rows[: draw(st.none() | st.integers(1, len(rows)))]))
    emphases = st.lists(st.builds(Emphasis, regions(region), st.integers(1, 32)), max_size=2)
    sweep = PlaneSweep(region, draw(st.integers(0, HEADER.geometry.levels)), tuple(draw(emphases)))
    length = plane_order(HEADER, sweep).length
    usual, end = ((stage + sweep.delay) * length for stage in (HEADER.floor, HEADER.final_stage))
    return HeldRange(sweep, draw(st.just(usual) | st.integers(1, end)))


def read(data):
    return read_held_ranges(HEADER, Reader(data, "the request"))


def state(holdings):
    """Return all the state that coding depends on."""
    levels = list(enumerate(HEADER.geometry.bounds))[1:]
    depths = [holdings.depths(c, n, bounds.coarser(8)) for n, bounds in levels for c in range(3)]
    return depths, [holdings.probes(level) for level, _ in levels], holdings.tolerances(WHOLE)


@given(st.lists(ranges(), max_size=6, unique_by=lambda held_range: held_range.sweep))
def test_held_ranges_come_back_and_their_order_does_not_matter(some):
    data = write_held_ranges(HEADER, some)
    assert set(read(data)) == set(some)
    assert write_held_ranges(HEADER, reversed(some)) == data


@given(st.lists(ranges(), max_size=6))
def test_dropping_covered_held_ranges_loses_nothing(some):
    kept = Holdings(HEADER).plus(some)
    np.testing.assert_equal(state(kept), state(Holdings(HEADER, frozenset(some))))
    assert Holdings(HEADER).plus(reversed(some)) == kept


@given(st.lists(ranges(), max_size=4), regions(), st.integers(0, 16))
def test_the_share_held_counts_the_pixels_whose_samples_are_all_held(some, area, tolerance):
    holdings = Holdings(HEADER).plus(some)
    counted = (holdings.tolerances(area).max(axis=0) <= tolerance).mean()
    assert holdings.share_within(area, tolerance) == pytest.approx(counted)


def test_an_exact_picture_is_stated_in_two_bytes():
    planes, samples = PlaneSweep(WHOLE), SampleSweep(WHOLE, 0)
    done = [
        HeldRange(planes, HEADER.floor * plane_order(HEADER, planes).length),
        HeldRange(samples, sample_scan(HEADER, samples).length),
    ]
    assert len(write_held_ranges(HEADER, done)) == 2


@pytest.mark.parametrize(
    ("held_range", "cause"),
    [
        (HeldRange(PlaneSweep(Rect(290, 0, 301, 9)), 1), "out of bounds"),
        (HeldRange(SampleSweep(Rect(5, 5, 5, 9), 0), 0), "out of bounds"),
        (HeldRange(PlaneSweep(Rect(0, 0, 9, 9), 0, (Emphasis(WHOLE, 1),)), 1), "out of bounds"),
        (HeldRange(PlaneSweep(WHOLE, 0, (Emphasis(WHOLE, 33),)), 1), "out of range"),
        (HeldRange(PlaneSweep(WHOLE, 0, (Emphasis(WHOLE, 1),) * 17), 1), "out of range"),
        (HeldRange(PlaneSweep(WHOLE, HEADER.geometry.levels + 1), 1), "more levels"),
        (HeldRange(PlaneSweep(WHOLE), 1 << 30), "out of range"),
        (HeldRange(SampleSweep(WHOLE, 17), 128), "unknown kind"),
        (HeldRange(SampleSweep(WHOLE, 0), 1 << 30), "out of range"),
        (HeldRange(SampleSweep(WHOLE, 0), 129), "middle of a row"),
    ],
)
def test_an_impossible_held_range_is_refused(held_range, cause):
    with pytest.raises(DamagedError, match=cause):
        read(write_held_ranges(HEADER, [held_range]))


def test_too_many_held_ranges_are_refused():
    one = write_held_ranges(HEADER, [HeldRange(PlaneSweep(WHOLE), 1)])
    assert len(read(one * MOST_RANGES)) == MOST_RANGES
    with pytest.raises(DamagedError, match="more than"):
        read(one * (MOST_RANGES + 1))


@given(st.lists(st.integers(0, 40) | st.integers(0, 1 << 48), max_size=12))
def test_any_numbers_are_refused_or_give_usable_holdings(numbers):
    found = []
    with suppress(DamagedError):
        found = read(varints(*numbers))
    depths, _, _ = state(Holdings(HEADER).plus(found))
    assert all(0 <= part.min() <= part.max() <= 4 * HEADER.top for part in depths)

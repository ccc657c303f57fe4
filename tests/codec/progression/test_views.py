"""Reduced pictures, and the estimates that people are shown."""

import math

import numpy as np
import pytest
from PIL import Image

from skydrip.codec import InputError
from skydrip.codec.coding.estimates import cost_left, quality, stages_held
from skydrip.codec.planning.planner import choose_plan
from skydrip.codec.progression.sweeps import Emphasis
from skydrip.codec.progression.view import View
from skydrip.imaging.rect import Rect
from tests.support.exchange import WHOLE, Exchange
from tests.support.links import psnr
from tests.support.pictures import clouds, errors, rms_error

SCENE = clouds(131, 203)
ODD_PICTURES = {
    "constant": np.full((40, 50), 9, np.uint8),
    "one pixel": np.full((1, 1, 3), (0, 900, 65535), np.uint16),
    "tiny": clouds(2, 3),
    "one row": clouds(1, 257),
}


def resized(samples, area, shape):
    picture = Image.fromarray(samples.astype(np.float32))
    return np.rint(picture.resize(shape[::-1], Image.Resampling.LANCZOS, box=area))


def estimate(link, view=WHOLE):
    return cost_left(link.tree, link.held.holdings, link.start(view).plan)


@pytest.mark.parametrize("size", [(150, 150), (60, 60), (33, 20), (16, 16)], ids=str)
@pytest.mark.parametrize(
    "region", [None, (0, 0, 170, 90), (37, 41, 500, 500), (13, 9, 161, 111)], ids=str
)
def test_a_reduced_view_lines_up_with_a_plain_resize(region, size):
    link, view = Exchange(SCENE), View(region, size)
    link.fetch(view, size=4000)
    shown = link.show(view)
    assert shown.shape[0] <= size[1]
    assert shown.shape[1] <= size[0]
    assert shown.shape[0] == size[1] or shown.shape[1] == size[0]
    wanted = resized(SCENE, view.area(link.header), shown.shape)
    assert rms_error(shown, wanted) < 0.3 * rms_error(wanted[:, 1:], wanted[:, :-1])


@pytest.mark.parametrize(
    "region", [None, (201, 129, 2, 2), (0, 0, 9, 9), (150, 130, 53, 1), (202, 0, 1, 131)], ids=str
)
def test_a_one_pixel_view_is_near_the_mean_of_its_region(region):
    link, view = Exchange(SCENE), View(region, size=(1, 1))
    link.fetch(view)
    assert link.show(view).shape == (1, 1)
    assert abs(link.show(view).item() - link.crop(view).mean()) < 30


@pytest.mark.parametrize("name", ODD_PICTURES)
@pytest.mark.parametrize("size", [(1, 1), (2, 1), (7, 7)], ids=str)
def test_an_odd_picture_can_be_reduced(name, size):
    link, view = Exchange(ODD_PICTURES[name]), View(size=size)
    link.fetch(view)
    shown = link.show(view)
    assert shown.shape[:2] == view.output_shape(link.header)
    assert abs(shown.mean() - link.truth.mean()) <= 0.2 * np.ptp(link.truth)


def test_a_reduced_view_spends_nothing_on_finer_detail():
    assert Exchange(SCENE).fetch(View(size=(50, 50))) < 0.15 * Exchange(SCENE).fetch()


def test_a_size_never_enlarges():
    link, view = Exchange(SCENE[:20, :30]), View(size=(900, 900))
    link.fetch(view)
    assert np.array_equal(link.show(view), link.truth)


def test_a_region_is_shown_as_in_the_whole_picture():
    link, view = Exchange(clouds(270, 300, 3)), View(region=(201, 97, 99, 170))
    link.fetch(size=2000, count=1)
    assert not errors(link.show(view), link.show()[97:267, 201:]).any()


@pytest.mark.parametrize(
    "fields",
    [
        {"region": (-1, 0, 5, 5)},
        {"region": (0, 0, 0, 5)},
        {"region": (0, 0, 5)},
        {"size": (0, 5)},
        {"size": (2.5, 5)},
        {"max_error": -1},
        {"emphases": (Emphasis(Rect(0, 0, 5, 5), 33),)},
        {"emphases": (Emphasis(Rect(0, 0, 5, 5), 1),) * 17},
    ],
)
def test_a_view_that_makes_no_sense_is_refused(fields):
    with pytest.raises(InputError):
        View(**fields)


def test_a_region_outside_the_picture_is_refused_with_the_picture_s_size():
    with pytest.raises(InputError, match="within 203 x 131"):
        Exchange(SCENE).start(View(region=(203, 0, 5, 5)))


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(
    "view",
    [WHOLE, View(region=(30, 30, 80, 70)), View(max_error=3), View(size=(60, 60))],
    ids=["whole", "region", "bounded", "reduced"],
)
def test_the_cost_of_a_view_is_estimated_and_falls_to_nothing(view, channels):
    link = Exchange(clouds(110, 130, channels))
    foreseen = estimate(link, view)
    assert 0.6 < foreseen / link.fetch(view, size=4000) < 1.6
    assert estimate(link, view) == 0


def test_quality_is_estimated_within_three_decibels():
    link = Exchange(SCENE)
    assert quality(link.held, WHOLE) is None
    for size in (200, 400, 800, 1600):
        link.fetch(size=size, count=1)
        assert quality(link.held, WHOLE) == pytest.approx(psnr(link.show(), SCENE), abs=3)


def test_quality_counts_samples_that_are_held_within_a_bound():
    link, view = Exchange(SCENE), View(max_error=1)
    link.fetch(view, size=4000)
    assert quality(link.held, view) == pytest.approx(psnr(link.show(view), SCENE), abs=3)


@pytest.mark.parametrize("name", ODD_PICTURES)
def test_estimates_are_finite_for_odd_pictures(name):
    link = Exchange(ODD_PICTURES[name])
    while link.held.holdings.max_error(link.header.bounds) != 0:
        assert 0 <= estimate(link) < 50 + 2 * link.truth.nbytes
        decibels = quality(link.held, WHOLE)
        # There is no telling before a whole stage has come, nor for a palette's indices.
        if link.header.is_palette or not stages_held(link.held.holdings, WHOLE.sweep(link.header)):
            assert decibels is None
        else:
            assert 0 < decibels < math.inf
        link.fetch(size=20, count=1)
    assert (estimate(link), quality(link.held, WHOLE)) == (0, math.inf)


def test_a_budget_short_of_exact_goes_on_planes_that_sharpen_evenly():
    link = Exchange(SCENE)
    usual, cost = link.start().plan, estimate(link)
    tiny, half, ample = (
        choose_plan(link.tree, link.held.holdings, WHOLE, budget)
        for budget in (cost // 50, cost // 2, 2 * cost)
    )
    assert tiny == ample == usual
    assert half.stages > usual.stages

"""The filter that sharpens what Python shows of an unfinished picture."""

import numpy as np
import pytest

from skydrip.codec import Raster, decode, encode, read_raster
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.progression.holdings import HeldRange, Holdings
from skydrip.codec.progression.sweeps import PlaneSweep, plane_order
from skydrip.codec.progression.view import View
from skydrip.codec.render.still import render
from tests.support.links import crop
from tests.support.pictures import clouds, rms_error


def shown(samples, view, postfilter, short=6):
    tree = Quadtree(Raster(samples), "wavelet")
    header, sweep = tree.header, PlaneSweep(tree.header.bounds)
    cursor = max(header.floor - short, 0) * plane_order(header, sweep).length
    return render(
        tree, Holdings(header).plus([HeldRange(sweep, cursor)]), view, postfilter=postfilter
    ).samples


def test_a_real_scene_comes_nearer_the_truth(shared_data):
    sky = read_raster(shared_data / "bench/grey/michael-ir.png").samples
    plain, filtered = (
        rms_error(shown(sky, View(), postfilter), sky) for postfilter in (False, True)
    )
    assert filtered < 0.995 * plain


@pytest.mark.parametrize("region", [(0, 0, 31, 17), (33, 45, 50, 41), (120, 90, 11, 13)])
def test_a_region_is_filtered_as_it_is_in_the_whole(region):
    sky = clouds(103, 131)
    whole, part = shown(sky, View(), True), shown(sky, View(region), True)
    assert not np.array_equal(whole, shown(sky, View(), False))
    assert abs(part.astype(int) - crop(whole, region)).max() <= 1


def test_flat_ground_stays_flat():
    sky = clouds(128, 256)
    sky[:, 64:] = 90
    assert np.ptp(shown(sky, View((200, 0, 56, 128)), True, short=0)) <= 1


def test_an_error_bound_still_holds():
    sky = clouds(90, 100)
    assert abs(decode(encode(Raster(sky), max_error=3)).raster.samples.astype(int) - sky).max() <= 3

"""Bands that measure different things have a range each."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from skydrip.codec import Band, Clip, Frame, Look, Raster, decode, encode, read_raster, write_clip
from skydrip.codec.syntax.meaning_bytes import read_meaning, write_meaning
from skydrip.imaging.display import for_eyes
from tests.support.weather import weather


def coded(raster):
    return decode(encode(raster)).raster


@pytest.mark.parametrize("count", [2, 3])
def test_each_band_fills_the_greys_even_under_an_older_header(count):
    raster = coded(weather(count))
    older = Raster(raster.samples, replace(raster.meaning, stretches=()))
    for each in (weather(count), raster, older):
        shown = np.atleast_3d(for_eyes(each, Look()).samples)
        assert (np.ptp(shown, axis=(0, 1)) > 250).all()


def test_a_region_looks_like_the_whole():
    raster = coded(weather(3))
    part = for_eyes(Raster(raster.samples[:9, :9], raster.meaning), Look()).samples
    assert np.array_equal(part, for_eyes(raster, Look()).samples[:9, :9])


def test_a_loop_has_one_range_for_each_band(tmp_path):
    first = weather(3)
    frames = [Frame(first), Frame(Raster(np.add(first.samples, [0, 30, 0]), first.meaning))]
    write_clip(Clip(frames.__iter__, 2), tmp_path / "loop.gif")
    red, green, _ = np.ptp(Image.open(tmp_path / "loop.gif").convert("RGB"), axis=(0, 1))
    assert red > 220
    assert 100 < green < 140


def test_colours_share_a_range_and_unlabelled_bands_that_lie_apart_do_not():
    def stretches(count, *bands):
        raster = weather(count)
        return coded(Raster(raster.samples, replace(raster.meaning, bands=bands))).meaning.stretches

    assert not stretches(3, Band("red", "1"), Band("green", "1"), Band("blue", "1"))
    truth = np.percentile(weather(2).samples, [0.02, 99.9], axis=(0, 1)).T
    assert np.array(stretches(2)) == pytest.approx(truth, abs=0.2)


def test_the_ranges_follow_all_that_the_first_release_reads():
    meaning = coded(weather(2)).meaning
    data, older = write_meaning(meaning), write_meaning(replace(meaning, stretches=()))
    assert data.startswith(bytes([older[0] | 0x80, 1]) + older[1:])
    assert read_meaning(data) == meaning


def test_the_sample_of_wind_and_pressure_has_a_range_for_each(shared_data):
    stretches = coded(read_raster(shared_data / "cases/mixed_units.tif")).meaning.stretches
    assert stretches[0] == pytest.approx((2, 18), abs=0.1)
    assert 950 < stretches[1][0] < stretches[1][1] < 1021

import math

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from skydrip.cli.compare.measures import ReferenceImage
from skydrip.cli.compare.trials import source_of
from skydrip.codec import Band, InputError, LimitError, Meaning, Raster
from tests.support.pictures import clouds, noise

HOLED = Meaning(bands=(Band(fills=(-9999,)),))


def judged(truth, picture):
    return ReferenceImage(Raster(truth)).judge(Raster(picture))


def test_the_peak_is_255_for_bytes_and_otherwise_the_samples_own_range():
    narrow = clouds(20, 20) // 4
    assert judged(narrow, narrow + 3).psnr == pytest.approx(20 * math.log10(255 / 3))
    deep = narrow.astype(np.uint16) + 5000
    assert judged(deep, deep + 3).psnr == pytest.approx(20 * math.log10(np.ptp(deep) / 3))
    assert judged(deep, deep + 3).peak_error == 3


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (20, 20, 3)])
def test_an_exact_picture_of_any_size_scores_perfectly(shape):
    assert judged(noise(*shape), noise(*shape)) == (math.inf, pytest.approx(1), 0)


def test_ssim_is_the_published_formula():
    truth = clouds(19, 23)
    picture = truth // 2 + noise(19, 23, levels=40)
    bell = np.exp(-(np.arange(-5, 6) ** 2) / (2 * 1.5**2))
    weights = np.outer(bell, bell).ravel() / bell.sum() ** 2
    scores = []
    windows = (sliding_window_view(each, (11, 11)).reshape(-1, 121) for each in (truth, picture))
    for one, other in zip(*windows, strict=True):
        (xx, xy), (_, yy) = np.cov(one, other, aweights=weights, ddof=0)
        x, y = one @ weights, other @ weights
        brightness = (2 * x * y + 2.55**2) / (x * x + y * y + 2.55**2)
        scores.append(brightness * (2 * xy + 7.65**2) / (xx + yy + 7.65**2))
    assert judged(truth, picture).ssim == pytest.approx(np.mean(scores))


def test_what_fills_a_hole_does_not_count_but_a_new_hole_does():
    whole = clouds(30, 30).astype(np.int16)
    holed = np.where(np.eye(30, dtype=bool), np.int16(-9999), whole)
    assert ReferenceImage(Raster(holed, HOLED)).judge(Raster(whole)).psnr == math.inf
    assert ReferenceImage(Raster(whole, HOLED)).judge(Raster(holed, HOLED)).psnr < 40


def test_a_picture_with_no_samples_is_refused():
    with pytest.raises(InputError, match="every sample is missing"):
        ReferenceImage(Raster(np.full((4, 4), np.nan)))


def test_too_large_a_picture_is_refused_at_once_but_a_region_of_it_is_not():
    row = noise(1, 9000)
    huge = Raster(np.broadcast_to(row, (9000, 9000)))
    with pytest.raises(LimitError, match="--region"):
        source_of(huge)
    region = source_of(huge, (70, 500, 9, 600)).raster.samples
    assert np.array_equal(region, row[:, 70:79].repeat(600, 0))

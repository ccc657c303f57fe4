"""`burt-adelson` and `subband`, and the quantisers that they share."""

import itertools

import numpy as np
import pytest

from skydrip.codec import Raster, decode
from skydrip.codec.methods import container, dpcm, entropy, lloyd, subband
from skydrip.codec.methods.burt_adelson.layers import KINDS, Pyramid, limit
from skydrip.imaging.errors import InputError
from tests.support.pictures import clouds, rms_error

PICTURE = clouds(61, 70)
INTERPOLATIONS, SWITCH = ("zero", "repeat"), ("off", "on")


def through(samples, method="burt-adelson", budget=None, **options):
    data = container.encode(Raster(samples), method, max_bytes=budget, options=options).data
    return data, decode(data).raster.samples


@pytest.mark.parametrize("kind", ["standard", "mean", "decimated"])
def test_unquantised_pyramids_are_exact_in_every_variant(kind):
    noise = np.random.default_rng(1).integers(0, 2, (13, 18, 3), np.uint8) * 255
    for interpolation, feedback, modulo in itertools.product(INTERPOLATIONS, SWITCH, SWITCH):
        options = {"interpolation": interpolation, "feedback": feedback, "modulo": modulo}
        assert np.array_equal(through(noise, pyramid=kind, **options)[1], noise)


def test_the_unexpanded_pyramid_is_close_but_says_that_it_cannot_be_exact():
    with pytest.raises(InputError, match="cannot be lossless; give --bytes"):
        through(PICTURE, pyramid="unexpanded")
    assert 0 < rms_error(through(PICTURE, budget=9000, pyramid="unexpanded")[1], PICTURE) < 5


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("repeat", [False, True])
@pytest.mark.parametrize("shape", [(1, 6), (2, 2), (7, 10)])
def test_a_flat_picture_has_no_detail(kind, repeat, shape):
    pyramid = Pyramid(kind, repeat, whole=False)
    assert np.allclose(pyramid.laplacian(*pyramid.gaussian(np.full(shape, 90.0), 2)), 0)


def test_expand_spreads_a_sample_by_the_five_taps():
    above = np.zeros((5, 5))
    above[2, 2] = 1
    taps = np.array([0.05, 0.25, 0.4, 0.25, 0.05])
    spread = Pyramid("standard", False, False).expand(above, (9, 9))
    assert np.allclose(spread[2:7, 2:7], 4 * np.outer(taps, taps))


@pytest.mark.parametrize("kind", KINDS)
def test_noise_feedback_lowers_the_error_of_coarse_quantisers(kind):
    off, on = (through(PICTURE, levels=3, pyramid=kind, feedback=each)[1] for each in SWITCH)
    assert rms_error(on, PICTURE) < 0.9 * rms_error(off, PICTURE)


def test_the_limiter_keeps_differences_in_eight_bits_and_shrinks_a_stark_picture():
    assert limit(np.array([-255.0, -128, 127, 128]), -128, 256).tolist() == [1, -128, 127, -128]
    stark = np.random.default_rng(2).integers(0, 2, (48, 48), np.uint8) * 255
    off, on = (through(stark, pyramid="mean", modulo=each)[0] for each in SWITCH)
    assert len(on) < len(off)


def test_an_even_number_of_levels_is_refused():
    with pytest.raises(InputError, match="odd number"):
        through(PICTURE, levels=4)


def test_a_subband_comes_back_in_as_many_levels_as_were_asked_for():
    band, hints = np.random.default_rng(3).normal(size=(200, 200)), np.zeros((200, 200), np.int64)
    sent, _ = lloyd.SubbandCoder(coder := entropy.writer(), 3).quantised(band, 0.1, hints)
    read, _ = lloyd.SubbandCoder(entropy.reader(entropy.finish(coder))).quantised(
        0 * band, 0.1, hints
    )
    assert np.array_equal(read, sent)
    assert np.allclose(np.unique(read), [-1.224, 0, 1.224], atol=0.02)  # Max's table.


def test_a_price_on_bits_widens_the_bin_of_zero():
    quantiser = lloyd.at_a_price(np.abs(np.random.default_rng(4).laplace(0, 0.4, 50_000)))
    assert quantiser.thresholds[0] > 0.6 * quantiser.levels[0]


def test_prediction_errors_do_not_pile_up_in_a_low_subband():
    sent = dpcm.code_low_subband(coder := entropy.writer(), PICTURE.astype(float), 6)
    read = dpcm.code_low_subband(entropy.reader(entropy.finish(coder)), np.zeros(PICTURE.shape), 6)
    assert np.array_equal(read, sent)
    assert np.abs(read - PICTURE).max() < 4


def test_the_mirror_filters_share_all_power():
    power = sum(np.abs(np.fft.rfft(taps, 512)) ** 2 for taps in (subband.LOW, subband.HIGH))
    assert np.allclose(power, 2, rtol=0.005)


@pytest.mark.parametrize(("splits", "shape"), [(1, (2, 2)), (1, (50, 6)), (2, (4, 44))])
def test_the_bank_cancels_aliasing_with_no_extra_samples(splits, shape):
    plane = np.random.default_rng(5).uniform(-1, 1, shape)
    bands = subband.analyse(plane, splits)
    assert (len(bands), sum(band.size for band in bands)) == (4**splits, plane.size)
    assert np.allclose(subband.synthesise(bands), plane, atol=0.01)


@pytest.mark.parametrize("bands", [4, 16])
def test_a_fine_step_brings_back_sixteen_bits(bands):
    samples = clouds(22, 19, dtype=np.uint16)
    assert np.array_equal(through(samples, "subband", bands=bands, step=0.2)[1], samples)


@pytest.mark.parametrize("method", ["burt-adelson", "subband"])
@pytest.mark.parametrize("budget", [150, 600, 1500])
def test_a_budget_is_filled(method, budget):
    assert 0.9 * budget <= len(through(PICTURE, method, budget)[0]) <= budget

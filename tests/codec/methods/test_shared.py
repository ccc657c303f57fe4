import numpy as np
import pytest

from skydrip.codec.methods import budget, colour, entropy, filters, quantisers
from skydrip.codec.syntax.varint import Reader


def test_integers_of_any_size_come_back():
    rng = np.random.default_rng(1)
    values = rng.integers(1 - 2**31, 2**31, 2000) >> rng.integers(0, 32, 2000)
    classes, coder = rng.integers(0, 3, 2000), entropy.writer()
    entropy.code_integers(coder, entropy.contexts(3 * entropy.INTEGER), classes, values.copy())
    coder, read = entropy.reader(entropy.finish(coder)), np.zeros_like(values)
    entropy.code_integers(coder, entropy.contexts(3 * entropy.INTEGER), classes, read)
    assert np.array_equal(read, values)


def test_a_subband_costs_less_where_its_large_values_cluster():
    rng = np.random.default_rng(2)
    subband = np.rint(rng.laplace(size=(64, 64)) * np.geomspace(0.05, 50, 64)).astype(np.int64)
    sizes = []
    for values in (subband, rng.permutation(subband.ravel()).reshape(subband.shape)):
        coder, read = entropy.writer(), np.zeros_like(subband)
        entropy.code_subband(coder, entropy.contexts(entropy.SUBBAND), 0 * subband, values.copy())
        payload = entropy.finish(coder)
        entropy.code_subband(
            entropy.reader(payload), entropy.contexts(entropy.SUBBAND), 0 * subband, read
        )
        assert np.array_equal(read, values)
        sizes.append(len(payload))
    assert sizes[0] < 0.85 * sizes[1]


def test_a_primed_model_spends_nothing_on_symbols_that_never_occur():
    symbols = np.random.default_rng(3).choice([3, 200, 201, 450], 4000)

    def code(coder, values):
        rough = entropy.code_histogram(coder, np.bincount(values, minlength=511))
        entropy.code_symbols(coder, entropy.primed(rough), 9, 0 * values, values)
        return values

    code(coder := entropy.writer(), symbols.copy())
    payload = entropy.finish(coder)
    assert np.array_equal(code(entropy.reader(payload), 0 * symbols), symbols)
    assert len(payload) < 1030


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 2), (13, 6), (3, 33, 40)])
def test_the_wavelet_inverts_at_any_size(shape):
    values = np.random.default_rng(4).normal(size=shape)
    assert np.allclose(filters.synthesise(*filters.analyse(values, 4)), values)


def test_the_wavelet_keeps_energy_and_puts_a_flat_picture_in_the_low_subband():
    low, details = filters.analyse(np.ones((32, 32)), 3)
    assert np.allclose(low, 8)
    assert all(np.allclose(subband, 0) for level in details for subband in level)


def test_a_filter_mirrors_its_borders():
    assert filters.convolve(np.array([4.0, 0, 0, 8]), [1, 2, 1], 0).tolist() == [8, 4, 8, 16]


@pytest.mark.parametrize("transform", [colour.REVERSIBLE, colour.ORTHONORMAL, colour.YIQ])
def test_colour_transforms_invert(transform):
    planes = np.random.default_rng(5).integers(0, 65536, (3, 9, 9)).astype(float)
    assert np.allclose(transform.inverse(transform.forward(planes)), planes, rtol=0, atol=1e-6)


def test_lloyd_max_finds_the_known_levels_of_a_gaussian():
    levels = quantisers.lloyd_max(np.random.default_rng(6).normal(size=200_000), 4)
    assert np.allclose(levels, [-1.510, -0.453, 0.453, 1.510], atol=0.02)


def test_a_stored_step_is_the_one_that_the_encoder_uses():
    data, step = quantisers.write_step(3.7)
    assert quantisers.read_step(Reader(data, "")) == step == pytest.approx(3.7, rel=0.002)


@pytest.mark.parametrize(
    ("limit", "low", "high"), [(5, 10, 10), (777, 770, 777), (10**6, 10**5, 10**5)]
)
def test_the_search_fills_a_budget_or_returns_the_nearest_end(limit, low, high):
    payload = budget.fit(lambda knob: bytes(round(1e5 / knob)), limit, 1, 1e4)
    assert low <= len(payload) <= high

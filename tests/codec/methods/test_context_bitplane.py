import numpy as np
import pytest

from skydrip.codec.methods import container, filters
from skydrip.codec.methods.context_bitplane import planes
from skydrip.imaging.raster import Raster


def field(shape, seed=1):
    noise = np.random.default_rng(seed).normal(size=shape)
    return noise.cumsum(-1).cumsum(-2)


def tree_of(values):
    low, details = filters.analyse(values, 3)
    return [[low], *details]


def flat(tree):
    return np.concatenate([subband.ravel() for level in tree for subband in level])


@pytest.mark.parametrize("neighbours", [False, True])
def test_a_cut_at_any_byte_yields_only_true_bits(neighbours):
    tree = tree_of(field((2, 13, 18)))
    data, truth = planes.encode(tree, 200, neighbours=neighbours), flat(tree)
    errors = []
    for length in range(len(data) + 1):
        read = flat(planes.decode(data[:length], tree, neighbours=neighbours))
        ratios = read[read != 0] / truth[read != 0]
        assert np.all((ratios > 0.7) & (ratios < 1.5))
        errors.append(np.square(read - truth).sum())
    assert len(data) == 200
    assert np.all(np.diff(errors[::25]) < 0)


@pytest.mark.parametrize("contexts", ["thesis", "neighbours"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (33, 2), (21, 35, 3)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_without_a_budget_even_noise_is_exact(shape, dtype, contexts):
    samples = np.random.default_rng(2).integers(0, np.iinfo(dtype).max, shape, dtype)
    data = container.encode(Raster(samples), "context-bitplane", options={"contexts": contexts})[0]
    assert np.array_equal(container.decode(data).raster.samples, samples)


def test_a_flat_picture_leaves_a_large_budget_unspent():
    flat_grey = Raster(np.full((64, 64), 77, np.uint8))
    encoded = container.encode(flat_grey, "context-bitplane", max_bytes=10**12)
    assert encoded.exact
    assert len(encoded.data) < 150


def test_contexts_make_clustered_coefficients_cheaper_than_scattered_ones():
    rng = np.random.default_rng(3)
    clustered = rng.laplace(size=(1, 64, 64)) * np.where(np.arange(64) < 16, 40, 0.1)
    errors = []
    for subband in (clustered, rng.permutation(clustered.ravel()).reshape(clustered.shape)):
        read = planes.decode(planes.encode([[subband]], 500), [[subband]])
        errors.append(np.square(read[0][0] - subband).sum())
    assert errors[0] < 0.75 * errors[1]

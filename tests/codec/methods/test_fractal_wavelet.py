import contextlib

import numpy as np
import pytest

from skydrip.codec import Raster, decode
from skydrip.codec.methods import container, envelope
from skydrip.codec.methods.fractal_wavelet import coder
from skydrip.codec.methods.fractal_wavelet.subtrees import FACTOR_STEP, Forest, Maps
from skydrip.imaging.errors import DamagedError
from tests.support.pictures import clouds, rms_error

SKY = clouds(50, 61)


def encoded(samples, budget, **options):
    return container.encode(Raster(samples), "fractal-wavelet", max_bytes=budget, options=options)


def error_of(samples, budget, **options):
    return rms_error(decode(encoded(samples, budget, **options).data).raster.samples, samples)


def test_a_child_is_a_multiple_of_its_parent_all_the_way_down():
    roots = np.tile([[1.0, 2], [3, 4]], (1, 3, 1, 1))
    maps = Maps(np.full((3, 16), 2), np.tile(np.arange(16), (3, 1)))
    _, children, grandchildren = Forest(2, 2, 2, False).grow(roots, maps)
    factors = FACTOR_STEP * np.arange(16).reshape(4, 4)
    assert np.allclose(children, 3 * factors)
    assert np.allclose(grandchildren[0, 1], np.kron(factors, children[0, 1, 2:, :2]))


@pytest.mark.parametrize("together", [False, True])
def test_a_self_similar_tree_is_recovered_from_its_coarse_levels(together):
    rng, shape = np.random.default_rng(1), (1 if together else 3, 64)
    maps = Maps(rng.integers(0, 16, shape), rng.integers(8, 30, shape) * rng.choice([-1, 1], shape))
    levels = Forest(4, 4, 3, together).grow(rng.normal(size=(1, 3, 4, 4)) * 200, maps)
    tree = [[np.zeros((1, 4, 4))], *(list(level.swapaxes(0, 1)) for level in levels)]
    data = coder.Encoder(tree, 3, together).encode(0.25)
    assert len(data) < 120 + 2 * maps.factors.size
    assert np.allclose(coder.decode(data, tree)[-1], tree[-1], rtol=0, atol=0.25)


def test_each_lower_parent_level_gives_a_smaller_and_rougher_picture():
    files = [encoded(SKY, 5000, level=level) for level in (1, 2, 3)]
    errors = [rms_error(decode(each.data).raster.samples, SKY) for each in files]
    assert len(files[0].data) < len(files[1].data) < len(files[2].data)
    assert errors[0] > errors[1] > errors[2]
    assert "reaches only" in files[0].note


def test_fitting_the_subbands_together_takes_fewer_bytes():
    sizes = [
        len(encoded(SKY, 5000, level=2, subbands=how).data) for how in ("together", "separate")
    ]
    assert sizes[0] < 0.7 * sizes[1]


@pytest.mark.parametrize("hybrid", ["off", "on"])
@pytest.mark.parametrize("samples", [SKY, clouds(33, 20, 3)], ids=["grey", "colour"])
def test_more_bytes_are_used_and_give_a_better_picture(hybrid, samples):
    assert 540 <= len(encoded(samples, 600, hybrid=hybrid).data) <= 600
    assert error_of(samples, 600, hybrid=hybrid) < 0.8 * error_of(samples, 150, hybrid=hybrid)


def test_the_hybrid_s_bit_planes_go_on_to_the_exact_picture():
    assert encoded(SKY, 8000, hybrid="on").exact


@pytest.mark.parametrize("options", [{"level": 0}, {"level": 22}, {"hybrid": "on"}])
@pytest.mark.parametrize("shape", [(1, 1), (1, 5000), (300, 3)])
def test_any_level_suits_any_shape(options, shape):
    assert error_of(np.full(shape, 90, np.uint8), 200, **options) < 2


def test_a_wrong_hybrid_payload_gives_a_picture_or_a_clear_error():
    head, payload, _ = envelope.unwrap(encoded(SKY, 300, hybrid="on").data)
    for place in range(12):
        wrong = payload.data[:place] + b"\x77" + payload.data[place + 1 :]
        with contextlib.suppress(DamagedError):
            assert decode(envelope.wrap(head, wrong)).raster.samples.shape == SKY.shape

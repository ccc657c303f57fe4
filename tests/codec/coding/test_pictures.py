"""Awkward sizes, depths and contents."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skydrip.codec import Raster, decode, encode
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.progression.view import View
from skydrip.codec.syntax.header import HIGHEST_TOP
from tests.support import pictures
from tests.support.exchange import Exchange
from tests.support.loops import drifting, film
from tests.support.pictures import checkerboard, clouds, errors, noise, rms_error

SHAPES = [(1, 1), (1, 2), (1, 257), (257, 1), (4, 4), (5, 5), (31, 31), (129, 129), (257, 257)]
SHAPES += [(513, 40), (40, 513), (1, 20_001), (5_001, 2)]
CONTENTS = {
    "random 1-bit": noise(70, 90, levels=2),
    "random black and white": noise(70, 90, levels=2) * 255,
    "random 16-bit": noise(70, 90, dtype=np.uint16),
    "random 64-bit": noise(40, 50, 4, np.uint16),
    "black": np.zeros((130, 140), np.uint8),
    "white 48-bit": np.full((130, 140, 3), 65535, np.uint16),
    "one colour": np.full((130, 140, 3), (250, 3, 90), np.uint8),
    "one hot pixel": np.pad(np.full((1, 1), 65535, np.uint16), ((200, 70), (3, 140))),
    "narrow and high": noise(40, 50, dtype=np.uint16, levels=3) + 65533,
    "ramp": pictures.ramp(),
    "48-bit colour": clouds(70, 131, 3, np.uint16),
    "grey and alpha": clouds(70, 131, 2),
    "colour under alpha 0": clouds(70, 131, 4) * np.array([1, 1, 1, 0], np.uint8),
    "a view of another array": clouds(70, 131, 3)[::-1, ::2, ::-1],
}


def assert_comes_back(samples):
    decoded = decode(encode(Raster(samples)))
    assert (decoded.exact, decoded.cut, decoded.damage) == (True, False, None)
    np.testing.assert_array_equal(decoded.raster.samples, samples, strict=True)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_every_size_comes_back_exact(shape):
    assert_comes_back(clouds(*shape))


@pytest.mark.parametrize("name", CONTENTS)
def test_every_content_comes_back_exact(name):
    assert_comes_back(CONTENTS[name])


@given(
    height=st.integers(1, 20),
    width=st.integers(1, 20),
    channels=st.integers(1, 4),
    dtype=st.sampled_from([np.uint8, np.uint16]),
    levels=st.sampled_from([1, 2, 5, 256, None]),
)
def test_any_small_picture_comes_back_exact(height, width, channels, dtype, levels):
    assert_comes_back(noise(height, width, channels, dtype, levels))


@pytest.mark.parametrize("square", [1, 2, 3, 8])
@pytest.mark.parametrize("phases", [(0,), (0, 1, 0), (0, 0, 1, 1)], ids=str)
def test_extreme_patterns_stay_within_the_overflow_bounds(square, phases):
    samples = checkerboard(33, square, phases)
    # Samples are within 2^22, and no filter gains more than 8 from them.
    assert Quadtree(Raster(samples)).header.top <= 25 < HIGHEST_TOP
    assert_comes_back(samples)


@pytest.mark.parametrize("name", ["random 16-bit", "random 64-bit"])
def test_noise_grows_by_little(name):
    samples = CONTENTS[name]
    assert len(encode(Raster(samples))) < 1.15 * samples.nbytes


def test_a_constant_picture_takes_few_bytes():
    assert len(encode(Raster(np.full((300, 300), 7, np.uint8)))) < 200


@pytest.mark.parametrize("side", [31, 129, 257, 513])
def test_a_coarse_picture_has_no_stripe_at_the_right_or_bottom(side):
    samples = clouds(side, side)
    shown = decode(encode(Raster(samples), max_bytes=100 + side * side // 50)).raster.samples
    for edge in (np.s_[-1], np.s_[:, -1]):
        assert rms_error(shown[edge], samples[edge]) < 2 * rms_error(shown, samples)


def test_a_16_bit_ramp_cut_early_is_shown_as_a_ramp():
    shown = decode(encode(Raster(pictures.ramp()), max_bytes=100)).raster.samples
    assert errors(shown, pictures.ramp()).max() < 0.05 * 65535
    assert (np.diff(shown.mean(axis=1)) > 0).all()


def test_a_refined_box_is_exact_up_to_its_edge_and_leaves_no_seam():
    link = Exchange(pictures.gradient_with_diagonal(300))
    link.fetch(size=300, count=1)
    before = errors(link.show(), link.truth)
    link.fetch(View(region=(101, 93, 61, 70)))
    after = errors(link.show(), link.truth)
    assert not after[93:163, 101:162].any()
    rows, columns = np.indices(after.shape)
    smooth = abs(rows - columns) > 30  # Clear of the diagonal's ringing.
    assert after[smooth].max() <= max(2, before[smooth].max())
    around = np.s_[85:171, 93:170]
    assert after[around].max() <= before[around].max()


@pytest.mark.parametrize("budget", [30, 40, 100, 300, 800])
def test_a_class_map_stopped_early_has_no_class_that_the_source_lacks(budget):
    decoded = decode(encode(Raster(pictures.class_map(150, 150)), max_bytes=budget))
    assert not decoded.exact
    assert set(np.unique(decoded.raster.samples)) <= {0, 1, 2}


def test_identity_follows_the_samples_and_not_their_layout_in_memory():
    def identity(samples):
        return Quadtree(Raster(samples)).identity

    samples = clouds(20, 30, 3, np.uint16)
    changed = samples.copy()
    changed[-1, -1, -1] ^= 1
    assert identity(samples) == identity(np.asfortranarray(samples)) != identity(changed)


def test_a_clip_is_coded_alike_whatever_its_layout_in_memory():
    frames = drifting(2, 20, 24, 3)
    transposed = [np.asfortranarray(frame) for frame in frames]
    assert encode(film(transposed)) == encode(film(frames))

"""The fixed-point wavelet against a plain reference that follows the specification."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.codec.kernels.wavelet import MARGIN, analyse, synthesise
from skydrip.codec.syntax.colour import to_transform_input
from skydrip.imaging.raster import Raster
from skydrip.imaging.rect import Rect
from tests.support.pictures import noise

# Each has the parity that it changes, and a factor.
LIFTS = ((1, -1663182), (0, -55554), (1, 925799), (0, 465051))
sides, seeds = st.integers(1, 24), st.integers(0, 1 << 16)


def times(value, factor):
    return (value * factor + (1 << 19)) >> 20


def lift(line, parity, factor, sign):
    mirrored = np.pad(line, 1, "reflect")
    line[parity::2] += sign * times(mirrored[:-2] + mirrored[2:], factor)[parity::2]


def scale(line, even, odd):
    line[::2], line[1::2] = times(line[::2], even), times(line[1::2], odd)


def plain_analysis(area):
    area = area.astype(np.int64)
    for line in (*area, *area.T):
        if len(line) > 1:
            for parity, factor in LIFTS:
                lift(line, parity, factor, 1)
            scale(line, 852380, 644966)
    return area


def plain_synthesis(area):
    area = area.astype(np.int64)
    for line in (*area.T, *area):
        if len(line) > 1:
            scale(line, 1289931, 1704760)
            for parity, factor in reversed(LIFTS):
                lift(line, parity, factor, -1)
    return area


def extremes(height, width, seed):
    """Make values as large as the transform's input, where an overflow of 32 bits would show."""
    return np.random.default_rng(seed).choice([-1 << 22, 1 << 22], (height, width)).astype(np.int32)


def after(kernel, area):
    area = area.copy()
    kernel(area)
    return area


@pytest.mark.parametrize(
    ("kernel", "twin"), [(analyse, plain_analysis), (synthesise, plain_synthesis)]
)
@given(height=sides, width=sides, seed=seeds)
def test_kernel_equals_its_reference(kernel, twin, height, width, seed):
    area = extremes(height, width, seed)
    assert np.array_equal(after(kernel, area), twin(area))


@given(sides, sides, seeds)
def test_synthesis_undoes_analysis_to_a_fraction_of_a_code_value(height, width, seed):
    area = extremes(height, width, seed)
    assert abs(after(synthesise, after(analyse, area)) - area).max() < 32


@pytest.mark.parametrize("kernel", [analyse, synthesise])
@given(x=st.integers(0, 40), y=st.integers(0, 37), width=sides, height=sides)
def test_any_window_equals_the_whole(kernel, x, y, width, height):
    area, bounds = extremes(38, 41, seed=0), Rect(0, 0, 41, 38)
    part = Rect.sized(x, y, width, height) & bounds
    window = part.grown(MARGIN).coarser(2).finer(2) & bounds
    alone = after(kernel, area[window.slices])[part.inside(window)]
    assert np.array_equal(alone, after(kernel, area)[part.slices])


def test_blocks_hold_the_transform_of_the_whole_picture_without_seams():
    samples = noise(261, 259)
    tree = Quadtree(Raster(samples))
    whole = plain_analysis(
        to_transform_input(samples[:, :, None], tree.header.low, tree.header.high)[0]
    )
    blocks = np.array([tree.block(0, number) for number in range(4)])
    # The axes are block row and column, node row and column, subband, row and column.
    subbands = (
        blocks.reshape(2, 2, 16, 16, 3, 8, 8).transpose(4, 0, 2, 5, 1, 3, 6).reshape(3, 256, -1)
    )
    for subband, (y, x) in zip(subbands, ((0, 1), (1, 0), (1, 1)), strict=True):
        wanted = whole[y::2, x::2]
        kept = np.sign(wanted) * (abs(wanted) >> 6 << 6)  # No plane is finer than a code value.
        assert np.array_equal(subband[: kept.shape[0], : kept.shape[1]], kept)
        assert np.count_nonzero(subband) == np.count_nonzero(kept)

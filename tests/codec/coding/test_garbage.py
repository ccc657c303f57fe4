"""Packets of rubbish whose checks agree, under headers that no picture has.

Kernels do not check their indices, so tests/fuzz/test_bounds.py runs these again with checks on.
"""

import numpy as np
import pytest

from skydrip.codec.progression.view import View
from skydrip.codec.render.still import render
from skydrip.codec.syntax.header import HIGHEST_TOP, Header
from tests.support.garbage import fed_rubbish


def random_header(rng):
    width, height = rng.permutation([rng.choice([1, 3, 17, 131, 270]), rng.integers(1, 20)])
    bits = int(rng.choice([8, 16]))
    low, high = sorted(rng.choice([0, 1, 200, (1 << bits) - 1], 2).tolist())
    top = int(rng.choice([0, 1, 8, 15, HIGHEST_TOP, HIGHEST_TOP]))
    return Header(
        int(width),
        int(height),
        int(rng.integers(1, 5)),
        np.dtype(f"uint{bits}"),
        low,
        high,
        top,
        0,
    )


def feed_rubbish(seed):
    rng = np.random.default_rng(seed)
    header = random_header(rng)
    held = fed_rubbish(rng, header)
    for view in (View(), View(size=(5, 5))):
        shown = render(held, held.holdings, view).samples
        assert shown.shape[:2] == view.output_shape(header)
        assert header.low <= shown.min() <= shown.max() <= header.high
    return held


@pytest.mark.parametrize("batch", range(3))
def test_rubbish_gives_a_picture_within_the_header_s_range(batch):
    taken = [feed_rubbish([batch, seed]).revision for seed in range(10)]
    assert sum(taken) > 30  # Most of it got past the checks to the kernels.

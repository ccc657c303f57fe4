"""What is known of a node at each depth, against plain code that follows the specification."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from skydrip.codec.kernels.nodes import Pool, interleave
from skydrip.codec.syntax.geometry import geometry_of

TOP = 9
NODE = 1  # This is the pool's row for the first node of the first slot.


def known_of(values, plane):
    bits = abs(values) >> plane << plane
    return np.sign(values) * np.where(bits > 0, bits + (7 << plane >> 4), 0)


def scores(known, plane):
    activity = np.minimum(abs(known) >> plane, 5)
    rim = np.pad(activity, ((0, 0), (1, 1), (1, 1)), "reflect")
    down = rim[:, :-2] + 2 * rim[:, 1:-1] + rim[:, 2:]
    blurred = down[:, :, :-2] + 2 * down[:, :, 1:-1] + down[:, :, 2:]
    return 2 * blurred + blurred.sum(axis=0) + (activity.sum() >> 2)


def plain_history(truth, inside):
    """Compute `known` and `plane` at each depth, by doing every pass from the first."""
    known, planes = np.zeros_like(truth), np.where(inside, TOP, 0)
    for depth in range(4 * TOP):
        yield known, planes
        plane = TOP - 1 - depth // 4
        score, zero = scores(known, plane), known == 0
        wanted = (zero & (score >= 18), zero & (score >= 5), ~zero, True)[depth % 4]
        members = wanted & (planes > plane)
        known = np.where(members, known_of(truth, plane), known)
        planes = np.where(members, plane, planes)
    yield known, planes


@given(st.integers(5, 16), st.integers(1, 16), st.floats(0.2, 30), st.integers(0, 1 << 16))
def test_a_node_worked_out_at_any_depth_equals_one_taken_there_pass_by_pass(
    width, height, spread, seed
):
    picture = np.pad(np.ones((height, width), bool), ((0, 16 - height), (0, 16 - width)))
    inside = np.array([picture[::2, 1::2], picture[1::2, ::2], picture[1::2, 1::2]])
    values = np.random.default_rng(seed).standard_cauchy(inside.shape) * spread
    truth = values.clip(1 - 2**TOP, 2**TOP - 1).astype(int) * inside
    geometry = geometry_of(width, height)
    slots = np.full((1, geometry.block_count), -1, np.int32)
    slots[0, 0] = 0
    pool = Pool.of(1, slots, geometry.table, TOP)
    pool.truth[NODE] = truth.ravel()
    for depth, (known, planes) in enumerate(plain_history(truth, inside)):
        pool.depth[NODE], pool.ready[NODE] = depth, 0
        interleave(pool, pool.known, (0, 1, 0, 0), np.zeros((height, width), np.int32))
        assert pool.known[NODE].tolist() == known.ravel().tolist()
        assert pool.plane[NODE].tolist() == planes.ravel().tolist()
    assert np.array_equal(known, truth)

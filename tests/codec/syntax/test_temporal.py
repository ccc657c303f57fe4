"""Motion, lifting along it, and a group's description as bytes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skydrip.codec import DamagedError
from skydrip.codec.syntax.gop import BEAT, GopLayout, Timing, pairs_of, read_gop
from skydrip.codec.syntax.motion import TAPS, Field, Window, add_moved, mesh_shape
from skydrip.codec.syntax.temporal import LONGEST_TRAIL, analyse_frames, gains, synthesise_frames
from skydrip.imaging.rect import Rect

WIDTH, HEIGHT, SPACING = 37, 29, 3
BOUNDS = Rect(0, 0, WIDTH, HEIGHT)
seeds = st.integers(0, 1000)


def random_field(dice, reach=40):
    shape = mesh_shape(WIDTH, HEIGHT, SPACING)
    return Field(dice.integers(-reach, reach + 1, shape, np.int32), SPACING)


def random_loop(seed):
    dice = np.random.default_rng(seed)
    frames, weights, left = int(dice.integers(2, 33)), {}, {}
    for pair in pairs_of(frames):
        if weight := int(dice.integers(left.get(pair[0], 8) + 1)):
            weights[pair], left[pair[0]] = weight, 8 - weight
    times = tuple(np.cumsum(dice.integers(3, size=frames) * 1000).tolist())
    beats = (0, *np.cumsum(dice.integers(1, 2 * BEAT, frames - 1)).tolist())
    corrections = {pair: random_field(dice).nodes for pair in weights if dice.random() < 0.3}
    timing, update = Timing(times, times[-1] + 7 if seed % 2 else None), int(dice.integers(3))
    return GopLayout(
        frames, timing, False, update, weights, beats, random_field(dice, 9), corrections
    )


def moved_plainly(plane, field, level):
    rows, columns = np.indices(plane.shape)
    (row, down), (column, across) = (
        divmod((p << level) * 64 >> SPACING, 64) for p in (rows, columns)
    )
    blend = sum(
        field.nodes[row + y, column + x].T
        * (down if y else 64 - down).T
        * (across if x else 64 - across).T
        for y in (0, 1)
        for x in (0, 1)
    ).T
    dx, dy = np.moveaxis(blend + (512 << level) >> 10 + level, 2, 0)
    total = 64
    for y in range(4):
        line = (rows + (dy >> 5) + y - 1).clip(0, plane.shape[0] - 1)
        places = [(columns + (dx >> 5) + x - 1).clip(0, plane.shape[1] - 1) for x in range(4)]
        along = sum(plane[line, places[x]] * TAPS[dx & 31, x] for x in range(4))
        total = total + (along + 64 >> 7) * TAPS[dy & 31, y]
    return total >> 7


@given(seeds, st.integers(0, 2))
def test_kernel_moves_a_picture_as_the_plain_formula_does(seed, level):
    dice, area = np.random.default_rng(seed), BOUNDS.coarser(1 << level)
    planes = dice.integers(-(1 << 21), 1 << 21, (1, *area.shape), np.int32)
    field, out = random_field(dice, 300), Window(np.zeros_like(planes), area)
    add_moved(out, area, Window(planes, area), field, level, 16)
    assert np.array_equal(out.planes[0], moved_plainly(planes[0], field, level))


def test_a_whole_shift_moves_every_sample_unchanged():
    planes = np.arange(BOUNDS.area, dtype=np.int32).reshape(1, HEIGHT, WIDTH) ** 2
    nodes = np.full(mesh_shape(WIDTH, HEIGHT, SPACING), (16, -8), np.int32)
    out = Window(np.zeros_like(planes), BOUNDS)
    add_moved(out, BOUNDS, Window(planes, BOUNDS), Field(nodes, SPACING), 0, 16)
    assert np.array_equal(out.planes[0, 1:, :-2], planes[0, :-1, 2:])


@given(seeds)
def test_any_window_of_any_frame_comes_back_as_it_does_in_the_whole(seed):
    loop, dice = random_loop(seed), np.random.default_rng(seed)
    frames = dice.integers(-9000, 9000, (loop.frames, 1, HEIGHT, WIDTH), np.int32)
    bands = list(frames.copy())
    analyse_frames(loop, bands)

    def rebuilt(wanted, area):
        return synthesise_frames(
            loop, lambda band, part: bands[band][:, *part.slices].copy(), wanted, (0, area), BOUNDS
        )

    whole = rebuilt(range(loop.frames), BOUNDS)
    assert abs(np.array(list(whole.values())) - frames).max() < 64  # Half a level.
    frame, area = int(dice.integers(loop.frames)), Rect.sized(*dice.integers(1, 14, 4).tolist())
    assert np.array_equal(rebuilt([frame], area)[frame], whole[frame][:, *area.slices])


@given(seeds)
def test_more_frames_never_make_a_band_worth_less(seed):
    loop = random_loop(seed)
    every = gains(loop, range(loop.frames))
    for frame in range(loop.frames):
        own = gains(loop, [frame])
        assert own[frame] >= -LONGEST_TRAIL
        assert all(gain <= every[band] for band, gain in own.items())


@given(seeds)
def test_a_description_comes_back_from_its_bytes(seed):
    loop = random_loop(seed)
    again = read_gop(loop.to_bytes(), WIDTH, HEIGHT)
    assert (again.timing, again.weights) == (loop.timing, loop.weights)
    for one, other in zip(again.steps, loop.steps, strict=True):
        assert one[:3] == other[:3]
        assert np.array_equal(one.field.nodes, other.field.nodes)


@given(seeds, st.binary(min_size=1, max_size=3), st.integers(0, 60))
def test_a_damaged_description_is_refused_or_within_bounds(seed, junk, place):
    data = random_loop(seed).to_bytes()
    try:
        loop = read_gop(data[:place] + junk + data[place + len(junk) :], WIDTH, HEIGHT)
    except DamagedError:
        return
    assert all(abs(step.field.nodes).max() <= 1 << 14 for step in loop.steps)
    assert sorted(gains(loop, range(loop.frames))) == list(range(loop.frames))


def test_runs_of_no_frames_cannot_stall_the_reader():
    with pytest.raises(DamagedError):
        read_gop(bytes([3, 1, 0, *[5, 0] * 50]), WIDTH, HEIGHT)

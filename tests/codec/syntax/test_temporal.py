"""Motion, lifting along it, and a GOP's description as bytes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skydrip.codec import DamagedError
from skydrip.codec.syntax.gop import USUAL_TICKS, GopLayout, Timing, pairs_of, read_gop
from skydrip.codec.syntax.motion import TAPS, Field, Window, add_moved, mesh_shape
from skydrip.codec.syntax.temporal import LONGEST_TRAIL, analyse_frames, gains, synthesise_frames
from skydrip.imaging.rect import Rect

WIDTH, HEIGHT, SPACING = 37, 29, 3
BOUNDS = Rect(0, 0, WIDTH, HEIGHT)
seeds = st.integers(0, 1000)


def random_field(rng, reach=40):
    shape = mesh_shape(WIDTH, HEIGHT, SPACING)
    return Field(rng.integers(-reach, reach + 1, shape, np.int32), SPACING)


def random_loop(seed):
    rng = np.random.default_rng(seed)
    frames, weights, left = int(rng.integers(2, 33)), {}, {}
    for pair in pairs_of(frames):
        if weight := int(rng.integers(left.get(pair[0], 8) + 1)):
            weights[pair], left[pair[0]] = weight, 8 - weight
    times = tuple(np.cumsum(rng.integers(3, size=frames) * 1000).tolist())
    ticks = (0, *np.cumsum(rng.integers(1, 2 * USUAL_TICKS, frames - 1)).tolist())
    corrections = {pair: random_field(rng).vertices for pair in weights if rng.random() < 0.3}
    timing, update = Timing(times, times[-1] + 7 if seed % 2 else None), int(rng.integers(3))
    return GopLayout(
        frames, timing, False, update, weights, ticks, random_field(rng, 9), corrections
    )


def moved_plainly(component, field, level):
    rows, columns = np.indices(component.shape)
    (row, down), (column, across) = (
        divmod((p << level) * 64 >> SPACING, 64) for p in (rows, columns)
    )
    blend = sum(
        field.vertices[row + y, column + x].T
        * (down if y else 64 - down).T
        * (across if x else 64 - across).T
        for y in (0, 1)
        for x in (0, 1)
    ).T
    dx, dy = np.moveaxis(blend + (512 << level) >> 10 + level, 2, 0)
    total = 64
    for y in range(4):
        line = (rows + (dy >> 5) + y - 1).clip(0, component.shape[0] - 1)
        places = [(columns + (dx >> 5) + x - 1).clip(0, component.shape[1] - 1) for x in range(4)]
        along = sum(component[line, places[x]] * TAPS[dx & 31, x] for x in range(4))
        total = total + (along + 64 >> 7) * TAPS[dy & 31, y]
    return total >> 7


@given(seeds, st.integers(0, 2))
def test_kernel_moves_a_picture_as_the_plain_formula_does(seed, level):
    rng, area = np.random.default_rng(seed), BOUNDS.coarser(1 << level)
    components = rng.integers(-(1 << 21), 1 << 21, (1, *area.shape), np.int32)
    field, out = random_field(rng, 300), Window(np.zeros_like(components), area)
    add_moved(out, area, Window(components, area), field, level, 16)
    assert np.array_equal(out.components[0], moved_plainly(components[0], field, level))


def test_a_whole_shift_moves_every_sample_unchanged():
    components = np.arange(BOUNDS.area, dtype=np.int32).reshape(1, HEIGHT, WIDTH) ** 2
    vertices = np.full(mesh_shape(WIDTH, HEIGHT, SPACING), (16, -8), np.int32)
    out = Window(np.zeros_like(components), BOUNDS)
    add_moved(out, BOUNDS, Window(components, BOUNDS), Field(vertices, SPACING), 0, 16)
    assert np.array_equal(out.components[0, 1:, :-2], components[0, :-1, 2:])


@given(seeds)
def test_any_window_of_any_frame_comes_back_as_it_does_in_the_whole(seed):
    loop, rng = random_loop(seed), np.random.default_rng(seed)
    frames = rng.integers(-9000, 9000, (loop.frames, 1, HEIGHT, WIDTH), np.int32)
    bands = list(frames.copy())
    analyse_frames(loop, bands)

    def rebuilt(wanted, area):
        return synthesise_frames(
            loop, lambda band, part: bands[band][:, *part.slices].copy(), wanted, (0, area), BOUNDS
        )

    whole = rebuilt(range(loop.frames), BOUNDS)
    assert abs(np.array(list(whole.values())) - frames).max() < 64  # That is half a code value.
    frame, area = int(rng.integers(loop.frames)), Rect.sized(*rng.integers(1, 14, 4).tolist())
    assert np.array_equal(rebuilt([frame], area)[frame], whole[frame][:, *area.slices])


@given(seeds)
def test_more_frames_never_make_a_subband_worth_less(seed):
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
        assert np.array_equal(one.field.vertices, other.field.vertices)


@given(seeds, st.binary(min_size=1, max_size=3), st.integers(0, 60))
def test_a_damaged_description_is_refused_or_within_bounds(seed, junk, place):
    data = random_loop(seed).to_bytes()
    try:
        loop = read_gop(data[:place] + junk + data[place + len(junk) :], WIDTH, HEIGHT)
    except DamagedError:
        return
    assert all(abs(step.field.vertices).max() <= 1 << 14 for step in loop.steps)
    assert sorted(gains(loop, range(loop.frames))) == list(range(loop.frames))


def test_runs_of_no_frames_cannot_stall_the_reader():
    with pytest.raises(DamagedError):
        read_gop(bytes([3, 1, 0, *[5, 0] * 50]), WIDTH, HEIGHT)

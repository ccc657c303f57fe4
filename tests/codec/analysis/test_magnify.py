from datetime import UTC, datetime, timedelta
from functools import reduce

import numpy as np
import pytest

from skydrip.codec import Band, Grid, InputError, LimitError, Meaning, Raster, magnify, magnify_clip
from skydrip.codec.pyramids import magnifier
from skydrip.imaging.frames import Clip, Frame
from tests.support.pictures import clouds, noise, rms_error

either_way = pytest.mark.parametrize("pure", [False, True])


def magnified(samples, factor=2, **options):
    return magnify(Raster(samples), factor, **options).samples


def gasket(depth):
    return (20 + 180 * reduce(np.kron, [np.array([[1, 0], [1, 1]])] * depth)).astype(np.uint8)


def clip_of(frames):
    return Clip(lambda: iter(frames), len(frames))


def played(stack, factor=2, **options):
    clip = magnify_clip(clip_of([Frame(Raster(each)) for each in stack]), factor, **options)
    return np.array([frame.scene.samples for frame in clip.frames()])


@either_way
@pytest.mark.parametrize("factor", [2, 4])
@pytest.mark.parametrize(("ground", "ink"), [(0, 255), (200, 60)])
def test_a_thin_line_stays_thin_and_as_bright_wherever_it_lies(ground, ink, factor, pure):
    for column in range(9):
        picture = np.full((9, 9), ground, np.uint8)
        picture[:, column] = ink
        for result in (magnified(picture, factor, pure=pure), magnified(picture.T, factor).T):
            (where,) = np.flatnonzero((result != ground).any(0))
            assert where // factor == column
            assert np.all(result[:, where] == ink)


@pytest.mark.parametrize("shift", range(4))
def test_a_diagonal_stays_thin_and_unbroken(shift):
    result = magnified(99 * np.eye(12, k=shift, dtype=np.uint8))
    assert np.array_equal(result, 99 * np.eye(24, k=2 * shift))


@either_way
@pytest.mark.parametrize(("across", "down"), [(8, 0), (0, -8), (8, 16)])
@pytest.mark.parametrize("factor", [2, 4])
def test_a_gradient_is_exact_up_to_its_border(across, down, factor, pure):
    def gradient(scale):
        rows, columns = (np.indices((7 * scale, 9 * scale)) + 0.5) / scale
        return (60 + across * columns + down * rows).astype(np.uint8)

    assert np.array_equal(magnified(gradient(1), factor, pure=pure), gradient(factor))


@either_way
@pytest.mark.parametrize("turns", range(4))
def test_sierpinskis_triangle_is_exact(turns, pure):
    result = magnified(np.rot90(gasket(4), turns), 4, pure=pure)
    assert np.array_equal(result, np.rot90(gasket(6), turns))


def test_sierpinskis_triangle_is_exact_off_the_grid():
    result = magnified(np.pad(gasket(4), ((1, 4), (3, 2)), constant_values=20))
    assert np.array_equal(result, np.pad(gasket(5), ((2, 8), (6, 4)), constant_values=20))


@either_way
@pytest.mark.parametrize(("down", "across"), [(0, 1), (1, 0), (2, 3), (3, 3)])
def test_a_shifted_picture_gives_the_same_picture_shifted(down, across, pure):
    picture, edge = clouds(40, 40), 2 * magnifier.MARGIN
    whole = magnified(picture, pure=pure)[2 * down :, 2 * across :]
    shifted = magnified(picture[down:, across:], pure=pure)
    assert np.array_equal(shifted[edge:, edge:], whole[edge:, edge:])


def test_an_edge_stays_sharp_and_in_place():
    picture = np.full((12, 12), 40, np.uint8)
    picture[:, 5:] = 210
    assert np.array_equal(magnified(picture), picture.repeat(2, 0).repeat(2, 1))


@pytest.mark.parametrize("thickness", [2, 3])
def test_a_thick_stroke_is_not_hollowed_and_a_dot_does_not_shrink(thickness):
    picture = sum(200 * np.eye(16, k=shift, dtype=np.uint8) for shift in range(thickness))
    picture[12, 3] = 200
    assert np.array_equal(magnified(picture)[4:28], picture.repeat(2, 0).repeat(2, 1)[4:28])


def test_strips_leave_no_seam(monkeypatch):
    picture = noise(70, 20).astype(float)
    whole = magnifier.double(picture, 0.5)
    monkeypatch.setattr(magnifier, "_STRIP_SAMPLES", 1)
    assert np.array_equal(magnifier.double(picture, 0.5), whole)


@pytest.mark.parametrize("factor", [2, 3, 5])
def test_a_reduced_cloud_comes_back_closer_than_by_repeating_pixels(factor):
    truth = clouds(90, 120, 3)
    small = truth.reshape(90 // factor, factor, -1, factor, 3).mean((1, 3)).round().astype(np.uint8)
    repeated = small.repeat(factor, 0).repeat(factor, 1)
    assert rms_error(magnified(small, factor), truth) < 0.9 * rms_error(repeated, truth)


@pytest.mark.parametrize("dtype", ["?", "i1", "u2", "u8", "i8", "f4"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (3, 2), (5, 5, 2)])
def test_any_flat_picture_stays_flat_and_of_its_type(dtype, shape):
    result = magnified(np.ones(shape, dtype), 3)
    assert (result.dtype, result.shape) == (dtype, (3 * shape[0], 3 * shape[1], *shape[2:]))
    assert np.all(result == 1)


def test_a_hole_stays_a_hole_with_no_halo_and_the_map_stays_put():
    samples = np.full((12, 12), 280, np.int16)
    samples[4:7, 5] = -9999
    grid = Grid("EPSG:4326", (2, 0, 10, 0, -2, 50))
    result = magnify(Raster(samples, Meaning(bands=(Band(fills=(-9999,)),), grid=grid)))
    assert np.array_equal(result.samples, samples.repeat(2, 0).repeat(2, 1))
    assert result.meaning.grid.transform == (1, 0, 10, 0, -1, 50)


def test_too_much_is_refused_at_once():
    with pytest.raises(InputError, match="give 2 to 16"):
        magnified(gasket(2), 17)
    with pytest.raises(LimitError, match="smaller factor"):
        magnified(np.broadcast_to(np.uint8(0), (4000, 4000)), 3)


@pytest.mark.parametrize("factor", [2, 4])
def test_a_moving_line_stays_thin_and_moves_a_pixel_in_every_new_frame(factor):
    def moving(side):
        return 200 * np.eye(side, dtype=np.uint8)[:, None].repeat(side, 1)  # Figures 41 and 46.

    assert np.array_equal(played(moving(4), factor), moving(4 * factor))


@pytest.mark.parametrize("count", [2, 10, 11, 13, 14, 24])
def test_a_loop_taken_in_runs_is_the_loop_taken_whole(count):
    stack = np.moveaxis(noise(6, 5, count), 2, 0).astype(np.float64)
    assert np.array_equal(played(stack, pure=True), magnifier.double(stack, np.inf))


def test_a_loop_may_keep_its_frames():
    stack = np.moveaxis(clouds(8, 8, 3), 2, 0)
    assert np.array_equal(played(stack, time=False), [magnified(each) for each in stack])


def test_a_video_keeps_its_length_and_scans_keep_their_gap():
    still, noon = gasket(2), datetime(2020, 1, 1, 12, tzinfo=UTC)
    video = clip_of([Frame(Raster(still), 0, 100), Frame(Raster(still), 100, 1000)])
    spells = [(frame.at, frame.lasts) for frame in magnify_clip(video, 3).frames()]
    assert spells == [(0, 33), (33, 33), (66, 34), (100, 333), (433, 333), (766, 334)]
    times = [noon + timedelta(minutes=minutes) for minutes in (0, 4, 12, 16)]
    scans = clip_of([Frame(Raster(still, Meaning(time=time))) for time in times])
    made = [frame.scene.meaning.time - noon for frame in magnify_clip(scans).frames()]
    assert [each.total_seconds() / 60 for each in made] == [-1, 1, 3, 5, 11, 13, 15, 17]


def test_frames_of_two_sizes_are_refused():
    with pytest.raises(InputError, match="frame 2 is unlike the first"):
        played([gasket(2), gasket(3)])

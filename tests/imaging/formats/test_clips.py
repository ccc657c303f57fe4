"""Several files, time series and animations as clips."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from PIL import Image

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.formats import ReadOptions, open_clip
from tests.support.clip_files import drifting, frames_of, gif_bytes, stack_of, write_scans
from tests.support.grid_files import netcdf_bytes
from tests.support.picture_files import animation_bytes, assert_identical, noise, pillow_bytes

NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)
RED, GREEN, BLUE, WHITE = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)
LETTERS = {
    "R": (*RED, 255),
    "G": (*GREEN, 255),
    "B": (*BLUE, 255),
    "W": (*WHITE, 255),
    ".": (0,) * 4,
}


def saved(folder, data, name="clip.dat"):
    (folder / name).write_bytes(data)
    return folder / name


def stills(folder, frames):
    return [saved(folder, pillow_bytes(each, "PNG"), f"{n}.png") for n, each in enumerate(frames)]


def minutes_of(frames):
    return [(frame.scene.meaning.time - NOON) / timedelta(minutes=1) for frame in frames]


def test_a_still_is_a_clip_of_one_untimed_frame(tmp_path):
    [frame] = frames_of(saved(tmp_path, animation_bytes(drifting(1), "GIF", duration=70)))
    assert (frame.at, frame.lasts, frame.scene.meaning.time) == (None, None, None)
    assert_identical(np.atleast_3d(frame.scene.samples)[..., 0], drifting(1)[0])


def test_files_without_times_stay_in_the_given_order_at_their_own_sizes(tmp_path):
    pictures = [noise((5, 7)), noise((9, 4, 3)), noise((5, 7)) // 2]
    for frame, picture in zip(
        frames_of(*stills(tmp_path, pictures)[::-1]), pictures[::-1], strict=True
    ):
        assert_identical(frame.scene.samples, picture)


@pytest.mark.parametrize("flavour", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_scans_are_ordered_by_their_times_across_files_and_a_gap_stays(tmp_path, flavour):
    scans = drifting(4).astype(np.int16)
    late = write_scans(tmp_path / "a.nc", scans[[3, 1]], [20, 5], flavour=flavour)
    early = write_scans(tmp_path / "b.nc", scans[[0, 2]], [0, 10], flavour=flavour)
    frames = frames_of(late, early)
    assert minutes_of(frames) == [0, 5, 10, 20]
    assert_identical(stack_of(frames), scans)
    assert frames[2].scene.meaning.bands[0].scale == 0.5
    assert frames[2].scene.meaning.grid.crs == "EPSG:4326"


def test_two_scans_of_one_time_are_refused(tmp_path):
    paths = [write_scans(tmp_path / name, drifting(1), [5]) for name in "ab"]
    with pytest.raises(InputError, match=r"a and .*b: two frames are of 2024-06-01 12:05"):
        frames_of(*paths)


def test_one_file_without_a_time_is_told_of(tmp_path):
    paths = [write_scans(tmp_path / "a", drifting(1), [5]), *stills(tmp_path, drifting(1))]
    with open_clip(paths, ["a", "b"]) as clip:
        assert clip.notes[0].startswith("b has no time")
        assert [frame.scene.meaning.time for frame in clip.frames()] == [None, None]


def test_a_series_with_levels_needs_one_picked(tmp_path):
    values = noise((3, 2, 6, 8), np.int16)
    clock = ("time", [0, 1, 2], {"units": "minutes since 2024-06-01 12:00"})
    path = saved(tmp_path, netcdf_bytes({"time": clock, "temp": ("time level y x", values)}))
    with pytest.raises(InputError, match=r"or a loop with \[:,0\]"):
        frames_of(path)
    assert_identical(stack_of(frames_of(path, variable="temp[:,1]")), values[:, 1])
    assert minutes_of(frames_of(path, variable="temp[2,1]")) == [2]


def test_an_array_of_frames_is_a_loop(tmp_path):
    np.save(tmp_path / "loop.npy", drifting(3))
    assert_identical(stack_of(frames_of(tmp_path / "loop.npy")), drifting(3))


def test_start_and_interval_give_times(tmp_path):
    paths = stills(tmp_path, drifting(3))
    assert minutes_of(frames_of(*paths, start=NOON, interval=300)) == [0, 5, 10]
    assert minutes_of(frames_of(paths[0], start=NOON.replace(tzinfo=None))) == [0]
    assert [frame.at for frame in frames_of(*paths, interval=1 / 3)] == [0, 333, 667]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": NOON}, "add --interval"),
        ({"interval": 300}, "add --start"),
        ({"interval": float("nan")}, "--interval is nan"),
        ({"rate": 0}, "--rate is 0"),
        ({"grey": True}, "for videos only"),
        ({"start": NOON.replace(year=9999), "interval": 1e9}, "past the year 9999"),
    ],
)
def test_options_that_cannot_apply_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        frames_of(*stills(tmp_path, drifting(2)), **options)


def test_a_bad_file_among_several_is_named_before_any_frame_is_given(tmp_path):
    good, bad = stills(tmp_path, drifting(2))
    bad.write_bytes(bad.read_bytes()[:-20])
    with (
        pytest.raises(InputError, match=r"^two: the PNG is truncated"),
        open_clip([good, bad], ["one", "two"]),
    ):
        pass
    bad.write_bytes(animation_bytes(drifting(2), "GIF"))
    with pytest.raises(InputError, match="give it by itself"):
        frames_of(good, bad)


def test_gif_with_partial_frames_local_palettes_and_every_disposal_is_as_in_a_browser(tmp_path):
    patches = [
        {"indices": [[0, 0, 0, 0]], "disposal": 1},
        {"indices": [[1]], "at": (1, 0), "disposal": 3},
        {"indices": [[0, 1]], "at": (2, 0), "disposal": 2, "palette": [BLUE, WHITE]},
        {"indices": [[1]]},  # No disposal is named: the last one does not carry over.
        {"indices": [[2, 2, 0]], "clear": 2, "palette": [WHITE, RED, BLUE], "disposal": 1},
        {"indices": [[1, 1, 1]], "at": (3, 0)},  # It runs off the edge.
    ]
    path = saved(tmp_path, gif_bytes(4, 1, [RED, GREEN], patches))
    rows = ["RRRR", "RGRR", "RRBW", "GR..", "GRW.", "GRWG"]
    expected = np.array([[[LETTERS[letter] for letter in row]] for row in rows], np.uint8)
    assert_identical(stack_of(frames_of(path)), expected)
    assert_identical(stack_of(frames_of(path, variable="4"))[0], expected[3])


@pytest.mark.parametrize("kind", ["GIF", "PNG", "WEBP"])
def test_an_animation_keeps_its_true_durations(tmp_path, kind):
    data = animation_bytes(drifting(4), kind, duration=[100, 100, 1000, 10], lossless=True)
    frames = frames_of(saved(tmp_path, data))
    # Browsers show a frame of 10 ms for 100.
    times = [(0, 100), (100, 100), (200, 1000), (1200, 100)]
    assert [(frame.at, frame.lasts) for frame in frames] == times
    assert_identical(stack_of(frames), drifting(4))


def test_animated_png_blends_alpha_and_skips_its_fallback_picture(tmp_path):
    layers = [np.full((2, 2, 4), each, np.uint8) for each in (9, (*RED, 255), (*BLUE, 128))]
    frames = frames_of(saved(tmp_path, animation_bytes(layers, "PNG", blend=1, default_image=True)))
    assert stack_of(frames)[:, 0, 0].tolist() == [[255, 0, 0], [127, 0, 128]]


def test_a_small_gif_that_declares_a_vast_loop_is_refused(tmp_path):
    data = gif_bytes(10_000, 10_000, [RED], [{"indices": [[0]]}] * 50)
    with pytest.raises(LimitError, match="50 frames have 5,000,000,000 pixels"):
        frames_of(saved(tmp_path, data))


def test_real_loops_are_read(shared_data):
    paths = sorted((shared_data / "loops/irma-wv").glob("*.png"))[:3]
    assert_identical(stack_of(frames_of(*paths)), np.stack([Image.open(path) for path in paths]))
    with open_clip([shared_data / "formats/misc/iss634.gif"], None, ReadOptions()) as clip:
        assert clip.count == sum(1 for _ in clip.frames()) == 42

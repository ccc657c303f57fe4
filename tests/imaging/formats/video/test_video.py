"""Videos as clips."""

import subprocess
import sys
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.formats import ReadOptions, open_clip
from tests.support.clip_files import drifting, frames_of, stack_of, write_video
from tests.support.picture_files import assert_identical, noise

CONTAINERS = [
    ("mp4", "libx264"),
    ("mkv", "libx264"),
    ("webm", "libvpx-vp9"),
    ("avi", "mpeg4"),
    ("ts", "libx264"),
    ("mpg", "mpeg2video"),
    ("flv", "libx264"),
    ("y4m", "rawvideo"),
]


def error_of(frames, expected):
    return np.abs(stack_of(frames).astype(int) - expected).mean()


@pytest.mark.parametrize(("suffix", "codec"), CONTAINERS)
def test_each_container_gives_every_frame_at_its_time(tmp_path, suffix, codec):
    source = drifting(10, colour=True)
    frames = frames_of(write_video(tmp_path / f"a.{suffix}", source, codec=codec))
    assert [(frame.at, frame.lasts) for frame in frames] == [(40 * n, 40) for n in range(10)]
    assert error_of(frames, source) < 4


def test_uneven_frame_times_are_kept(tmp_path):
    path = write_video(tmp_path / "a.mkv", drifting(4), [500, 600, 700, 1700])
    frames = frames_of(path)
    assert [frame.at for frame in frames] == [0, 100, 200, 1200]
    assert [frame.lasts for frame in frames[:3]] == [100, 100, 1000]


def test_joined_files_play_on_though_their_clock_jumps_back(tmp_path):
    path = write_video(tmp_path / "a.ts", drifting(5))
    path.write_bytes(2 * path.read_bytes())
    assert [frame.at for frame in frames_of(path)] == list(range(0, 400, 40))


def test_grey_video_gives_one_channel_unless_colour_turns_up_later(tmp_path):
    assert error_of(frames_of(write_video(tmp_path / "a.mp4", drifting(5))), drifting(5)) < 2
    late = [*drifting(4)[..., None].repeat(3, 3), *drifting(1, colour=True)]
    assert stack_of(frames_of(write_video(tmp_path / "b.mp4", late))).shape == (5, 48, 64, 3)


@pytest.mark.parametrize(
    ("layout", "source"),
    [
        ("gray", noise((3, 9, 11))),
        ("gray16le", noise((3, 9, 11), np.uint16)),
        ("bgr0", noise((3, 9, 11, 3))),
    ],
)
def test_lossless_video_is_read_exactly(tmp_path, layout, source):
    path = write_video(tmp_path / "a.mkv", source, codec="ffv1", layout=layout)
    assert_identical(stack_of(frames_of(path)), source)


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_rotated_video_is_upright(tmp_path, turns):
    path = write_video(tmp_path / "a.mp4", drifting(2), rotation=90 * turns)
    assert error_of(frames_of(path), np.rot90(drifting(2), turns, (1, 2))) < 2
    assert frames_of(path, size=(32, 99))[0].scene.width == 32


def test_size_rate_and_grey_reduce_a_video_and_nothing_else_does(tmp_path):
    path = write_video(tmp_path / "a.mp4", drifting(25, colour=True))
    frames = frames_of(path, size=(32, 32), rate=4, grey=True)
    assert stack_of(frames).shape == (4, 24, 32)
    assert [(frame.at, frame.lasts) for frame in frames] == [
        (0, 280),
        (280, 240),
        (520, 240),
        (760, 240),
    ]
    assert stack_of(frames_of(path, size=(640, 640), rate=60)).shape == (25, 48, 64, 3)


def test_what_is_left_out_is_told(tmp_path):
    path = write_video(tmp_path / "a.mp4", drifting(5), sound=True, aspect=Fraction(2))
    with open_clip([path]) as clip:
        assert (clip.video, clip.count, clip.notes[0]) == (True, 5, "the sound is left out")
        assert "not square" in clip.notes[1]
    assert stack_of(frames_of(path, size=(64, 64))).shape == (5, 24, 64)


def test_memory_does_not_grow_with_a_videos_length(tmp_path):
    source = drifting(300, 96, 128)
    with open_clip([write_video(tmp_path / "a.avi", source, codec="mpeg4")]) as clip:
        tracemalloc.start()
        count = sum(1 for _ in clip.frames())
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert count == 300
    assert peak < source.nbytes / 10


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.mp4", {}), ("a.mp4", {"movflags": "+faststart"}), ("a.mkv", {}), ("a.avi", {})],
)
def test_a_cut_video_is_refused(tmp_path, name, options):
    path = write_video(tmp_path / name, noise((50, 48, 64)), **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
    with (
        pytest.raises(InputError, match=r"^up: the video is (truncated|damaged)"),
        open_clip([path], ["up"]),
    ):
        pass


def test_damage_inside_a_video_is_not_painted_over(tmp_path):
    path = write_video(tmp_path / "a.mp4", noise((20, 48, 64, 3)))
    data = bytearray(path.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 3000] = bytes(3000)
    path.write_bytes(data)
    with pytest.raises(InputError, match=r"a\.mp4: the video is damaged .* frame \d+"):
        frames_of(path)


@pytest.mark.parametrize(
    "text", ["ffconcat version 1.0\nfile a.ts\n", "#EXTM3U\n#EXTINF:1,\na.ts\n"]
)
def test_a_playlist_is_not_followed_whatever_its_name(tmp_path, text):
    write_video(tmp_path / "a.ts", drifting(3))
    (tmp_path / "b.mp4").write_text(text)
    with pytest.raises(InputError, match="is a playlist"):
        frames_of(tmp_path / "b.mp4")


def test_an_unlisted_codec_and_a_video_past_the_limit_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="coded with ffvhuff; convert it"):
        frames_of(write_video(tmp_path / "a.avi", drifting(2), codec="ffvhuff"))
    monkeypatch.setattr("skydrip.imaging.formats.source.MAX_CLIP_PIXELS", 10_000)
    path = write_video(tmp_path / "a.mp4", drifting(5))
    with pytest.raises(LimitError, match="give --size or --rate"):
        frames_of(path)
    assert len(frames_of(path, size=(32, 32))) == 5


def test_ffmpeg_is_loaded_only_for_a_video():
    code = "import sys; from skydrip.imaging.formats import *; assert 'av' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_real_briefing_is_reduced(shared_data):
    options = ReadOptions(size=(128, 128), rate=8, grey=True)
    with open_clip([shared_data / "loops/carphone.mp4"], None, options) as clip:
        forms = [frame.scene.form[:3] for frame in clip.frames()]
    assert forms == [(128, 96, 1)] * 32
    assert clip.count == 32

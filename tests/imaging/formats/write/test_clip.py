"""Clips written to files, and read back."""

from datetime import UTC, datetime, timedelta

import av
import numpy as np
import pytest
import rasterio
from PIL import Image, ImageSequence

from skydrip.imaging.display import Look
from skydrip.imaging.errors import InputError
from skydrip.imaging.formats import open_clip, write_clip
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.meaning import Band, Colours, Meaning
from skydrip.imaging.raster import Raster
from tests.support.clip_files import drifting, frames_of, stack_of, write_scans
from tests.support.picture_files import assert_identical, noise

NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)


def clip_of(pictures, lasts=None, minutes=None, **meaning):
    frames = []
    for n, picture in enumerate(pictures):
        time = minutes and NOON + timedelta(minutes=minutes[n])
        clock = (sum(lasts[:n]), lasts[n]) if lasts else ()
        frames.append(Frame(Raster(picture, Meaning(time=time, **meaning)), *clock))
    once = iter(frames)
    return Clip(lambda: once, len(frames))


def written(path, clip, *look):
    write_clip(clip, path, *look)
    return frames_of(path)


@pytest.mark.parametrize(
    "source", [noise((3, 5, 7), np.uint16), noise((12, 5, 7, 3)), drifting(2) / 7]
)
def test_npy_holds_every_sample_and_a_still_has_no_axis_of_frames(tmp_path, source):
    write_clip(clip_of(source), tmp_path / "a.npy")
    assert_identical(np.load(tmp_path / "a.npy"), source)
    write_clip(clip_of(source[:1]), tmp_path / "a.npy")
    assert_identical(np.load(tmp_path / "a.npy"), source[0])


def test_png_is_the_last_frame(tmp_path):
    assert_identical(stack_of(written(tmp_path / "a.png", clip_of(drifting(3)))), drifting(3)[2:])


def test_tif_has_a_band_for_each_frame_with_its_time_scale_and_grid(tmp_path):
    scans = drifting(4).astype(np.int16)
    with open_clip([write_scans(tmp_path / "a.nc", scans, [0, 5, 10, 20])]) as clip:
        write_clip(clip, tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert_identical(file.read(), scans)
        assert (file.crs, file.scales, file.transform.c) == ("EPSG:4326", (0.5,) * 4, 9.5)
        assert file.tags(4)["time"] == "2024-06-01T12:20:00Z"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.nc", "a.tif"]


@pytest.mark.parametrize("name", ["a.mp4", "a.gif"])
def test_true_times_are_kept_and_a_missing_scan_is_a_visible_gap(tmp_path, name):
    for clip, expected in (
        (clip_of(drifting(3), lasts=[100, 100, 1000]), [100, 100, 1000]),
        (clip_of(drifting(4), minutes=[0, 5, 15, 20]), [160, 320, 160, 160]),
        (clip_of(drifting(4), minutes=[0, 5, 10, 9999]), [160, 160, 5000, 160]),
        (clip_of(drifting(2)), [160, 160]),
    ):
        assert [frame.lasts for frame in written(tmp_path / name, clip)] == expected


@pytest.mark.parametrize(("height", "width"), [(1, 1), (47, 63)])
def test_mp4_of_any_size_is_what_browsers_play(tmp_path, height, width):
    source = drifting(3, height, width, colour=True)
    frames = stack_of(written(tmp_path / "a.mp4", clip_of(source)))
    assert np.abs(frames[:, :height, :width].astype(int) - source).mean() < 3
    with av.open(tmp_path / "a.mp4") as file:
        codec = file.streams.video[0].codec_context
        assert (codec.name, codec.pix_fmt, codec.width) == ("h264", "yuv420p", width + 1)
    data = (tmp_path / "a.mp4").read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")


@pytest.mark.parametrize("colours", [2, 255, 256])
def test_gif_keeps_a_palette_and_transparency(tmp_path, colours):
    palette = noise((colours, 4)) | np.array([0, 0, 0, 255], np.uint8)
    palette[0] = 0
    source = palette[noise((3, 40, 50), levels=colours)]
    assert_identical(stack_of(written(tmp_path / "a.gif", clip_of(source))), source)


def test_gif_of_a_fast_colourful_video_keeps_its_pace(tmp_path):
    source = drifting(12, colour=True)
    write_clip(clip_of(source, lasts=[8, 9, 8] * 4), tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as image:
        assert np.abs(np.asarray(image.convert("RGB"), int) - source[0]).mean() < 4
        assert [frame.info["duration"] for frame in ImageSequence.Iterator(image)] == [20] * 5


def test_measurements_share_one_stretch_and_take_an_enhancement(tmp_path):
    kelvins = np.stack([np.linspace(200, top, 48 * 64).reshape(48, 64) for top in (250, 300)])
    kelvins[:, 0, 0] = 240
    meaning = {"colours": Colours.BANDS, "bands": (Band(units="K"),)}
    first, second = stack_of(written(tmp_path / "a.gif", clip_of(kelvins, **meaning)))
    assert first[0, 0] == second[0, 0]
    coloured = written(tmp_path / "a.gif", clip_of(kelvins, **meaning), Look("ir", legend=False))
    assert stack_of(coloured).shape == (2, 48, 64, 3)


@pytest.mark.parametrize("name", ["a.npy", "a.tif", "a.mp4", "a.gif"])
def test_frames_of_different_sizes_are_refused_and_an_older_file_stays(tmp_path, name):
    (tmp_path / name).write_bytes(b"older")
    with pytest.raises(InputError, match="frame 3 is 8 x 6"):
        write_clip(clip_of([*drifting(2), noise((6, 8))], lasts=[40] * 3), tmp_path / name)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"older"]

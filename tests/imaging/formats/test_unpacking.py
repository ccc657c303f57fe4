"""A file under gzip or bzip2 is read as the file inside."""

import bz2
import gzip
import tempfile

import numpy as np
import pytest

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.formats import ReadOptions, open_clip, read_raster, unpacking
from tests.support.clip_files import drifting, write_video
from tests.support.grib_files import message
from tests.support.grid_files import gdal_bytes, netcdf_bytes
from tests.support.picture_files import noise, npy_bytes, pillow_bytes, raster_of

GREY = noise((20, 24))
PNG = pillow_bytes(GREY, "PNG")
PACKERS = pytest.mark.parametrize("pack", [gzip.compress, bz2.compress], ids=["gzip", "bzip2"])


@PACKERS
def test_any_format_is_read_and_no_copy_is_left(tmp_path, monkeypatch, pack):
    variables = {"a": ("y x", GREY.astype("i2"))}
    files = [netcdf_bytes(variables), netcdf_bytes(variables, "NETCDF3_CLASSIC")]
    files += [PNG, gdal_bytes(GREY), message(GREY)]
    write_video(video := tmp_path / "a.mp4", drifting(3))
    video.write_bytes(pack(video.read_bytes()))
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    for data in files:
        # In two streams, as parallel packers write.
        packed = raster_of(tmp_path, pack(data[:99]) + pack(data[99:]))
        assert np.array_equal(packed.samples, GREY)
        assert packed.meaning == raster_of(tmp_path, data).meaning
    with open_clip([video]) as clip:
        assert len(list(clip.frames())) == 3
    assert not list(temporary.iterdir())


def test_a_forecast_under_bzip2_is_read(shared_data, tmp_path):
    path = shared_data / "cases" / "forecast.grb.bz2"
    inside = raster_of(tmp_path, bz2.decompress(path.read_bytes()), variable="1")
    assert np.array_equal(read_raster(path, options=ReadOptions("1")).samples, inside.samples)


@PACKERS
def test_a_cut_or_damaged_file_is_called_so(tmp_path, pack):
    data = pack(PNG)
    with pytest.raises(InputError, match=r"zip2? file is truncated"):
        raster_of(tmp_path, data[:-9])
    with pytest.raises(InputError, match=r"zip2? file is damaged"):
        raster_of(tmp_path, data[:200] + bytes([data[200] ^ 1]) + data[201:])


@PACKERS
def test_a_bomb_is_refused_long_before_it_is_unpacked(tmp_path, pack):
    start = pack(npy_bytes(GREY))
    (tmp_path / "bomb").write_bytes(start + pack(bytes(8 << 20)) * 2000)
    with (tmp_path / "bomb").open("rb") as file, pytest.raises(LimitError, match="unpacks to more"):
        unpacking.unpack(file, unpacking.compression_of(file), tmp_path / "copy", 4 << 30, "")
    assert (tmp_path / "copy").stat().st_size <= unpacking.TRIAL_BYTES
    (tmp_path / "copy").unlink()


@pytest.mark.parametrize("name", ["x.pgw", "x.pngw", "x.wld"])
def test_the_world_file_is_that_of_the_file_inside(tmp_path, name):
    (tmp_path / "x.png.gz").write_bytes(gzip.compress(PNG))
    (tmp_path / name).write_text("1 0 0 -1 10.5 49.5")
    assert read_raster(tmp_path / "x.png.gz").meaning.grid.transform == (1, 0, 10, 0, -1, 50)

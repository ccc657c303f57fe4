"""Output files hold every sample, and appear whole or not at all."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from skydrip.imaging.errors import InputError
from skydrip.imaging.formats import check_output, read_raster, write_raster
from skydrip.imaging.raster import Raster
from tests.support.picture_files import assert_identical, noise


@pytest.mark.parametrize("suffix", [".png", ".tif", ".TIFF", ".npy"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [(), (1,), (2,), (3,), (4,)], ids=str)
def test_what_is_written_reads_back_exactly(tmp_path, suffix, dtype, channels):
    path = tmp_path / f"out{suffix}"
    for size in [(1, 1), (1, 257), (257, 1), (3, 4), (4, 3), (31, 31)]:
        samples = noise(size + channels, dtype)[::-1, ::-1]  # A view, as a crop would be.
        write_raster(Raster(samples), path)
        if suffix == ".npy":
            assert_identical(np.load(path), samples)
        else:
            expected = samples[:, :, 0] if channels == (1,) else samples
            assert_identical(read_raster(path).samples, expected)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("channels", "mode"), [(1, "L"), (2, "LA"), (3, "RGB"), (4, "RGBA")])
def test_another_program_sees_the_same_tiff(tmp_path, channels, mode):
    samples = noise((5, 9, channels))
    write_raster(Raster(samples), tmp_path / "out.tif")
    with Image.open(tmp_path / "out.tif") as image:
        assert image.mode == mode
        assert_identical(np.atleast_3d(image), samples)


def test_a_failed_write_leaves_the_older_file(tmp_path, monkeypatch):
    def fill_the_disc(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "out.png"
    path.write_bytes(b"older")
    monkeypatch.setattr(os, "fsync", fill_the_disc)
    with pytest.raises(InputError, match="No space left"):
        write_raster(Raster(noise((5, 9))), path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"older"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("out.jpg", "end the name in .png, .tif, .tiff, .npy"),
        ("out", "unknown output format"),
        ("absent/out.png", "there is no folder"),
        ("folder.png", "this is a folder"),
    ],
)
def test_a_bad_output_is_refused_up_front(tmp_path, name, cause):
    (tmp_path / "folder.png").mkdir()
    with pytest.raises(InputError, match=cause):
        check_output(tmp_path / name)


def test_an_unwritable_folder_is_refused_up_front(tmp_path, monkeypatch):
    def deny(path):  # Permission bits would not stop root.
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "touch", deny)
    with pytest.raises(InputError, match="Permission denied"):
        check_output(tmp_path / "out.png")


def test_checking_an_output_leaves_nothing_behind(tmp_path):
    check_output(tmp_path / "out.png")
    assert list(tmp_path.iterdir()) == []


def test_the_usual_outputs_import_nothing_heavier_than_pillow(tmp_path):
    program = """
import pathlib, sys, numpy
from skydrip.imaging.formats import write_raster
from skydrip.imaging.raster import Raster
for name in ("out.npy", "out.png"):
    write_raster(Raster(numpy.zeros((2, 2), numpy.uint8)), pathlib.Path(name))
    print(sorted({"PIL", "imagecodecs", "tifffile"} & set(sys.modules)))
"""
    output = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert output.splitlines() == ["[]", "['PIL']"]

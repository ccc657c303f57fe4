"""Awkward picture files, through the server to the output."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from skydrip.codec import LimitError, read_raster
from tests.support.links import clouds
from tests.support.picture_files import (
    assert_identical,
    noise,
    pillow_bytes,
    png_bytes,
    tiff_bytes,
)

SKY = clouds(8, 8)
RAMP = np.arange(1 << 16, dtype=np.uint16).reshape(256, 256)
DEEP = noise((9, 11, 3), np.uint16)
HIDDEN = np.dstack([noise((9, 11, 3)), 255 * noise((9, 11), levels=2)])
PALETTE = np.uint8([[200, 10, 10, 0], [10, 200, 10, 128], [10, 10, 200, 255]])
CLASSES = noise((9, 11), levels=3)
KEYED = np.uint8([[1, 2, 3, 0], [1, 2, 4, 255], [9, 9, 9, 255]])


def rows(samples):
    return [row.astype(row.dtype.newbyteorder(">")).tobytes() for row in samples]


FILES = {
    "48-bit colour": (png_bytes(11, 9, 16, 2, rows(DEEP)), DEEP),
    "colour under alpha 0": (pillow_bytes(HIDDEN, "PNG"), HIDDEN),
    "palette with transparency": (
        png_bytes(11, 9, 8, 3, rows(CLASSES), PLTE=PALETTE[:, :3].tobytes(), tRNS=b"\0\x80"),
        PALETTE[CLASSES],
    ),
    "colour key": (
        png_bytes(11, 9, 8, 2, rows(KEYED[CLASSES, :3]), tRNS=b"\0\1\0\2\0\3"),
        KEYED[CLASSES],
    ),
}


def fetched(skydrip, url, *options):
    skydrip("get", url, "-o", "out.png", *options)
    return read_raster(Path("out.png")).samples


@pytest.mark.parametrize(("data", "expected"), FILES.values(), ids=FILES)
def test_every_bit_of_colour_and_alpha_comes_back(skydrip, url, data, expected):
    Path("picture").write_bytes(data)
    skydrip("upload", url, "picture")
    assert_identical(fetched(skydrip, url), expected)


@pytest.mark.parametrize(
    "data", [pillow_bytes(RAMP, "PNG"), tiff_bytes(RAMP, byteorder=">")], ids=["PNG", "TIFF"]
)
def test_a_16_bit_ramp_is_a_ramp_early_and_has_every_code_value_in_the_end(skydrip, url, data):
    Path("ramp").write_bytes(data)
    skydrip("upload", url, "ramp")
    assert abs(fetched(skydrip, url, "--bytes", 800) - RAMP.astype(int)).mean() < 500
    assert_identical(fetched(skydrip, url), RAMP)


def test_a_region_of_a_turned_jpeg_is_in_the_upright_axes(skydrip, url):
    exif = Image.Exif()
    exif[274] = 6
    Path("camera.jpg").write_bytes(pillow_bytes(clouds(30, 80), "JPEG", exif=exif))
    with Image.open("camera.jpg") as stored:
        upright = np.rot90(np.asarray(stored), -1)
    assert "30 x 80" in skydrip("upload", url, "camera.jpg")
    assert_identical(fetched(skydrip, url, "--region", "5,50,20,25"), upright[50:75, 5:25])


def test_a_small_png_that_declares_a_vast_picture_is_not_encoded(skydrip):
    Path("vast.png").write_bytes(png_bytes(60_000, 60_000, 8, 0, [b"\0"]))
    with pytest.raises(LimitError, match="60,000 x 60,000"):
        skydrip("encode", "vast.png", "-o", "vast.drip")
    assert not Path("vast.drip").exists()

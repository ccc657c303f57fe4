"""What users do, with the installed command."""

from pathlib import Path

import av
import httpx
import numpy as np
import pytest
import rasterio
from PIL import Image

from skydrip.imaging.formats.recognition import FORMATS, START_BYTES, recognise
from tests.support.formats import COUNTS, EXAMPLES, FRAMES
from tests.support.grid_files import DEGREES, gdal_bytes
from tests.support.picture_files import assert_identical, pillow_bytes
from tests.support.pictures import clouds

SKY = clouds(100, 120)


def upload(skydrip, shore, name, data):
    Path(name).write_bytes(data)
    skydrip.succeeds("upload", url := f"{shore}/images/{name.replace('.', '-')}", name)
    return url


def test_an_overview_sharpens_until_it_is_exact(skydrip, shore):
    url = upload(skydrip, shore, "sky.png", pillow_bytes(SKY, "PNG"))
    assert "sky-png" in skydrip.succeeds("list", shore)
    skydrip.succeeds("get", url, "--bytes", 1500, "-o", "coarse.png")
    assert 0 < abs(np.asarray(Image.open("coarse.png"), float) - SKY).mean() < SKY.std() / 3
    assert "exact" in skydrip.succeeds("get", url, "-o", "exact.png")
    assert_identical(np.asarray(Image.open("exact.png")), SKY)


def test_a_box_comes_by_mail_and_lies_in_its_place(skydrip, shore):
    upload(skydrip, shore, "mailed.tif", gdal_bytes(COUNTS))
    skydrip.succeeds("ask", "mailed-tif", "--bbox=12,44,16,48", "-o", "ask.txt")
    skydrip.succeeds("answer", "ask.txt", "-o", "answer.bin", "--server", shore)
    assert "exact" in skydrip.succeeds("receive", "answer.bin", "-o", "box.tif")
    with rasterio.open("box.tif") as box:
        column, row = map(round, ~DEGREES @ (box.bounds.left, box.bounds.top))
        assert tuple(box.bounds) == pytest.approx((12, 44, 16, 48), abs=0.5)
        assert_identical(box.read(1), COUNTS[row : row + box.height, column : column + box.width])


def test_the_viewer_is_served(shore):
    page = httpx.get(shore, headers={"Accept": "text/html"}, trust_env=False)
    assert "<canvas" in page.raise_for_status().text


def test_a_loop_s_file_plays_as_a_video(skydrip):
    np.save("loop.npy", FRAMES)
    skydrip.succeeds("encode", "loop.npy", "-o", "loop.drip")
    skydrip.succeeds("decode", "loop.drip", "-o", "loop.mp4")
    with av.open("loop.mp4") as video:
        first = next(video.decode(video=0)).to_ndarray(format="gray")
    assert abs(first.astype(float) - FRAMES[0]).mean() < 4


def test_the_codecs_are_compared(skydrip):
    Path("sky.png").write_bytes(pillow_bytes(SKY[:48, :48], "PNG"))
    only = "--only", "avif", "--only", "streaming"
    skydrip.succeeds("compare", "sky.png", "--bytes", 700, "--points", 1, "-o", "out", *only)
    (avif,) = Path("out").glob("*.avif")
    assert 0 < avif.stat().st_size <= 700


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_file_of_each_format_arrives_with_its_own_samples(skydrip, shore, name):
    example = EXAMPLES[name]
    url = upload(skydrip, shore, name, example.make())
    skydrip.succeeds("get", url, "-o", "got.npy", *["--frames", "all"] * example.is_clip)
    got = np.load("got.npy")
    assert (got.shape, got.dtype) == (example.samples.shape, example.samples.dtype)
    assert abs(got.astype(float) - example.samples).max() <= example.max_error


def test_no_format_lacks_an_example():
    tried = {recognise(example.make()[:START_BYTES]).kind for example in EXAMPLES.values()}
    assert tried == {known.kind for known in FORMATS}

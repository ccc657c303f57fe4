"""`upload --method laplacian` and `smooth`, from a file to a real server and back."""

import numpy as np
import pytest
import typer
from PIL import Image

from skydrip.client import View, get
from skydrip.codec.syntax.transform import TransformKind
from tests.support.loops import drifting
from tests.support.picture_files import assert_identical
from tests.support.pictures import clouds, errors, rms_error
from tests.support.servers import AUTHORIZED

SKY = clouds(90, 141, 3)
methods = pytest.mark.parametrize("method", ["laplacian", "smooth"])


@methods
def test_a_coarse_view_then_a_region_then_all_cost_about_as_all_at_once(
    skydrip, server, tmp_path, method
):
    Image.fromarray(SKY).save("sky.png")
    url = f"{server.url}/images/{method}"
    skydrip("upload", url, "sky.png", "--method", method)
    assert server.library.open(method).header.transform_kind == TransformKind[method.upper()]
    coarse = get(url, max_bytes=1500, cache=tmp_path / "a")
    assert 0 < rms_error(coarse.raster.samples, SKY) < SKY.std() / 3
    region = get(url, View((33, 21, 50, 40)), cache=tmp_path / "a")
    assert_identical(region.raster.samples, SKY[21:61, 33:83])
    server.restart()
    whole = get(url, cache=tmp_path / "a")
    assert_identical(whole.raster.samples, SKY)
    spent = sum(each.progress.image_bytes for each in (coarse, region, whole))
    assert spent < 1.03 * get(url, cache=tmp_path / "b").progress.image_bytes


@methods
def test_a_loop_of_pyramids_grows_by_any_method_and_ends_exact(skydrip, server, method):
    loop, name = drifting(6, 48, 64), f"loop-{method}"
    for number, frame in enumerate(loop):
        Image.fromarray(frame).save(f"{number}.png")
    url = f"{server.url}/images/{name}"
    skydrip("upload", url, "0.png", "1.png", "2.png", "3.png", "--method", method)
    skydrip("upload", url, "4.png", "--append")
    skydrip("upload", url, "5.png", "--append", "--method", method)
    series = server.library.series(name)
    headers = [series.open(index).header for index in range(3)]
    assert [(each.frames, each.transform_kind.is_pyramid) for each in headers] == [
        (4, True),
        (1, False),
        (1, True),
    ]
    skydrip("get", url, "-o", "out.npy", "--max-error", 6)
    assert 0 < errors(np.load("out.npy"), loop).max() <= 6
    skydrip("get", url, "-o", "out.npy")
    assert_identical(np.load("out.npy"), loop)


def test_a_method_that_does_not_stream_is_refused_with_those_that_do(skydrip, server, url):
    Image.fromarray(SKY).save("sky.png")
    with pytest.raises(typer.TyperException, match=r"fractal.*laplacian.*smooth"):
        skydrip("upload", url, "sky.png", "--method", "fractal")
    refusal = server.request("PUT", "/images/field?method=fractal", headers=AUTHORIZED, content=b"")
    assert refusal.is_client_error
    assert "laplacian" in refusal.text

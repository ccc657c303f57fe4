"""Files for display are north up, and files of samples keep their order."""

import av
import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from skydrip.cli.main import app
from skydrip.codec import Clip, Frame, Grid, Look, Meaning, Raster, read_raster, write_clip
from skydrip.imaging.display import for_eyes
from skydrip.imaging.display.orientation import north_up
from tests.support.fields import field
from tests.support.measurements import KELVINS, measured
from tests.support.orders import ORDERS, stored_as
from tests.support.pictures import clouds

GRID = Grid("EPSG:4326", (0.5, 0, -20, 0, -0.25, 50))
SEA = measured((250 + 40 * field(32, 48)).astype(np.float32), KELVINS, grid=GRID)


def written(raster, path, count=1):
    write_clip(Clip(([Frame(raster)] * count).__iter__, count), path)
    if path.suffix != ".mp4":
        return np.asarray(Image.open(path).convert("RGB"))
    with av.open(path) as video:
        return next(video.decode(video=0)).to_ndarray(format="rgb24")


@pytest.mark.parametrize("order", ORDERS)
def test_every_order_looks_the_same_in_every_format_for_display(tmp_path, order):
    for name in ("a.png", "a.gif", "a.mp4"):
        truth = written(SEA, tmp_path / name, 2)
        assert np.array_equal(written(stored_as(SEA, order), tmp_path / name, 2), truth)
    colour = Raster(clouds(32, 48, 3), Meaning(grid=GRID))
    assert np.array_equal(written(stored_as(colour, order), tmp_path / "b.png"), colour.samples)


@pytest.mark.parametrize("order", ORDERS)
def test_turning_keeps_places_and_files_of_samples_are_not_turned(tmp_path, order):
    raster = stored_as(SEA, order)
    assert north_up(raster).meaning.grid == GRID
    for name in ("a.npy", "a.tif"):
        write_clip(Clip([Frame(raster)].__iter__, 1), tmp_path / name)
        assert np.array_equal(read_raster(tmp_path / name).samples, raster.samples)
    assert read_raster(tmp_path / "a.tif").meaning.grid == raster.meaning.grid


@pytest.mark.parametrize(
    "grid",
    [
        None,
        Grid("", (1, 0, -0.5, 0, 1, -0.5)),
        Grid("EPSG:2053", (-30, 0, 0, 0, 30, 3e6)),
        Grid("EPSG:4326", (0.04, 0.02, 175, 0.02, -0.04, -15)),
    ],
)
def test_a_picture_with_no_map_or_with_north_near_the_top_is_untouched(grid):
    sky = clouds(9, 12)
    assert np.array_equal(for_eyes(Raster(sky, Meaning(grid=grid)), Look()).samples, sky)


@pytest.mark.parametrize("command", [["derive", "--part", "down"], ["magnify"]])
def test_what_is_derived_or_magnified_is_north_up(tmp_path, command):
    def result(order):
        source, output = tmp_path / f"{order}.tif", tmp_path / f"{order}.png"
        write_clip(Clip([Frame(stored_as(SEA, order))].__iter__, 1), source)
        assert not CliRunner().invoke(app, [*command, str(source), "-o", str(output)]).exit_code
        return np.asarray(Image.open(output), float)

    assert abs(result("south-transposed") - result("north")).mean() < 0.5

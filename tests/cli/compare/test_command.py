"""`skydrip compare`, as a user runs it."""

import json
import math

import numpy as np
import pytest
from PIL import Image

from skydrip.codec import InputError, Raster, decode, methods, write_raster
from tests.support.commands import Commands
from tests.support.pictures import class_map, clouds, rms_error

SKY = clouds(40, 52)
STANDARDS = {"jpeg", "webp", "jpeg2000", "avif"}


@pytest.fixture(autouse=True)
def sky_file(tmp_path):
    write_raster(Raster(SKY), tmp_path / "sky.png")


def only(*names):
    return [word for name in names for word in ("--only", name)]


def results(skydrip, *arguments):
    return json.loads(skydrip("compare", *arguments, "--json", "-o", "out"))


def test_every_codec_is_ranked_by_what_its_written_file_really_gives(skydrip, tmp_path):
    table = skydrip("compare", "sky.png", "--bytes", 600, "--points", 1).splitlines()[1:]
    folder = tmp_path / "sky-compare"
    rows = json.loads((folder / "results.json").read_text())["results"]
    assert {row["codec"] for row in rows} == {"streaming", *STANDARDS, *methods.available()}
    assert np.all(np.diff([row["psnr"] for row in rows]) <= 0)
    for row, line in zip(rows, table, strict=True):
        path = folder / row["file"]
        assert line.split()[:2] == [row["codec"], str(path.stat().st_size)]
        assert row["bytes"] == path.stat().st_size <= 600
        if row["codec"] in STANDARDS:
            picture = np.array(Image.open(path).convert("L").resize((52, 40), Image.LANCZOS))
        else:
            picture = decode(path.read_bytes()).raster.samples
        assert row["psnr"] == pytest.approx(20 * math.log10(255 / rms_error(picture, SKY)), 1e-4)
        assert row["peak_error"] == np.abs(picture.astype(int) - SKY).max()


def test_the_curve_has_sizes_an_octave_apart_and_the_sheet_shows_the_source(skydrip, tmp_path):
    (row,) = results(skydrip, "sky.png", "--bytes", 400, *only("context-bitplane"))["results"]
    assert [point["bytes"] for point in row["curve"]] == [200, 400, 800]
    assert np.all(np.diff([point["ssim"] for point in row["curve"]]) > 0)
    sheet = np.array(Image.open(tmp_path / "out" / "sheet.png").convert("L"))
    assert np.array_equal(sheet[56::9, 12::9][:40, :52], SKY)
    assert Image.open(tmp_path / "out" / "plot.png").format == "PNG"


def test_a_chart_is_tried_with_wavelets_as_well_as_its_palette(skydrip, tmp_path):
    write_raster(Raster(100 * class_map(60, 60)), tmp_path / "chart.png")
    rows = results(skydrip, "chart.png", "--bytes", 120, *only("streaming", "wavelet"))["results"]
    assert {row["codec"] for row in rows} == {"streaming", "wavelet"}


def test_a_codec_that_cannot_hold_the_picture_is_left_out_with_its_reason(skydrip, tmp_path):
    np.save(tmp_path / "field.npy", np.where(SKY > 170, np.nan, SKY > 100).astype(np.float32))
    found = results(skydrip, "field.npy", "--bytes", 5000, *only("streaming", "webp", "lattice"))
    ours, webp = found["results"]
    assert (ours["codec"], ours["exact"], ours["psnr"]) == ("streaming", True, None)
    assert "loses the mask" in webp["note"]
    assert "not float32" in found["left_out"]["lattice"]


def test_a_region_of_a_large_picture_is_compared_alone(skydrip, tmp_path):
    write_raster(Raster(large := clouds(60, 900, dtype=np.uint16)), tmp_path / "large.png")
    for region, (height, width) in (("50,9,800,30", (30, 800)), ("50,9,1,1", (1, 1))):
        results(skydrip, "large.png", "--bytes", 99_999, "--region", region, *only("laplacian"))
        picture = decode((tmp_path / "out" / "laplacian.drip").read_bytes()).raster.samples
        assert np.array_equal(picture, large[9:, 50:][:height, :width])


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("--bytes 500 --only gif", "choose from streaming"),
        ("--bytes 500 --region 50,0,9,9", "keep within 52 x 40"),
        ("--bytes 500 -o sky.png", "name another with -o"),
        ("--bytes 3 --only jpeg --only streaming", "change --bytes"),
    ],
)
def test_a_mistake_is_told_what_to_change(skydrip, arguments, remedy):
    with pytest.raises(InputError, match=remedy):
        skydrip("compare", "sky.png", *arguments.split())


def test_the_source_is_never_overwritten(tmp_path):
    source = (tmp_path / "sky.png").rename(tmp_path / "sheet.png")
    before = source.read_bytes()
    assert "itself" in Commands(tmp_path).fails("compare", "sheet.png", "--bytes", 500, "-o", ".")
    assert source.read_bytes() == before

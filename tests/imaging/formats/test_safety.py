"""A file cannot make the reader open another."""

import itertools
import os
import signal
import subprocess
import sys
import time
from functools import partial

import h5py
import numpy as np
import pyproj
import pytest

from skydrip.imaging.errors import InputError
from skydrip.imaging.formats import probe
from skydrip.imaging.geo.crs import checked_crs
from skydrip.imaging.isolation import parent
from skydrip.imaging.meaning import Meaning
from tests.support.grid_files import gdal_bytes, grib_bytes, grib_section, hdf5_bytes, netcdf_bytes
from tests.support.picture_files import assert_identical, noise, raster_of, read_bytes, tiff_bytes

GREY = noise((20, 24))
PLACE = [(33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0, 0, 0, 10, 50, 0))]


@pytest.fixture
def other(tmp_path):
    """A file of the server's, which an upload must not reach."""
    path = tmp_path / "other.h5"
    path.write_bytes(hdf5_bytes(lambda file: file.update(secret=GREY)))
    return str(path)


def vrt(path):
    return (
        '<VRTDataset rasterXSize="24" rasterYSize="20"><VRTRasterBand dataType="Byte" band="1">'
        f"<SimpleSource><SourceFilename>{path}</SourceFilename></SimpleSource>"
        "</VRTRasterBand></VRTDataset>"
    ).encode()


def test_a_vrt_is_refused_by_itself_and_inside_a_grib(tmp_path, other):
    with pytest.raises(InputError, match="VRT, which points to other files"):
        read_bytes(tmp_path, vrt(other))
    message = grib_bytes(GREY, DATA_ENCODING="JPEG2000")
    start = grib_section(message, 7) + 5
    smuggled = message[:start] + vrt(other).ljust(len(message) - start - 4) + b"7777"
    assert len(smuggled) == len(message)
    with pytest.raises(InputError, match="codestream has no header"):
        read_bytes(tmp_path, smuggled)


def external_link(file, other):
    file["deep/link"] = h5py.ExternalLink(other, "secret")
    file["a"] = h5py.SoftLink("deep/link")


def external_storage(file, other):
    file.create_dataset("a", (4, 4), "u1", external=[(other, 0, 16)])


def virtual_dataset(file, other):
    layout = h5py.VirtualLayout(GREY.shape, "u1")
    layout[:] = h5py.VirtualSource(other, "secret", GREY.shape)
    file.create_virtual_dataset("a", layout)


def filter_plugin(file, _):
    file.create_dataset("a", (4, 4), "u1", compression=300, allow_unknown_filter=True)


@pytest.mark.parametrize("fill", [external_link, external_storage, virtual_dataset, filter_plugin])
def test_hdf5_that_reaches_outside_itself_is_refused(tmp_path, other, fill):
    data = hdf5_bytes(lambda file: fill(file, other))
    with pytest.raises(InputError, match=fill.__name__.replace("_", " ")):
        read_bytes(tmp_path, data, variable="a")


def test_hdf5_links_that_go_in_circles_do_no_harm(tmp_path):
    def fill(file):
        file.update({"group/a": GREY, "loop": h5py.SoftLink("loop")})
        file["group/root"] = file

    assert_identical(read_bytes(tmp_path, hdf5_bytes(fill)), GREY)


def test_a_vast_coordinate_is_never_read(tmp_path):
    def fill(file):
        file["a"] = GREY
        for name in ("lat", "lon", "time"):
            file.create_dataset(name, (1 << 40,), "f8", chunks=(1024,))
        file["time"].attrs["units"] = "days since 2000-01-01"

    meaning = raster_of(tmp_path, hdf5_bytes(fill)).meaning
    assert (meaning.grid, meaning.time) == (None, None)


def test_sidecars_and_pointers_to_overviews_are_not_followed(tmp_path):
    (tmp_path / "picture.dat.aux.xml").write_text(
        "<PAMDataset><GeoTransform>5,2,0,5,0,-2</GeoTransform><PAMRasterBand band='1'>"
        "<NoDataValue>7</NoDataValue></PAMRasterBand></PAMDataset>"
    )
    (tmp_path / "picture.wld").write_text("2\n0\n0\n-2\n5\n5\n")
    (mask := tmp_path / "picture.dat.msk").write_bytes(tiff_bytes(GREY * 0))
    pointer = f'<M><Item name="OVERVIEW_FILE" domain="OVERVIEWS">{mask}</Item></M>'
    raster = raster_of(tmp_path, tiff_bytes(GREY, extratags=[(42112, "s", 0, pointer)]))
    assert_identical(raster.samples, GREY)
    assert raster.meaning == Meaning()
    for data in (gdal_bytes(GREY), grib_bytes(GREY)):
        meaning = raster_of(tmp_path, data).meaning
        assert (meaning.grid.transform[0], meaning.band(0).fills) == (0.5, ())


WKT = pyproj.CRS(4326).to_wkt("WKT1_GDAL")
FILE_NAMING = [
    "+init={}:1",
    "+proj=longlat +ellps=WGS84 +nadgrids={}",
    "+proj=longlat +ellps=WGS84 nadgrids = @null,{}",
    "+proj=longlat +ellps=WGS84 +geoidgrids={}",
    "+proj=tinshift +file={}",
    WKT[:-1] + ',EXTENSION["PROJ4","+init={}:1"]]',
    WKT[:-1] + ',EXTENSION["PROJ4_GRIDS","{}"]]',
    'BOUNDCRS[ABRIDGEDTRANSFORMATION["a",PARAMETERFILE["b","{}"]]]',
]


@pytest.mark.parametrize("text", FILE_NAMING, ids=lambda text: text[-30:])
def test_a_projection_may_not_name_a_file(other, text):
    with pytest.raises(InputError, match="refers to another file"):
        checked_crs(text.format(other))


def test_a_projection_is_not_fetched_from_a_path(tmp_path):
    (tmp_path / "a.prj").write_text(WKT)
    for text in (str(tmp_path / "a.prj"), (tmp_path / "a.prj").as_uri(), '{"init": "a"}', ""):
        with pytest.raises(InputError, match="projection"):
            checked_crs(text)


def test_a_file_whose_projection_names_another_needs_one_given(tmp_path, other):
    text = FILE_NAMING[5].format(other)
    variables = {
        "x": ("x", np.arange(24.0)),
        "y": ("y", np.arange(20.0)),
        "map": ("", 0, {"crs_wkt": text}),
        "a": ("y x", GREY, {"grid_mapping": "map"}),
    }
    citation = (34737, "s", 0, f"ESRI PE String = {text}|")
    for data in (netcdf_bytes(variables), tiff_bytes(GREY, extratags=[*PLACE, citation])):
        with pytest.raises(InputError, match=r"refers to another file.*--crs"):
            read_bytes(tmp_path, data)
        assert raster_of(tmp_path, data, crs="EPSG:3857").meaning.grid.crs == "EPSG:3857"


@pytest.mark.parametrize("order", ["rasterio, netCDF4, h5py", "h5py, netCDF4, rasterio"])
def test_the_native_libraries_share_a_process_and_a_worker_thread(tmp_path, order):
    variables = {"a": ("y x", GREY.astype("i2"))}
    files = [netcdf_bytes(variables, zlib=True), netcdf_bytes(variables, "NETCDF3_CLASSIC")]
    for number, data in enumerate([*files, gdal_bytes(GREY), grib_bytes(GREY, "2 1")]):
        (tmp_path / str(number)).write_bytes(data)
    script = f"""import {order}, pathlib, concurrent.futures
from skydrip.imaging.formats import read_raster
for raster in concurrent.futures.ThreadPoolExecutor(1).map(read_raster, pathlib.Path().iterdir()):
    print(int(raster.samples.sum()))"""
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert (run.stdout.split(), run.stderr) == ([str(GREY.sum())] * 4, "")


@pytest.mark.parametrize(
    "step",
    [
        lambda: os.kill(os.getpid(), signal.SIGSEGV),
        lambda: sum(itertools.count()),
        lambda: bytes(2 * probe.MOST_BYTES),
    ],
    ids=["crash", "endless loop", "greed"],
)
def test_a_library_that_runs_wild_takes_only_its_child_process_down(monkeypatch, step):
    monkeypatch.setattr(probe, "MOST_SECONDS", 0.2)
    with pytest.raises(InputError, match="the file is damaged"):
        probe.probe_in_subprocess("file", step)


def test_a_system_without_fork_probes_in_a_new_interpreter(tmp_path, monkeypatch):
    monkeypatch.setattr(parent, "FORKS", False)
    monkeypatch.delattr(os, "fork")
    data = hdf5_bytes(lambda file: file.create_dataset("a", data=GREY))
    assert raster_of(tmp_path, data).samples.sum() == GREY.sum()
    with pytest.raises(InputError, match="no grid 'b'"):
        raster_of(tmp_path, data, variable="b")
    with pytest.raises(InputError, match="crashes or stalls"):
        probe.probe_in_subprocess("file", partial(os._exit, 3))
    monkeypatch.setattr(probe, "MOST_WAITING_SECONDS", 0.2)
    with pytest.raises(InputError, match="crashes or stalls"):
        probe.probe_in_subprocess("file", partial(time.sleep, 60))


def test_an_hdf5_attribute_that_declares_gigabytes_is_damage(tmp_path):
    data = hdf5_bytes(lambda file: file.create_dataset("a", data=GREY).attrs.create("units", "K"))
    length = data.index(b"\1\0\0\0" + data.index(b"GCOL").to_bytes(8, "little"))
    with pytest.raises(InputError, match="damaged"):
        read_bytes(tmp_path, data[:length] + b"\xff" * 4 + data[length + 4 :])


def test_what_a_grib_decoder_prints_does_not_reach_the_terminal(tmp_path):
    message = bytearray(grib_bytes(GREY))
    message[grib_section(message, 5) + 10] = 127  # A packing that does not exist.
    (tmp_path / "a").write_bytes(message)
    script = """import pathlib, skydrip.codec as codec
try: codec.read_raster(pathlib.Path("a"))
except codec.InputError as error: print(error)"""
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert (run.stdout[:16], run.stdout.count("\n"), run.stderr) == ("a: the GRIB file", 1, "")

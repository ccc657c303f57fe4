"""Radar in ODIM_H5 has its unit, fills, time and place, from whichever group states them."""

from datetime import UTC, datetime

import numpy as np
import pyproj
import pytest

from skydrip.imaging.display.units import values_of
from skydrip.imaging.errors import InputError
from skydrip.imaging.formats import read_raster
from skydrip.imaging.meaning import Band
from tests.support.grid_files import hdf5_bytes, notes_of, place_of
from tests.support.picture_files import assert_identical, raster_of

COUNTS = np.arange(35, dtype=np.uint8).reshape(5, 7)
NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)
LAEA = "+proj=laea +lat_0=55 +lon_0=10 +ellps=WGS84"
DBZH = {"quantity": "DBZH", "gain": 0.5, "offset": -32.0, "nodata": 255.0, "undetect": 0.0}


def where(proj=LAEA, inset=0, corners=("UL", "UR", "LL", "LR"), **more):
    """Pixels of 2 km, from 100 km east and 1,000 km south of the origin."""
    terms = {"projdef": proj, "xscale": 2000.0, "yscale": 2000.0}
    for corner in corners:
        x = 100_000 + (inset if corner[1] == "L" else 14_000 - inset)
        y = -1_000_000 - (inset if corner[0] == "U" else 10_000 - inset)
        terms[f"{corner}_lon"], terms[f"{corner}_lat"] = pyproj.Proj(proj)(x, y, inverse=True)
    return terms | more


def odim(groups, fields=("dataset1/data1",), kind="COMP"):
    def fill(file):
        file.attrs["Conventions"] = np.bytes_("ODIM_H5/V2_2")
        for number, field in enumerate(fields):
            file[f"{field}/data"] = COUNTS + np.uint8(number)
        top = {"what": {"object": kind, "date": "20240601", "time": "120000"}, "where": where()}
        for path, attributes in (top | groups).items():
            file.require_group(path).attrs.update(attributes)

    return hdf5_bytes(fill)


def test_the_reported_composite_is_read_whole(shared_data):
    raster = read_raster(shared_data / "cases" / "odim_composite.h5")
    band = raster.meaning.band(0)
    assert (values_of(band, raster.samples[20, 20]), band.units) == (20, "dBZ")
    assert (band.fills, raster.meaning.time) == ((255,), NOON)
    assert place_of(raster.meaning.grid, 0, 0) == pytest.approx((10.016, 54.991), abs=1e-3)


def test_the_nearest_group_decides(tmp_path):
    data = odim({"dataset1/what": DBZH | {"gain": 9.0}, "dataset1/data1/what": {"gain": 0.5}})
    assert raster_of(tmp_path, data).meaning.band(0) == Band("DBZH", "dBZ", 0.5, -32, (255,))
    assert notes_of(tmp_path, data) == ""


def test_no_echo_is_missing_only_where_its_value_would_mislead(tmp_path):
    data = odim({"dataset1/data1/what": DBZH | {"quantity": "VRADH"}})
    assert raster_of(tmp_path, data).meaning.band(0).fills == (255, 0)
    assert "detected nothing" in notes_of(tmp_path, data)


def test_one_of_several_fields_is_picked_by_quantity_or_group(tmp_path):
    later = {"quantity": "RATE", "startdate": "20240601", "starttime": "130000"}
    fields = ("dataset1/data1", "dataset2/data1", "dataset1/data1/quality1")
    data = odim({"dataset1/what": DBZH, "dataset2/what": DBZH | later}, fields)
    with pytest.raises(InputError, match=r"data \(DBZH\), dataset2/data1/data \(RATE\)$"):
        raster_of(tmp_path, data)
    for name in ("rate", "dataset2", "dataset2/RATE", "dataset2/data1/data"):
        raster = raster_of(tmp_path, data, variable=name)
        assert_identical(raster.samples, COUNTS + 1)
        assert (raster.meaning.band(0).units, raster.meaning.time.hour) == ("mm/h", 13)
    assert raster_of(tmp_path, data, variable=f"{fields[2]}/data").meaning.band(0).scale == 1


POLE = "+proj=stere +lat_0=90 +lat_ts=60 +a=6378137 +b=6356752"


@pytest.mark.parametrize(
    ("terms", "proj"),
    [
        (where(inset=1000), LAEA),
        (where(corners=("LL", "UR")), LAEA),
        (where(xscale=1000.0), LAEA),
        (where(POLE, projdef=POLE.replace("6378", "6378.").replace("6356", "6356.")), POLE),
    ],
    ids=["centres", "two corners", "wrong scale", "kilometres"],
)
def test_the_corners_place_a_composite(tmp_path, terms, proj):
    data = odim({"dataset1/what": DBZH, "where": {}, "dataset1/where": terms})
    expected = pyproj.Proj(proj)(113_000, -1_007_000, inverse=True)
    assert place_of(raster_of(tmp_path, data).meaning.grid, 6, 3) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("kind", "terms", "cause"),
    [
        ("PVOL", {"lon": 10.0, "lat": 55.0}, "rows are bearings"),
        ("COMP", where(projdef="+proj=nonesuch"), "nonesuch"),
        ("COMP", where(UR_lat=50.0), "no rectangle"),
    ],
    ids=["polar", "projection", "corners"],
)
def test_radar_that_is_no_map_keeps_its_values_and_gets_a_note(tmp_path, kind, terms, cause):
    data = odim({"dataset1/what": DBZH, "where": terms}, kind=kind)
    meaning = raster_of(tmp_path, data).meaning
    assert (meaning.grid, meaning.time, meaning.band(0).units) == (None, NOON, "dBZ")
    assert cause in notes_of(tmp_path, data)

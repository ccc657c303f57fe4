"""A meaning comes back as it was, in few bytes, and garbage is refused."""

import contextlib
import math
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skydrip.codec import (
    Band,
    Colours,
    DamagedError,
    Grid,
    InputError,
    Meaning,
    Planck,
    read_raster,
)
from skydrip.codec.syntax.meaning_bytes import read_meaning, write_meaning
from tests.support.measurements import GOES_WEST, INFRARED, SCAN, disc_grid

numbers = st.one_of(
    st.floats(allow_nan=False, allow_infinity=False),
    st.floats(allow_nan=False, allow_infinity=False, width=32),
    st.decimals(-1e6, 1e6, places=3).map(float),
)
bands = st.builds(
    Band,
    st.text(max_size=20) | st.just("Rad"),
    st.text(max_size=20) | st.just("K"),
    numbers,
    numbers,
    st.lists(numbers | st.integers(-(2**63), 2**64 - 1), max_size=3).map(tuple),
    st.none() | numbers,
    st.none() | st.builds(Planck, numbers, numbers, numbers, numbers),
    st.none() | numbers,
)
steps, corners = st.floats(1e-4, 1e4), st.floats(-1e7, 1e7)
meanings = st.builds(
    Meaning,
    st.sampled_from(Colours),
    st.lists(bands, max_size=3).map(tuple),
    st.none()
    | st.datetimes(
        datetime.fromisoformat("1900-01-01"),
        datetime.fromisoformat("2200-01-01"),
        timezones=st.just(UTC),
    ),
    st.none()
    | st.builds(
        Grid,
        st.sampled_from(["", "EPSG:32618", "+proj=laea +lat_0=52", 'GEOGCS["é"]']),
        st.tuples(steps, st.just(0), corners, st.just(0) | steps, steps, corners),
    ),
    st.none() | st.tuples(numbers, numbers),
)
ABI = Meaning(Colours.BANDS, (INFRARED,), SCAN, disc_grid(5424), (100, 3000))


def test_an_ordinary_picture_costs_nothing():
    assert (write_meaning(Meaning()), read_meaning(b"")) == (b"", Meaning())


@settings(max_examples=150)
@given(meanings)
def test_everything_comes_back_exactly(meaning):
    data = write_meaning(meaning)
    assert read_meaning(data) == meaning
    assert write_meaning(read_meaning(data)) == data


@given(
    st.sampled_from([(GOES_WEST, 2004.017288, 1.1e7), ("EPSG:4326", 0.01, 360)]),
    st.sampled_from([0.25, 1, 2, 1 / 3]),
    st.floats(-7, -2).map(lambda power: 1 + 100**power),
    st.floats(-3000, 3000),
)
def test_tidying_a_grid_moves_no_pixel_by_a_thousandth(system, size, noise, corner):
    crs, unit, span = system
    step = unit * size * noise
    grid = Grid(crs, (step, 0, corner * step, 0, -step / noise, -corner * step))
    data = write_meaning(Meaning(grid=grid))
    again = read_meaning(data)
    errors = np.subtract(again.grid.transform, grid.transform).reshape(2, 3)
    assert np.hypot(*(abs(errors) @ (span / step, span / step, 1))) < 0.001 * step
    assert (again.grid.crs, write_meaning(again)) == (crs, data)


@pytest.mark.parametrize(
    ("given_text", "kept"),
    [
        ("+proj=geos +lon_0=-137.0 +h=35786023.0 +a=6378137 +rf=298.2572221 +sweep=x", GOES_WEST),
        (
            "+proj=geos +lon_0=9.5 +h=35785831 +a=6378169 +b=6356583.8 +units=m +no_defs",
            "+proj=geos +sweep=y +lon_0=9.5 +h=35785831 +a=6378169 +b=6356583.8",
        ),
        (f"{GOES_WEST} +x_0=5", None),
        (f"{GOES_WEST} +units=km", None),
        ("+proj=longlat +R=6371229 +pm=10", None),
    ],
)
def test_a_projection_is_shortened_only_if_nothing_is_lost(given_text, kept):
    meaning = Meaning(grid=replace(disc_grid(100), crs=given_text))
    assert read_meaning(write_meaning(meaning)).grid.crs == (kept or given_text)


@pytest.mark.parametrize(("pattern", "most"), [("sources/*RadM1*", 56), ("formats/grib/CMC*", 37)])
def test_agency_files_need_a_few_dozen_bytes(shared_data, pattern, most):
    meanings = [read_raster(path).meaning for path in shared_data.glob(pattern)]
    sizes = [len(write_meaning(replace(each, stretch=(1000, 16000)))) for each in meanings]
    assert 20 < max(sizes) <= most


def test_the_bytes_are_frozen():
    assert write_meaning(ABI) == bytes.fromhex(
        "3db19b90db0610b0222090a60580a605801980ee057f120e0e3f4e3b"
        "3df48e20e0ff07a2820281d1d30182a59002c59a0fc5a1c301"
    )


def test_every_cut_is_refused_and_no_damage_raises_anything_else():
    data = write_meaning(ABI)
    for end in range(1, len(data)):
        with pytest.raises(DamagedError):
            read_meaning(data[:end])
    for place in range(len(data)):
        for byte in range(0, 256, 3):
            with contextlib.suppress(DamagedError):
                write_meaning(read_meaning(data[:place] + bytes([byte]) + data[place + 1 :]))


def test_fields_of_a_later_release_are_passed_over():
    data = write_meaning(ABI)
    later = bytes([data[0] | 0x80, 2]) + data[1:] + b"a field"
    assert read_meaning(later) == read_meaning(data)
    with pytest.raises(DamagedError):
        read_meaning(data + b"a field")


@pytest.mark.parametrize(
    "meaning",
    [
        Meaning(bands=(Band(scale=math.inf),)),
        Meaning(bands=(Band(fills=tuple(range(17))),)),
        Meaning(bands=(Band(),) * 17),
        Meaning(grid=Grid("", (0, 0, 0, 0, 1, 0))),
        Meaning(grid=Grid("x" * 4001, (1, 0, 0, 0, 1, 0))),
    ],
)
def test_what_could_not_be_read_back_is_not_written(meaning):
    with pytest.raises(InputError):
        write_meaning(meaning)

"""The routes that say what a picture means: its units and grid, a box's pixels, a point's value."""

import math
from functools import partial
from typing import Annotated, Literal, SupportsFloat

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field

from skydrip.codec.coding.parts import Part
from skydrip.codec.coding.series import Series
from skydrip.codec.render.samples import read_samples
from skydrip.codec.syntax.header import Header
from skydrip.imaging.display.units import unit_of, values_of
from skydrip.imaging.errors import InputError
from skydrip.imaging.geo.bbox import regions_of
from skydrip.imaging.geo.box import Box
from skydrip.imaging.geo.projection import Projection, projection_of
from skydrip.imaging.meaning import Band, Meaning
from skydrip.imaging.rect import Rect

from ..http.bodies import while_connected
from ..library.library import Library
from ..runtime.encoder_pool import EncoderPool
from .details import MOST_RUNS, About, Details, Run
from .images import FAILURES, Description, TheLibrary


class Regions(BaseModel):
    id: str = Field(description="Of the picture that the regions are in")
    regions: list[Annotated[tuple[int, ...], Field(min_length=4, max_length=4)]] = Field(
        description="X, Y, width, height. Across a global grid's seam, two to lay side by side"
    )


class Reading(BaseModel):
    sample: int | float | None = Field(description="As stored; null if it is missing")
    value: float | None = Field(description="Null if missing, or if a radiance is not above zero")
    unit: str


class Point(BaseModel):
    x: int
    y: int
    place: Literal["on Earth", "off Earth", "unknown"]
    lon: float | None = Field(description="Of the pixel's centre")
    lat: float | None
    bands: list[Reading]


router = APIRouter(responses=FAILURES)


@router.get("/images/{name}", response_model_exclude_none=True)
def describe_image(name: str, library: TheLibrary) -> Details:
    """A picture's entry in the list, with the type and the meaning of its samples."""
    entry, series = library.entry(name), library.series(name)
    header = library.open(name).header
    meaning = None if header.meaning == Meaning() else About.of(header)
    starts = sorted({max(gop.run, series.start) for gop in series.gops})[-MOST_RUNS:]
    runs = [Run.of(series, start) for start in starts] if series.total > 1 else None
    described = dict(Description.of(entry))
    return Details(**described, type=header.dtype.name, meaning=meaning, runs=runs)


@router.get("/images/{name}/regions")
def find_regions(
    name: str, library: TheLibrary, bbox: Annotated[str, Query(description="W,S,E,N in degrees")]
) -> Regions:
    """The pixels that a box of longitudes and latitudes touches."""
    box, picture = Box.parse(bbox), library.open(name)
    areas = regions_of(_projection(picture.header), box)
    return Regions(
        id=picture.identity.hex(),
        regions=[(area.left, area.top, area.width, area.height) for area in areas],
    )


@router.get("/images/{name}/point")
async def read_point(
    request: Request,
    name: str,
    library: TheLibrary,
    x: int | None = None,
    y: int | None = None,
    lon: Annotated[float | None, Query(ge=-180, le=360)] = None,
    lat: Annotated[float | None, Query(ge=-90, le=90)] = None,
    frame: Annotated[int | None, Query(ge=1, description="From 1; by default the last")] = None,
) -> Point:
    """The place and the exact values of one pixel, named by `x` and `y` or by `lon` and `lat`."""
    encoders: EncoderPool = request.app.state.encoders
    job = partial(_point, library, name, frame, (x, y), (lon, lat))
    return await while_connected(request, encoders.run(job))


def _point(
    library: Library,
    name: str,
    frame: int | None,
    pixel: tuple[int | None, int | None],
    degrees: tuple[float | None, float | None],
) -> Point:
    (x, y), (lon, lat) = pixel, degrees
    picture = _frame(library.series(name), frame)
    header = picture.header
    if lon is not None and lat is not None and x is None and y is None:
        x, y = _pixel_at(header, lon, lat)
    elif x is None or y is None or lon is not None or lat is not None:
        raise InputError("the point is not named; give x and y, or lon and lat")
    if not header.bounds.contains(area := Rect.sized(x, y, 1, 1)):
        raise InputError(
            f"the pixel {x},{y} lies outside the picture; "
            f"choose one within {header.width} x {header.height}"
        )
    samples = read_samples(picture, area)
    missing = header.meaning.missing(samples).ravel()
    bands = [
        _reading(header.meaning.band(channel), None if missing[channel] else sample + 0)
        for channel, sample in enumerate(samples.ravel().tolist())
    ]
    try:
        lon, lat = (_finite(each, 6) for each in _projection(header).places(x + 0.5, y + 0.5))
    except InputError:
        return Point(x=x, y=y, place="unknown", lon=None, lat=None, bands=bands)
    place: Literal["on Earth", "off Earth"] = "off Earth" if lon is None else "on Earth"
    return Point(x=x, y=y, place=place, lon=lon, lat=lat, bands=bands)


def _frame(series: Series, number: int | None) -> Part:
    frame = (number or series.total) - 1
    index = series.find((frame, frame + 1, 1))
    return Part(series.open(index), frame - series.gops[index].first)


def _projection(header: Header) -> Projection:
    return projection_of(header.meaning.grid, header.width, header.height)


def _pixel_at(header: Header, lon: float, lat: float) -> tuple[int, int]:
    column, row = map(float, _projection(header).pixels(lon, lat))
    if not (0 <= column <= header.width and 0 <= row <= header.height):
        where = "on the far side of the Earth from" if math.isnan(column) else "outside"
        raise InputError(
            f"the place {lon:g},{lat:g} lies {where} the picture; choose one within its bounds"
        )
    return min(int(column), header.width - 1), min(int(row), header.height - 1)


def _reading(band: Band, sample: float | None) -> Reading:
    value = None if sample is None else _finite(values_of(band, sample))
    return Reading(sample=sample, value=value, unit=unit_of(band))


def _finite(number: SupportsFloat, places: int | None = None) -> float | None:
    value = float(number)
    return None if not math.isfinite(value) else value if places is None else round(value, places)

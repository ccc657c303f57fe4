"""The full description of one picture or loop, with its meaning and its runs."""

from contextlib import suppress
from dataclasses import astuple
from datetime import datetime

from pydantic import BaseModel, Field

from skydrip.codec.coding.series import Series
from skydrip.codec.syntax.header import Header
from skydrip.imaging.errors import InputError
from skydrip.imaging.geo.bbox import bounds_of
from skydrip.imaging.geo.projection import projection_of
from skydrip.imaging.meaning import Band

from ..db.tables import moment
from .images import Description

MOST_RUNS = 100


class About(BaseModel):
    """What is not known is left out."""

    colours: str = Field(description="picture, bands or cmyk")
    time: datetime | None = Field(None, description="Of the observation, or that a forecast is for")
    bands: list[Band] = Field(description="None, one for all channels, or one for each")
    stretch: tuple[float, ...] | None = Field(None, min_length=2, max_length=2)
    crs: str | None = None
    transform: tuple[float, ...] | None = Field(None, min_length=6, max_length=6)
    bounds: list[float] | None = Field(None, description="West, south, east, north, in degrees")

    @classmethod
    def of(cls, header: Header) -> "About":
        meaning, grid, box = header.meaning, header.meaning.grid, None
        with suppress(InputError):
            box = bounds_of(projection_of(grid, header.width, header.height))
        return cls(
            colours=meaning.colours.name.lower(),
            time=meaning.time,
            bands=list(meaning.bands),
            stretch=meaning.stretch,
            crs=(grid.crs or None) if grid else None,
            transform=grid.transform if grid else None,
            bounds=[round(side, 4) for side in astuple(box)] if box else None,
        )


class Run(BaseModel):
    """Frames of one size, grid and meaning."""

    start: int = Field(description="The number of its first frame, counted from 1")
    frames: int
    width: int
    height: int
    channels: int
    type: str
    first: datetime | None = None
    last: datetime | None = None
    bounds: list[float] | None = None

    @classmethod
    def of(cls, series: Series, start: int) -> "Run":
        frames = series.place(series.index(start)).run
        header, final = (series.open(series.index(frames[n])).header for n in (0, -1))
        times = () if header.timed_from_start else (*(header.times or ()), *(final.times or ()))
        return cls(
            start=start + 1,
            frames=len(frames),
            width=header.width,
            height=header.height,
            channels=header.channels,
            type=header.dtype.name,
            first=moment(times[0]) if times else None,
            last=moment(times[-1]) if times else None,
            bounds=About.of(header).bounds,
        )


class Details(Description):
    type: str = Field(description="Of the samples, as NumPy names it")
    meaning: About | None = Field(None, description="Left out for an ordinary picture")
    runs: list[Run] | None = Field(None, description=f"Of a loop: the last {MOST_RUNS}")

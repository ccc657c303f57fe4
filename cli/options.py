"""Options that several commands share, and reading the values that users type."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from skydrip.codec.methods import NAMES
from skydrip.imaging.errors import InputError
from skydrip.imaging.geo.box import Box

from .terminal import say

if TYPE_CHECKING:
    from datetime import datetime

    from skydrip.codec import ReadOptions, Rule

Image = Annotated[
    str, typer.Argument(metavar="IMAGE", help="A URL such as http://host:8000/images/michael.")
]
Files = Annotated[
    list[Path], typer.Argument(metavar="FILE", help="A picture, or a NetCDF, HDF5 or GRIB file.")
]
PictureOut = Annotated[
    Path, typer.Option("-o", "--output", metavar="OUT", help="A .png, .tif, .npy, .mp4 or .gif.")
]
Region = Annotated[str | None, typer.Option(metavar="X,Y,W,H", help="Only this part, in pixels.")]
Bbox = Annotated[str | None, typer.Option(metavar="W,S,E,N", help="Only this part, in degrees.")]
Size = Annotated[
    str | None, typer.Option(metavar="WxH", help="Fit into this box; fetch nothing finer.")
]
Sharp = Annotated[
    bool, typer.Option("--sharp", help="Stop once it looks right, well short of exact.")
]
CacheFolder = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="What was fetched.", show_default="your user cache folder"),
]
FrameRange = Annotated[
    str | None,
    typer.Option("--frames", metavar="A..B", help="From 1; -6.. is the last six; latest."),
]
Every = Annotated[int, typer.Option(metavar="N", min=1, help="Only every Nth frame of a loop.")]
MaxError = Annotated[
    float, typer.Option(metavar="K", min=0, help="Stop once every stored sample is within K.")
]
Prefer = Annotated[
    list[str] | None,
    typer.Option(
        metavar="RULE",
        help="Send first: area:X,Y,W,H, route:LAT,LON,... or route:FILE.gpx, line:X,Y,..., "
        "range:LO..HI, edge, frequency:low or :high, pattern:X,Y,W,H. Add @N for a weight. "
        "Repeatable.",
    ),
]
Mask = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A weight from 1 to 255 for each pixel; bright comes first."),
]
Enhance = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Colour a .png by temperature: ir, wv, dvorak or grey."),
]
Legend = Annotated[
    bool | None,
    typer.Option("--legend/--no-legend", help="A scale under a .png.", show_default="if enhanced"),
]
Variable = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="Which variable, message or page. A,B,C joins variables as bands."
    ),
]
Crs = Annotated[
    str | None,
    typer.Option("--crs", metavar="CRS", help="The projection: EPSG:n, a PROJ string or WKT."),
]
Method = Annotated[
    Literal["auto", "wavelet", "palette", "laplacian", "smooth"],
    typer.Option(
        help="A palette suits charts, and wavelets imagery. The last two are Kiselyov's pyramids."
    ),
]
FileMethod = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help=f"auto, wavelet or palette; or one of the papers' codecs: {', '.join(NAMES)}.",
    ),
]
MethodOptions = Annotated[
    list[str] | None,
    typer.Option("--option", metavar="KEY=VALUE", help="A setting of a paper's codec. Repeatable."),
]
Nodata = Annotated[float | None, typer.Option(metavar="V", help="A sample that means missing.")]
Start = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Of the first frame, in UTC, as in 2024-06-01T12:00."),
]
Interval = Annotated[
    float | None, typer.Option(metavar="S", help="Seconds from each frame to the next.")
]
VideoSize = Annotated[
    str | None, typer.Option("--size", metavar="WxH", help="Reduce a video to fit this box.")
]
Rate = Annotated[
    float | None, typer.Option(metavar="N", help="Keep at most N frames a second of a video.")
]
Grey = Annotated[bool, typer.Option("--grey", help="Keep only a video's brightness.")]

_NUMBER = r"\s*([0-9]{1,10})\s*"


def parse_region(text: str) -> tuple[int, int, int, int]:
    if not (match := re.fullmatch(",".join([_NUMBER] * 4), text)):
        raise InputError(
            f"--region {text!r} is not four whole numbers from 0; "
            "write X,Y,W,H, as in 200,150,96,96"
        )
    x, y, width, height = map(int, match.groups())
    return x, y, width, height


def parse_bbox(text: str) -> tuple[float, float, float, float]:
    """Read a box of degrees, and warn of one whose west and east look swapped."""
    box = Box.parse(text)
    if box.west > box.east and box.span > 180:
        say(
            f"Note: the box runs {box.span:g} degrees eastward, from {box.west:g} round to "
            f"{box.east:g}; if you meant the part between them, give the west first"
        )
    return box.west, box.south, box.east, box.north


def parse_frames(text: str | None, every: int) -> tuple[int | None, int | None, int]:
    """Turn a range of frames into a slice.

    The range counts from 1, or back from -1, and includes both of its ends.
    """
    text = {"latest": "-1", "all": ".."}.get((text or "").strip().lower(), text)
    end = r"\s*(-?0*[1-9][0-9]{0,8})?\s*"
    match = re.fullmatch(f"{end}(?:(\\.\\.){end})?", ".." if text is None else text)
    if not match or not (match[1] or match[2]):
        raise InputError(
            f"--frames {text!r} names no frames; write 3, 3..8, latest, or -6.. for the last six"
        )
    first, last = (int(number or 0) for number in (match[1], match[3] if match[2] else match[1]))
    if first * last > 0 and first > last:
        raise InputError(f"--frames {text!r} runs backwards; write {last}..{first}")
    return first - (first > 0) or None, last + (last < 0) or None, every


def parse_rules(texts: list[str] | None, mask: Path | None) -> "tuple[Rule, ...]":
    from skydrip.codec import Rule

    return (*map(Rule.parse, texts or ()), *([Rule.of_mask(mask)] if mask else ()))


def parse_size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(f"{_NUMBER}[xX\N{MULTIPLICATION SIGN}]{_NUMBER}", text)):
        raise InputError(f"--size {text!r} is not a width and a height; write WxH, as in 800x600")
    return int(match[1]), int(match[2])


def parse_time(text: str) -> "datetime":
    from skydrip.imaging.formats.metadata.times import iso_time

    if not (time := iso_time(text)):
        raise InputError(f"--start {text!r} is not a time; write it as in 2024-06-01T12:00")
    return time


def parse_settings(texts: list[str] | None) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise InputError(f"--option {text!r} has no value; write KEY=VALUE")
    return dict(text.split("=", 1) for text in texts or ())


def read_options(
    file: Path, variable: str | None, crs: str | None, nodata: float | None
) -> "ReadOptions":
    """Make the options for reading `file`, with the world file that lies beside it, if any."""
    from skydrip.imaging.formats import ReadOptions, find_world_file

    return ReadOptions(variable, find_world_file(file), crs, nodata)


def clip_options(
    files: list[Path],
    *,
    variable: str | None,
    crs: str | None,
    nodata: float | None,
    start: str | None,
    interval: float | None,
    size: str | None,
    rate: float | None,
    grey: bool,
) -> "ReadOptions":
    from skydrip.imaging.formats import ReadOptions, find_world_file

    time = None if start is None else parse_time(start)
    box = None if size is None else parse_size(size)
    world = find_world_file(*files)
    return ReadOptions(variable, world, crs, nodata, time, interval, box, rate, grey)

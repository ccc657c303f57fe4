"""`skydrip upload`, `list` and `delete`."""

from typing import TYPE_CHECKING, Annotated

import typer

from skydrip.imaging.libraries import require
from skydrip.protocol.age import dated

from .options import (
    CacheFolder,
    Crs,
    Files,
    Grey,
    Image,
    Interval,
    Method,
    Nodata,
    Rate,
    Start,
    Variable,
    VideoSize,
    clip_options,
)
from .terminal import StatusLine, duration, say

if TYPE_CHECKING:
    from skydrip.client import Entry

_KINDS = {1: "grey", 2: "grey and alpha", 3: "colour", 4: "colour and alpha"}


def upload(
    image: Image,
    files: Files,
    variable: Variable = None,
    crs: Crs = None,
    nodata: Nodata = None,
    method: Method = "auto",
    append: Annotated[
        bool, typer.Option("--append", help="Add the frames to those that IMAGE has.")
    ] = False,
    start: Start = None,
    interval: Interval = None,
    size: VideoSize = None,
    rate: Rate = None,
    grey: Grey = False,
) -> None:
    """Store a picture, a loop or a video on a server. Needs the token in SKYDRIP_TOKEN."""
    from skydrip import client

    # Without the readers, a stray world file could not be told from one that the picture needs.
    require("uploading", "rasterio")
    status = StatusLine()
    options = clip_options(
        files,
        variable=variable,
        crs=crs,
        nodata=nodata,
        start=start,
        interval=interval,
        size=size,
        rate=rate,
        grey=grey,
    )

    def report(sent: int, size: int) -> None:
        if status.due or (sent == size and status.in_place):
            status.show(f"Sent {sent:,} of {size:,} bytes")

    def report_ingest(share: float) -> None:
        status.show(f"Sent; the server is storing it: {share:.0%}")

    try:
        entry = client.upload(
            image,
            *files,
            options=options,
            method=method,
            append=append,
            on_progress=report,
            on_ingest=report_ingest,
        )
    finally:
        status.clear()
    for note in entry.notes:
        say(f"Note: {note}")
    described = ", ".join(filter(None, (_size(entry), _kind(entry), _extent(entry))))
    if entry.added is None:
        typer.echo(f"Uploaded {entry.name}: {described}")
    elif entry.added:
        typer.echo(f"Appended {_frames(entry.added)} to {entry.name}: {described}")
    else:
        typer.echo(f"Nothing was new to {entry.name}: {described}")


def list_images(
    server: Annotated[
        str, typer.Argument(metavar="SERVER", help="A URL such as http://host:8000.")
    ],
    match: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help='Only names with this in them, or like "goes-*".'),
    ] = None,
    limit: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Only the first N names.")
    ] = None,
    after: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only the names after this one.")
    ] = None,
    cache: CacheFolder = None,
) -> None:
    """Show a server's pictures: name, size, kind, own time and age, and a loop's frames."""
    from skydrip import client

    # One more than the limit tells whether there is another page.
    asked = limit and limit + 1
    entries = client.list_images(server, match=match, after=after, limit=asked, cache=cache)
    rows = [(e.name, _size(e), _kind(e), _time(e), _extent(e)) for e in entries[:limit]]
    if not rows and (match or after):
        say("The server has no such pictures; try without --match and --after")
    elif not rows:
        say("The server has no pictures; add one with `skydrip upload`")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        typer.echo("  ".join(map(str.ljust, row, widths)).rstrip())
    if len(entries) > len(rows):
        say(f"There are more; go on with --after {rows[-1][0]}")


def delete(image: Image) -> None:
    """Remove a picture from a server. Needs the token in SKYDRIP_TOKEN."""
    from skydrip import client

    client.delete(image)
    typer.echo(f"Deleted {image}")


def _size(entry: "Entry") -> str:
    return f"{entry.width} x {entry.height}"


def _time(entry: "Entry") -> str:
    """Word an entry's time.

    An upload's time is given no age, which would pass for the product's.
    """
    return dated(entry.valid) if entry.valid else f"uploaded {entry.time:%Y-%m-%d %H:%M} UTC"


def _frames(count: int) -> str:
    return f"{count:,} frame{'s' * (count != 1)}"


def _extent(entry: "Entry") -> str:
    """Word a loop's frames and times. It is empty for a still."""
    if (first := entry.first) and (last := entry.last):
        end = f"{last:%H:%M}" if last.date() == first.date() else f"{last:%Y-%m-%d %H:%M}"
        return f"{_frames(entry.frames)} from {first:%Y-%m-%d %H:%M} to {end} UTC"
    length = f" in {duration(entry.seconds)}" if entry.seconds else ""
    return _frames(entry.frames) + length if entry.frames > 1 else ""


def _kind(entry: "Entry") -> str:
    return f"{entry.bits}-bit {_KINDS.get(entry.channels, f'{entry.channels} bands')}"

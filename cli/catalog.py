"""`skydrip upload`, `list` and `delete`."""

from typing import TYPE_CHECKING, Annotated

import typer

from .options import Files, Image, only_file
from .terminal import StatusLine

if TYPE_CHECKING:
    from skydrip.client import Entry

_KINDS = {1: "grey", 2: "grey and alpha", 3: "colour", 4: "colour and alpha"}


def upload(image: Image, files: Files) -> None:
    """Store a picture on a server. Needs the token in SKYDRIP_TOKEN."""
    from skydrip import client

    status = StatusLine()

    def report(sent: int, size: int) -> None:
        if status.due:
            status.show(f"Sent {sent:,} of {size:,} bytes")

    try:
        entry = client.upload(image, only_file(files), on_progress=report)
    finally:
        status.clear()
    typer.echo(f"Uploaded {entry.name}: {entry.width} x {entry.height}, {_kind(entry)}")


def list_images(
    server: Annotated[
        str, typer.Argument(metavar="SERVER", help="A URL such as http://host:8000.")
    ],
) -> None:
    """Show a server's pictures: name, size, kind and time of upload."""
    from skydrip import client

    rows = [
        (
            entry.name,
            f"{entry.width} x {entry.height}",
            _kind(entry),
            f"{entry.time:%Y-%m-%d %H:%M} UTC",
        )
        for entry in client.list_images(server)
    ]
    if not rows:
        typer.echo("The server has no pictures; add one with `skydrip upload`", err=True)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        typer.echo("  ".join(map(str.ljust, row, widths)))


def delete(image: Image) -> None:
    """Remove a picture from a server. Needs the token in SKYDRIP_TOKEN."""
    from skydrip import client

    client.delete(image)
    typer.echo(f"Deleted {image}")


def _kind(entry: "Entry") -> str:
    return f"{entry.bits}-bit {_KINDS.get(entry.channels, f'{entry.channels} channels')}"

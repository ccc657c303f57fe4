"""`skydrip serve` and `skydrip worker`."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .terminal import announce_compiling

if TYPE_CHECKING:
    from skydrip.server.run import Server

Data = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Where pictures are kept.", show_default="your user data folder"
    ),
]


def serve(
    data: Data = None,
    host: Annotated[
        str, typer.Option(help="Address to listen on; 0.0.0.0 lets other machines in.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(help="Port to listen on; 0 takes any.")] = 8000,
    feeds: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Sources to keep pictures current from.")
    ] = None,
    private: Annotated[bool, typer.Option("--private", help="Reading needs a token too.")] = False,
) -> None:
    """Serve pictures, until Ctrl-C."""
    from skydrip.server import run
    from skydrip.server.settings import read_settings

    announce_compiling()
    run.serve(read_settings(data, feeds=feeds, private=private or None), host, port, _announce)


def worker(data: Data = None) -> None:
    """Store the uploads of a cluster's servers, until Ctrl-C. Needs SKYDRIP_DATABASE."""
    from skydrip.server.errors import needs_cluster
    from skydrip.server.logs import start_logging
    from skydrip.server.settings import read_settings

    try:
        from skydrip.server.queue.worker import work
    except ImportError as error:
        raise needs_cluster("a worker") from error
    start_logging(settings := read_settings(data))
    work(settings, lambda: typer.echo("Waiting for uploads"))


def _announce(server: "Server") -> None:
    library = server.library
    typer.echo(f"Pictures are kept in {library.settings.store or library.folder}")
    # Anything but a terminal may be a log.
    if sys.stdout.isatty() and (secret := server.accounts.make_first()):
        typer.echo("Writes need this new token, which is not shown again:")
        typer.echo(f"  SKYDRIP_TOKEN={secret}")
    elif server.accounts.none_yet:
        command = f"skydrip token add owner --write --data {shlex.quote(str(library.folder))}"
        typer.echo(f"Writes need a token. Set SKYDRIP_TOKEN, or make one with: {command}")
    if names := [status.name for status in server.app.state.feeds.statuses()]:
        typer.echo(f"Following {', '.join(names)}; see {server.url}/feeds")
    typer.echo(f"Listening on {server.url}")

"""`skydrip answer`: the shore's side of store and forward."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skydrip.imaging.errors import InputError

from .mail import read_mail, write_file
from .terminal import announce_compiling

if TYPE_CHECKING:
    from skydrip.protocol.mail.request import Ask


def answer(
    request: Annotated[
        Path, typer.Argument(metavar="REQUEST", help="A saved message or its text; - reads a pipe.")
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="OUT", help="To send back.")],
    server: Annotated[
        str | None, typer.Option(metavar="URL", help="Answer from this server.")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Or from this data folder.", show_default="as for serve"),
    ] = None,
    max_bytes: Annotated[
        int | None,
        typer.Option("--bytes", metavar="N", min=600, help="Cap each answer, whatever it asks."),
    ] = None,
) -> None:
    """Ashore: turn a request into a file to send back. Further requests go to OUT-2 and so on."""
    from skydrip.protocol.mail.answer import answers_in
    from skydrip.protocol.mail.request import asks_in

    if server and data:
        raise InputError("--server and --data each say where the pictures are; give only one")
    asks, refusals = asks_in(read_mail(request)), []
    announce_compiling()
    with _answering(server, data) as answer_to:
        for number, asked in enumerate(asks, 1):
            path = output.with_stem(f"{output.stem}-{number}") if number > 1 else output
            allowed = min(asked.max_bytes, max_bytes or asked.max_bytes)
            file = answer_to(asked._replace(max_bytes=allowed))
            refusal = answers_in(file)[0].refusal
            write_file(path, file)
            if refusal:
                refusals.append(f"{refusal} ({path} tells the sender so)")
            else:
                typer.echo(f"Wrote {path}: {asked.topic.name}, {len(file):,} of {allowed:,} bytes")
    if refusals:
        raise InputError(refusals[0])


@contextlib.contextmanager
def _answering(server: str | None, data: Path | None) -> Iterator[Callable[["Ask"], bytes]]:
    """Yield a function that answers a request, from a server or else from a data folder."""
    if server:
        from skydrip.client.catalog import post_ask

        yield partial(post_ask, server)
        return
    from skydrip.codec.planning.predicted import PredictedGop
    from skydrip.server.library.library import Library
    from skydrip.server.lru import Cache
    from skydrip.server.routes.mail import answer_from
    from skydrip.server.settings import PREDICTION_BYTES, read_settings

    settings = read_settings(data)
    if not settings.data.is_dir():
        raise InputError(f"there is no data folder {settings.data}; give --data or --server")
    predictions: Cache[PredictedGop] = Cache(PREDICTION_BYTES)
    with contextlib.closing(Library(settings)) as library:
        yield partial(answer_from, library, predictions=predictions.get)

"""The `skydrip` command. Each subcommand imports what it needs only when it runs."""

import gc
import os
import sys
from importlib import metadata
from typing import Annotated

import typer

from skydrip.imaging.errors import SkydripError

from . import admin, analysis, answer, catalog, files, get, link, mail, serve, tokens, view
from .compare import command as compare
from .demo import command as demo
from .terminal import INTERRUPTED, say

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (demo.demo, serve.serve, catalog.upload):
    app.command()(command)
app.command("list")(catalog.list_images)
for other in (get.get, view.view, catalog.delete, files.encode, files.decode, link.link):
    app.command()(other)
for by_mail in (mail.ask, answer.answer, mail.receive):
    app.command()(by_mail)
for study in (analysis.derive, analysis.magnify, compare.compare):
    app.command()(study)
for chore in (admin.check, admin.backup, admin.restore, serve.worker):
    app.command()(chore)
app.add_typer(tokens.app, name="token")


@app.callback(invoke_without_command=True)
def root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Weather pictures over very slow links: coarse in seconds, exact where you point."""
    if version or context.invoked_subcommand is None:
        typer.echo(f"skydrip {metadata.version('skydrip')}" if version else context.get_help())
        raise typer.Exit


def main() -> None:
    """A failure is one line and a non-zero exit."""
    # numba makes a million lasting objects, and sifting them takes a quarter of a short command.
    gc.set_threshold(200_000)
    # Our matrices are small, and threads that wait for each other crawl on a busy machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        sys.exit(app(prog_name="skydrip", standalone_mode=False))
    except SkydripError as error:
        say(f"skydrip: {error}")
        sys.exit(1)
    except MemoryError:
        say("skydrip: the picture does not fit in memory; use a smaller region or size")
        sys.exit(1)
    except (KeyboardInterrupt, typer.Abort):
        sys.exit(INTERRUPTED)
    except typer.TyperException as error:
        say(f"skydrip: {error.format_message().rstrip('.')}; see --help")
        sys.exit(2)
    finally:
        gc.freeze()

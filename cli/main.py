"""The `skydrip` command. Each subcommand imports what it needs only when it runs."""

import gc
import os
import sys
from collections.abc import Callable
from importlib import metadata
from typing import Annotated

import typer

from skydrip.imaging.errors import SkydripError
from skydrip.imaging.libraries import missing_library, needs_library

from . import admin, analysis, answer, catalog, files, get, link, mail, serve, tokens, view
from .compare import command as compare
from .demo import command as demo
from .groups import GroupedCommands
from .terminal import INTERRUPTED, say

_SERVER = "Running a server"
_COMMANDS: dict[str, dict[str, Callable[..., None]]] = {
    "On the boat": {
        "get": get.get,
        "view": view.view,
        "list": catalog.list_images,
        "ask": mail.ask,
        "receive": mail.receive,
    },
    "Files": {"encode": files.encode, "decode": files.decode},
    _SERVER: {
        "serve": serve.serve,
        "upload": catalog.upload,
        "delete": catalog.delete,
        "answer": answer.answer,
        "check": admin.check,
        "backup": admin.backup,
        "restore": admin.restore,
        "worker": serve.worker,
    },
    "Trying and studying": {
        "demo": demo.demo,
        "link": link.link,
        "derive": analysis.derive,
        "magnify": analysis.magnify,
        "compare": compare.compare,
    },
}

app = typer.Typer(
    cls=GroupedCommands, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
)
for heading, commands in _COMMANDS.items():
    for name, command in commands.items():
        app.command(name, rich_help_panel=heading)(command)
app.add_typer(tokens.app, name="token", rich_help_panel=_SERVER)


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
    """Run the command. A failure prints one line and gives a non-zero exit status."""
    # numba makes a million long-lived objects, and collecting garbage among them would take a
    # quarter of a short command's time.
    gc.set_threshold(200_000)
    # Our matrices are small, and threads that wait for each other crawl on a busy machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        sys.exit(app(prog_name="skydrip", standalone_mode=False))
    except SkydripError as error:
        say(f"skydrip: {error}")
        sys.exit(1)
    except ModuleNotFoundError as error:
        if not (library := missing_library(error)):
            raise
        say(f"skydrip: {needs_library('this command', library)}")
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

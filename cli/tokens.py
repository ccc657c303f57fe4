"""`skydrip token`: who may read and write, and what they have used."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skydrip.imaging.errors import InputError

from .serve import Data
from .terminal import say

if TYPE_CHECKING:
    from skydrip.server.db.tokens import Tokens

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30}
_QUOTA_HELP = "Bytes a month, both ways together, as 500000, 20MB or none."

Name = Annotated[str, typer.Argument(metavar="NAME", help="Whose token it is, such as a boat's.")]

app = typer.Typer(help="Make, list and revoke a server's tokens, on its machine.")


@app.command()
def add(
    name: Name,
    read: Annotated[bool, typer.Option("--read/--no-read", help="It may fetch and list.")] = True,
    write: Annotated[bool, typer.Option("--write", help="It may upload and delete.")] = False,
    quota: Annotated[str, typer.Option(metavar="BYTES", help=_QUOTA_HELP)] = "none",
    data: Data = None,
) -> None:
    """Make a token and print it. Only its hash is kept."""
    from skydrip.server.db.tokens import Scope

    if not (read or write):
        raise InputError("the token would be for nothing; add --write, or leave out --no-read")
    most = read_quota(quota)
    with _tokens(data, create=True) as tokens:
        secret = tokens.add(name, Scope(read * Scope.READ + write * Scope.WRITE), most)
    variable = "SKYDRIP_TOKEN" if write else "SKYDRIP_READ_TOKEN"
    say(f"This is not shown again. Set {variable} to it, or open SERVER/login#TOKEN in a browser.")
    typer.echo(secret)


@app.command("list")
def list_tokens(
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="By default this one.")
    ] = None,
    data: Data = None,
) -> None:
    """Show each token's scopes, its bytes in a month (UTC), and its quota."""
    from skydrip.server.db.tokens import SETTINGS_TOKEN_NAME, Scope, TokenRow, this_month

    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", month := month or this_month()):
        raise InputError(f"{month!r} is not a month; write it as {this_month()}")
    with _tokens(data) as tokens:
        rows, own = tokens.all(month), tokens.use_of(SETTINGS_TOKEN_NAME, month)
    if own.down or own.up:
        rows.append(TokenRow(own.name, b"set", Scope.READ | Scope.WRITE, None, own.down, own.up))
    table = [("name", "scopes", f"down in {month}", "up", "quota")]
    for row in rows:
        scopes = ",".join(str(scope.name).lower() for scope in Scope(row.scopes))
        quota = "none" if row.quota is None else f"{row.quota:,}"
        counts = f"{row.down:,}", f"{row.up:,}"
        table.append((row.name, scopes if row.digest else "revoked", *counts, quota))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        words, numbers = map(str.ljust, line[:2], widths), map(str.rjust, line[2:], widths[2:])
        typer.echo("  ".join((*words, *numbers)))


@app.command("quota")
def set_quota(
    name: Name,
    quota: Annotated[str, typer.Argument(metavar="BYTES", help=_QUOTA_HELP)],
    data: Data = None,
) -> None:
    """Change a token's quota."""
    most = read_quota(quota)
    with _tokens(data) as tokens:
        tokens.set_quota(name, most)
    typer.echo(f"{name} has " + ("no quota" if most is None else f"{most:,} bytes a month"))


@app.command()
def revoke(name: Name, data: Data = None) -> None:
    """End a token for good. Transfers under way stop within seconds."""
    with _tokens(data) as tokens:
        tokens.revoke(name)
    typer.echo(f"Revoked {name}")


def read_quota(text: str) -> int | None:
    if (plain := text.strip().lower()) == "none":
        return None
    found = re.fullmatch(r"(\d{1,3}(?:,\d{3}){1,4}|\d{1,15}(?:\.\d+)?) ?([kmg]i?|)b?", plain)
    size = found and int(Decimal(found[1].replace(",", "")) * _UNITS[found[2]])
    # Without a unit, 500.000 may as well mean half a million.
    if found is None or size is None or size >= 10**18 or ("." in found[1] and not found[2]):
        raise InputError(f"{text!r} is not a quota; write it as 500000, 20MB or none")
    return size


@contextmanager
def _tokens(data: Path | None, create: bool = False) -> Iterator["Tokens"]:
    from skydrip.server.db.tokens import Tokens
    from skydrip.server.settings import read_settings
    from skydrip.server.store.storage import opened

    with opened(read_settings(data), create) as storage:
        if create:
            say(f"The token is for the server of {storage.settings.store or storage.folder}.")
        yield Tokens(storage.database)

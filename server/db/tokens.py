"""Tokens as the catalog keeps them: by name, hashed, with the bytes of each month."""

import hashlib
import secrets
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from enum import IntFlag
from typing import NamedTuple

import sqlalchemy as sql

from skydrip.imaging.errors import InputError

from .catalog import check_name
from .database import Database
from .tables import TOKENS, USAGE

SETTINGS_TOKEN_NAME = "SKYDRIP_TOKEN"  # The bytes of the settings' token count under this name.

_AT_ONCE = 500  # SQLite limits a statement's parameters.
_ADD_USE = sql.text(
    "INSERT INTO usage (name, month, down, up) VALUES (:name, :month, :down, :up) "
    "ON CONFLICT (name, month) "
    "DO UPDATE SET down = usage.down + excluded.down, up = usage.up + excluded.up"
)


class Scope(IntFlag):
    READ = 1
    WRITE = 2


class Use(NamedTuple):
    name: str
    down: int
    up: int


class TokenRow(NamedTuple):
    name: str
    digest: bytes | None  # It is None once the token is revoked.
    scopes: int
    quota: int | None  # It is in bytes a month, both ways together.
    down: int  # The counts are for the month that was asked for.
    up: int

    @property
    def left(self) -> int | None:
        return None if self.quota is None else self.quota - self.down - self.up


def digest_of(secret: str) -> bytes:
    """Hash a secret.

    Its 128 random bits cannot be searched for, so a slow or salted hash would add nothing.
    """
    return hashlib.sha256(secret.encode(errors="replace")).digest()


def this_month() -> str:
    return f"{datetime.now(UTC):%Y-%m}"


class Tokens:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, name: str, scopes: Scope, quota: int | None = None) -> str:
        """Make a token and return its secret, which is not kept.

        A revoked name keeps its counts.
        """
        check_name(name, "token")
        secret, named = secrets.token_urlsafe(16), TOKENS.c.name == name
        row = {"name": name, "digest": digest_of(secret), "scopes": int(scopes), "quota": quota}
        with self._database.exclusive(), self._database.transaction() as connection:
            connection.execute(TOKENS.delete().where(named, TOKENS.c.digest.is_(None)))
            if (
                name == SETTINGS_TOKEN_NAME
                or connection.execute(TOKENS.select().where(named)).first()
            ):
                raise InputError(f"a token is named {name!r} already; revoke it, or choose another")
            connection.execute(TOKENS.insert().values(row | {"time": int(time.time())}))
        return secret

    def revoke(self, name: str) -> None:
        self._change(name, digest=None)

    def set_quota(self, name: str, quota: int | None) -> None:
        self._change(name, quota=quota)

    def all(self, month: str) -> list[TokenRow]:
        return sorted(self._rows(month, sql.true()))

    def find(self, digests: Sequence[bytes]) -> list[TokenRow]:
        parts = (digests[start : start + _AT_ONCE] for start in range(0, len(digests), _AT_ONCE))
        return [
            row for part in parts for row in self._rows(this_month(), TOKENS.c.digest.in_(part))
        ]

    def use_of(self, name: str, month: str) -> Use:
        query = sql.select(USAGE.c.down, USAGE.c.up).filter_by(name=name, month=month)
        with self._database.transaction() as connection:
            return Use(name, *(connection.execute(query).first() or (0, 0)))

    def count(self, uses: list[tuple[Use, str]]) -> None:
        """Add each use to its month. They go in order of name, so two servers cannot deadlock."""
        if rows := [use._asdict() | {"month": month} for use, month in sorted(uses)]:
            with self._database.transaction() as connection:
                connection.execute(_ADD_USE, rows)

    def reserve(self, use: Use, month: str, choose: Callable[[TokenRow], int]) -> TokenRow:
        """Count a use, and then reserve as many bytes down as `choose` picks from the new row.

        No other process can come between the two. Returns the row as `choose` saw it.
        """
        with self._database.transaction() as connection:
            connection.execute(_ADD_USE, use._asdict() | {"month": month})  # This locks the row.
            row = TokenRow(*connection.execute(_query(month, TOKENS.c.name == use.name)).one())
            connection.execute(_ADD_USE, Use(use.name, choose(row), 0)._asdict() | {"month": month})
            return row

    def _change(self, name: str, **values: int | None) -> None:
        check_name(name, "token")
        with self._database.transaction() as connection:
            if not connection.execute(TOKENS.update().filter_by(name=name).values(values)).rowcount:
                raise InputError(f"no token is named {name!r}; see `skydrip token list`")

    def _rows(self, month: str, condition: sql.ColumnElement[bool]) -> list[TokenRow]:
        with self._database.transaction() as connection:
            return [TokenRow(*row) for row in connection.execute(_query(month, condition))]


def _query(month: str, condition: sql.ColumnElement[bool]) -> sql.Executable:
    counts = (sql.func.coalesce(USAGE.c[way], 0) for way in ("down", "up"))
    return (
        sql.select(*TOKENS.c["name", "digest", "scopes", "quota"], *counts)
        .outerjoin(USAGE, (USAGE.c.name == TOKENS.c.name) & (USAGE.c.month == month))
        .where(condition)
    )

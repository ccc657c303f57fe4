"""Which picture each name stands for."""

import re
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import sqlalchemy as sql
from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from skydrip.codec.errors import InputError

from .errors import StoredVersionError, UnavailableError

LONGEST_NAME = 64
NAME_RULE = (
    f"a name is 1 to {LONGEST_NAME} ASCII letters, digits, dots, hyphens and underscores, "
    "and starts with a letter or a digit"
)
_NAME = re.compile(rf"[A-Za-z0-9][A-Za-z0-9._-]{{0,{LONGEST_NAME - 1}}}")

BUSY_SECONDS = 30  # How long to wait for another process's commit.

METADATA = sql.MetaData()
IMAGES = sql.Table(
    "images",
    METADATA,
    sql.Column("name", sql.String(LONGEST_NAME), primary_key=True),
    sql.Column("identity", sql.LargeBinary, nullable=False),
    sql.Column("width", sql.Integer, nullable=False),
    sql.Column("height", sql.Integer, nullable=False),
    sql.Column("channels", sql.Integer, nullable=False),
    sql.Column("bits", sql.Integer, nullable=False),
    sql.Column("time", sql.BigInteger, nullable=False),
)

_migrating = threading.Lock()  # Alembic keeps the running migration in module globals.


class Entry(NamedTuple):
    name: str
    identity: bytes
    width: int
    height: int
    channels: int
    bits: int
    time: int  # Of the upload, in seconds since 1970 UTC.


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        shown = name if len(name) <= LONGEST_NAME else name[:LONGEST_NAME] + "..."
        raise InputError(f"{shown!r} cannot name a picture; {NAME_RULE}")


class Catalog:
    """Anyone may read at any time. The caller lets only one writer in at once."""

    def __init__(self, path: Path) -> None:
        self._engine = sql.create_engine(
            sql.URL.create("sqlite", database=str(path)), connect_args={"timeout": BUSY_SECONDS}
        )
        # Left alone, sqlite3 commits each schema change at once, and a kill splits a migration.
        sql.event.listen(self._engine, "connect", _leave_transactions_to_us)
        sql.event.listen(self._engine, "begin", _begin)

    def migrate(self) -> None:
        """Bring the tables up to date, or refuse those of a later release."""
        config = Config()
        scripts = Path(__file__).with_name("migrations")
        config.set_main_option("script_location", str(scripts).replace("%", "%%"))
        known = {script.revision for script in ScriptDirectory(scripts).walk_revisions()}
        with _migrating, self._transaction() as connection:
            if not known.issuperset(MigrationContext.configure(connection).get_current_heads()):
                raise StoredVersionError(
                    "the data folder was written by a newer Skydrip; "
                    "upgrade this one, or choose another folder with --data"
                )
            config.attributes["connection"] = connection
            command.upgrade(config, "head")

    def find(self, name: str) -> Entry | None:
        with self._transaction() as connection:
            row = connection.execute(IMAGES.select().where(IMAGES.c.name == name)).first()
        return None if row is None else Entry(*row)

    def entries(self) -> list[Entry]:
        """Sorted here, since databases disagree on the order of text."""
        with self._transaction() as connection:
            return sorted(Entry(*row) for row in connection.execute(IMAGES.select()))

    def put(self, entry: Entry) -> bool:
        """Returns whether it took the place of another."""
        with self._transaction() as connection:
            replaced = _delete(connection, entry.name)
            connection.execute(IMAGES.insert().values(entry._asdict()))
        return replaced

    def delete(self, name: str) -> bool:
        """Returns whether there was such a name."""
        with self._transaction() as connection:
            return _delete(connection, name)

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self) -> Iterator[sql.Connection]:
        try:
            with self._engine.begin() as connection:
                yield connection
        except sql.exc.DBAPIError as error:
            raise UnavailableError(
                f"the server's catalog cannot be used ({error.orig}); "
                "check the data folder's permissions and free space, or restore it from a backup"
            ) from error


def _delete(connection: sql.Connection, name: str) -> bool:
    return connection.execute(IMAGES.delete().where(IMAGES.c.name == name)).rowcount > 0


def _leave_transactions_to_us(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None


def _begin(connection: sql.Connection) -> None:
    connection.exec_driver_sql("BEGIN")

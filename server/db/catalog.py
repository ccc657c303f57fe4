"""The catalog, which says which GOPs each name stands for."""

import re
from datetime import datetime

import sqlalchemy as sql

from skydrip.codec.syntax.gop import milliseconds
from skydrip.imaging.errors import InputError

from .database import Database
from .retention import Cut
from .tables import (
    CATALOG,
    FRAMES,
    GOPS,
    IMAGES,
    LONGEST_NAME,
    RETIRED,
    Entry,
    FrameRow,
    GopRow,
)

NAME_RULE = (
    f"a name is 1 to {LONGEST_NAME} ASCII letters, digits, dots, hyphens and underscores, "
    "and starts with a letter or a digit"
)
_NAME = re.compile(rf"[A-Za-z0-9][A-Za-z0-9._-]{{0,{LONGEST_NAME - 1}}}")

_TABLES = (IMAGES, GOPS, FRAMES)


def check_name(name: str, what: str = "picture") -> None:
    if not _NAME.fullmatch(name):
        shown = name if len(name) <= LONGEST_NAME else name[:LONGEST_NAME] + "..."
        raise InputError(f"{shown!r} cannot name a {what}; {NAME_RULE}")


class Catalog:
    """The queries on names.

    Anyone may read at any time. The caller must let in only one writer at once.
    """

    def __init__(self, database: Database) -> None:
        self._transaction = database.transaction

    def id(self) -> str:
        """Return the random id that the catalog got when it was made."""
        with self._transaction() as connection:
            return str(connection.scalar(CATALOG.select()))

    def find(self, name: str) -> Entry | None:
        with self._transaction() as connection:
            row = connection.execute(IMAGES.select().where(IMAGES.c.name == name)).first()
        return None if row is None else Entry(*row)

    def entries(self) -> list[Entry]:
        """List all entries. They are sorted here, since databases disagree on the order of text."""
        with self._transaction() as connection:
            return sorted(Entry(*row) for row in connection.execute(IMAGES.select()))

    def gops(self, entry: Entry) -> list[GopRow]:
        """List an entry's GOPs. The list is empty if the name stands for something else by now."""
        query = (
            sql.select(*GOPS.c[GopRow._fields])
            .join(IMAGES, IMAGES.c.name == GOPS.c.name)
            .where(IMAGES.c.name == entry.name, IMAGES.c.identity == entry.identity)
            .where(IMAGES.c.start == entry.start)
            .order_by(GOPS.c.first)
        )
        with self._transaction() as connection:
            return [GopRow(*row) for row in connection.execute(query)]

    def identities(self, name: str | None = None) -> set[bytes]:
        """Return the identities of all GOPs, or of one name's."""
        query = sql.select(GOPS.c.identity)
        with self._transaction() as connection:
            return set(connection.scalars(query.where(GOPS.c.name == name) if name else query))

    def names_of(self, identity: bytes) -> list[str]:
        query = sql.select(GOPS.c.name).where(GOPS.c.identity == identity)
        with self._transaction() as connection:
            return sorted(set(connection.scalars(query)))

    def incomplete(self) -> list[str]:
        """List the names that lack rows for some of the frames that they should have."""
        frames = sql.select(sql.func.count()).where(FRAMES.c.name == IMAGES.c.name)
        first = sql.exists().where(GOPS.c.name == IMAGES.c.name, GOPS.c.first == IMAGES.c.start)
        lacking = frames.scalar_subquery() != IMAGES.c.frames - IMAGES.c.start
        with self._transaction() as connection:
            return sorted(connection.scalars(sql.select(IMAGES.c.name).where(lacking | ~first)))

    def digest_at(self, name: str, time: int) -> bytes | None:
        return next(iter(self._digests(name, FRAMES.c.time == time)), None)

    def digests_from(self, name: str, number: int) -> list[bytes]:
        return self._digests(name, FRAMES.c.number >= number)

    def times(self, name: str) -> dict[int, int]:
        """Return the time of each of a name's frames that has one, by the frame's number."""
        query = sql.select(FRAMES.c.number, FRAMES.c.time).where(
            FRAMES.c.name == name, FRAMES.c.time.is_not(None)
        )
        with self._transaction() as connection:
            return {row.number: row.time for row in connection.execute(query)}

    def count_after(self, name: str, time: datetime) -> int:
        later = FRAMES.c.name == name, FRAMES.c.time > milliseconds(time)
        with self._transaction() as connection:
            return connection.scalar(sql.select(sql.func.count()).where(*later)) or 0

    def is_retired(self, name: str, lineage: bytes) -> bool:
        with self._transaction() as connection:
            return _is_retired(connection, name, lineage)

    def put(self, entry: Entry, gops: list[GopRow], frames: list[FrameRow]) -> bool:
        """Store rows, which replace the name's own from their first frame on, or follow them.

        Returns whether the name was there before.
        """
        start, name = gops[0].first, {"name": entry.name}
        numbered = [row._asdict() | name | {"number": n} for n, row in enumerate(frames, start)]
        with self._transaction() as connection:
            _retire(connection, entry.name, unless=entry.lineage if start else None)
            existed = _delete(connection, entry.name, (IMAGES,))
            for number in (GOPS.c.first, FRAMES.c.number):
                table = number.table
                connection.execute(
                    table.delete().where(table.c.name == entry.name, number >= start)
                )
            connection.execute(IMAGES.insert().values(entry._asdict()))
            connection.execute(GOPS.insert(), [row._asdict() | name for row in gops])
            connection.execute(FRAMES.insert(), numbered)
        return existed

    def trim(self, name: str, cut: Cut) -> None:
        frames, gops = FRAMES.c.name == name, GOPS.c.name == name
        first = sql.select(FRAMES.c.time).where(frames, FRAMES.c.number == cut.start)
        entry = IMAGES.update().where(IMAGES.c.name == name)
        with self._transaction() as connection:
            connection.execute(entry.values(start=cut.start, first=first.scalar_subquery()))
            connection.execute(FRAMES.delete().where(frames, FRAMES.c.number < cut.start))
            connection.execute(GOPS.delete().where(gops, GOPS.c.first < cut.stored))

    def delete(self, name: str) -> bool:
        """Delete a name, and return whether it existed."""
        with self._transaction() as connection:
            _retire(connection, name)
            return _delete(connection, name, _TABLES)

    def _digests(self, name: str, condition: sql.ColumnElement[bool]) -> list[bytes]:
        query = sql.select(FRAMES.c.digest).where(FRAMES.c.name == name, condition)
        with self._transaction() as connection:
            return list(connection.scalars(query.order_by(FRAMES.c.number)))


def _is_retired(connection: sql.Connection, name: str, lineage: bytes) -> bool:
    query = RETIRED.select().where(RETIRED.c.name == name, RETIRED.c.lineage == lineage)
    return connection.execute(query).first() is not None


def _retire(connection: sql.Connection, name: str, unless: bytes | None = None) -> None:
    """Record that the name's lineage may not grow again.

    A series that never grew needs no record. Its lineage is the start of its identity, and so names
    only one content.
    """
    row = connection.execute(IMAGES.select().where(IMAGES.c.name == name)).first()
    if not row or row.lineage == unless or row.identity.startswith(row.lineage):
        return
    if not _is_retired(connection, name, row.lineage):
        connection.execute(RETIRED.insert().values(name=name, lineage=row.lineage))


def _delete(connection: sql.Connection, name: str, tables: tuple[sql.Table, ...]) -> bool:
    deleted = [connection.execute(table.delete().where(table.c.name == name)) for table in tables]
    return any(result.rowcount for result in deleted)

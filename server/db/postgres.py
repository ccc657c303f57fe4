"""The catalog in PostgreSQL, whose advisory locks take the place of lock files."""

import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import sqlalchemy as sql

from skydrip.imaging.errors import InputError

from ..errors import UnavailableError, needs_cluster
from .database import Database

LOCK_SECONDS = 600  # A writer waits this long for another, which may be a backup.
_RETRY_SECONDS = 0.02

# Both ends notice within half a minute that the other has vanished, and its locks are then free.
_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "25000",
    "options": "-c tcp_keepalives_idle=10 -c tcp_keepalives_interval=5 -c tcp_keepalives_count=3",
}


class Postgres(Database):
    def __init__(self, text: str) -> None:
        try:
            url = sql.make_url(text)
        except (sql.exc.ArgumentError, ValueError):
            url = sql.URL.create("unknown")
        if url.get_backend_name() not in ("postgresql", "postgres"):
            raise InputError(
                "SKYDRIP_DATABASE cannot be used; write it as postgresql://USER:PASSWORD@HOST/NAME"
            )
        url = url.set(drivername="postgresql+psycopg", query=_DEFAULTS | dict(url.query))
        try:
            from .postgres_connections import Connection
        except ImportError as error:
            raise needs_cluster("SKYDRIP_DATABASE") from error
        self.engine = sql.create_engine(url, pool_pre_ping=True, hide_parameters=True)
        sql.event.listen(
            self.engine, "do_connect", lambda _, __, args, keys: Connection.connect(*args, **keys)
        )
        self._turn = threading.Lock()  # It keeps waiting writers from using up the connections.
        self._writer = threading.local()

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        deadline = time.monotonic() + LOCK_SECONDS
        with self._turn, self._session() as connection:
            # A statement that waited for the lock could not be told from a frozen database.
            while not _try_lock(connection, "write"):
                if time.monotonic() > deadline:
                    raise self._failure(f"another writer has kept its lock for {LOCK_SECONDS} s")
                time.sleep(_RETRY_SECONDS)
            self._writer.connection = connection
            try:
                yield
            finally:
                del self._writer.connection

    @contextmanager
    def transaction(self) -> Iterator[sql.Connection]:
        """Begin a transaction.

        A writer uses the connection that holds the lock, so it cannot commit once the lock is lost.
        """
        if (connection := getattr(self._writer, "connection", None)) is None:
            with super().transaction() as connection:
                yield connection
        elif connection.invalidated:
            raise self._failure("the connection was lost")
        else:
            with self._reporting(), connection.begin():
                yield connection

    @contextmanager
    def leadership(self, job: str) -> Iterator[Callable[[], bool]]:
        with self._session() as connection:
            won = _try_lock(connection, job)

            def is_leader() -> bool:
                if won and not connection.invalidated:
                    with suppress(sql.exc.DBAPIError), connection.begin():
                        return bool(connection.scalar(sql.select(1)))
                return False

            yield is_leader

    @contextmanager
    def _session(self) -> Iterator[sql.Connection]:
        """Yield a connection whose locks are freed afterwards."""
        with self._reporting(), self.engine.connect() as connection:
            try:
                yield connection
            finally:
                try:
                    if not connection.invalidated:
                        with connection.begin():
                            connection.execute(sql.select(sql.func.pg_advisory_unlock_all()))
                except sql.exc.DBAPIError:
                    connection.invalidate()

    def _failure(self, cause: object) -> UnavailableError:
        # Any client may read this. The cause names hosts and users, so it is only for the log.
        return UnavailableError(
            "the server's database cannot be used; try again later, or check SKYDRIP_DATABASE"
        )


def _try_lock(connection: sql.Connection, job: str) -> bool:
    key = sql.literal(zlib.crc32(f"skydrip {job}".encode()), sql.BigInteger)
    with connection.begin():
        return bool(connection.scalar(sql.select(sql.func.pg_try_advisory_lock(key))))

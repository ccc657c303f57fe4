"""The database under the catalog: SQLite in the data folder, or a PostgreSQL that machines share.

Anyone may read at any time. A writer changes names or packs only inside `exclusive`.
"""

import sqlite3
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

import sqlalchemy as sql
from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from filelock import FileLock, Timeout

from ..errors import StoredVersionError, UnavailableError, using_folder

SQLITE_FILE = "catalog.sqlite"
BUSY_SECONDS = 30  # A connection waits this long for another process's commit.

_migrating = threading.Lock()  # Alembic keeps the running migration in module globals.


class Database(ABC):
    engine: sql.Engine

    @abstractmethod
    def exclusive(self) -> AbstractContextManager[None]:
        """Keep every other writer out, in this process or another."""

    @abstractmethod
    def leadership(self, job: str) -> AbstractContextManager[Callable[[], bool]]:
        """Try to become the one process that does a job. Yields a test of whether it still is."""

    @abstractmethod
    def _failure(self, cause: object) -> UnavailableError: ...

    @contextmanager
    def transaction(self) -> Iterator[sql.Connection]:
        with self._reporting(), self.engine.begin() as connection:
            yield connection

    def ping(self) -> None:
        with self.transaction() as connection:
            connection.execute(sql.text("SELECT version_num FROM alembic_version")).all()

    def migrate(self, revision: str = "head") -> None:
        """Bring the tables up to date, or refuse those of a later release."""
        config = Config()
        scripts = Path(__file__).with_name("migrations")
        config.set_main_option("script_location", str(scripts).replace("%", "%%"))
        known = {script.revision for script in ScriptDirectory(scripts).walk_revisions()}
        with _migrating, self.transaction() as connection:
            if not known.issuperset(MigrationContext.configure(connection).get_current_heads()):
                raise StoredVersionError(
                    "the catalog was written by a newer Skydrip; "
                    "upgrade this one, or choose another folder with --data"
                )
            config.attributes["connection"] = connection
            command.upgrade(config, revision)

    def faults(self) -> list[str]:
        """List what the engine finds wrong with its own files, if it can be asked."""
        return []

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except sql.exc.DBAPIError as error:
            raise self._failure(error.orig) from error.orig
        except sql.exc.TimeoutError as error:
            raise self._failure("all connections are busy") from error


class Sqlite(Database):
    def __init__(self, path: Path) -> None:
        self._folder = path.parent
        self.engine = sql.create_engine(
            sql.URL.create("sqlite", database=str(path)), connect_args={"timeout": BUSY_SECONDS}
        )
        # Left alone, sqlite3 commits each schema change at once, and a kill splits a migration.
        sql.event.listen(self.engine, "connect", _leave_transactions_to_us)
        sql.event.listen(self.engine, "connect", _make_commits_durable)
        sql.event.listen(self.engine, "begin", _begin)

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        with using_folder(), FileLock(self._folder / "write.lock"):
            yield

    @contextmanager
    def leadership(self, job: str) -> Iterator[Callable[[], bool]]:
        lock = FileLock(self._folder / f"{job}.lock", timeout=0, thread_local=False)
        with using_folder(), suppress(Timeout):
            lock.acquire()
        try:
            yield lambda: lock.is_locked
        finally:
            lock.release()

    def faults(self) -> list[str]:
        with self.transaction() as connection:
            lines = connection.exec_driver_sql("PRAGMA integrity_check").scalars()
            return [line for line in lines if line != "ok"]

    def _failure(self, cause: object) -> UnavailableError:
        return UnavailableError(
            f"the server's catalog cannot be used ({cause}); "
            "check the data folder's permissions and free space, or restore it from a backup"
        )


def _leave_transactions_to_us(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None


def _make_commits_durable(connection: sqlite3.Connection, _record: object) -> None:
    # A commit is the unlinking of the journal, and only this setting syncs the folder after that.
    connection.execute("PRAGMA synchronous = EXTRA")
    connection.execute("PRAGMA fullfsync = ON")  # On macOS, fsync stops at the drive's cache.


def _begin(connection: sql.Connection) -> None:
    connection.exec_driver_sql("BEGIN")

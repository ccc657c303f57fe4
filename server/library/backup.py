"""Backup and restore. A backup is a data folder, whichever database and store it is of."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from skydrip.imaging.errors import InputError

from ..db.catalog import Catalog
from ..db.database import SQLITE_FILE, Database, Sqlite
from ..db.tables import FEED_FILES, FEEDS, FRAMES, GOPS, IMAGES, RETIRED, TOKENS, USAGE
from ..errors import MissingError, StoredDamageError, using_folder
from ..store.objects import Folder
from ..store.packs import Store
from ..store.storage import PACKS, Storage
from .audit import copy_pack, fault_of

MARK = "backup-of"  # This file holds the id of the catalog that the folder is a backup of.
_TABLES = IMAGES, GOPS, FRAMES, RETIRED, TOKENS, USAGE, FEEDS, FEED_FILES

Rows = dict[str, list[dict[str, Any]]]  # The key is the table's name.


class Copied(NamedTuple):
    names: int
    packs: int  # This counts only those that the target did not have whole already.
    faults: list[str]


def back_up(source: Storage, folder: Path) -> Copied:
    """Bring a backup to the source's state of one moment. If cut short, the last one stands."""
    _mark_as_backup(folder, source.catalog.id())
    with closing(Storage(folder)) as target, target.writing():
        copier = _Copier(source.store, target)
        # Most of the copying comes first, so that uploads wait only for what is new since.
        for identity in source.catalog.identities():
            copier.copy(identity)
        with source.writing():
            rows = _dump(source.database)
            for identity in source.catalog.identities() - copier.whole:
                copier.copy(identity)
        return copier.finish(rows)


def restore(folder: Path, target: Storage) -> Copied:
    """Fill a target that has no pictures, and replace its tokens. The backup is only read."""
    spares = store_of_backup(folder)
    with _database_of_backup(folder) as database, target.writing():
        if target.catalog.entries():
            raise InputError(
                "the server has pictures already; restore into a new data folder or database, "
                "or mend its packs with `skydrip check --mend-from`"
            )
        if faults := database.faults():
            raise StoredDamageError(f"the backup's catalog is damaged ({faults[0]}); use another")
        copier = _Copier(spares, target)
        for identity in Catalog(database).identities():
            copier.copy(identity)
        return copier.finish(_dump(database))


def store_of_backup(folder: Path) -> Store:
    if not ((folder / SQLITE_FILE).is_file() and (folder / PACKS).is_dir()):
        raise InputError(f"{folder} is not a backup; name a folder that `skydrip backup` wrote")
    return Store(Folder(folder / PACKS), 0)


class _Copier:
    def __init__(self, source: Store, target: Storage) -> None:
        self.whole: set[bytes] = set()
        self._source, self._target = source, target
        self._faults: dict[bytes, str] = {}
        self._copied = 0

    def copy(self, identity: bytes) -> None:
        """Copy a pack.

        A whole copy is never overwritten, so damage does not spread to the backup.
        """
        if fault := fault_of(self._target.store, identity):
            with suppress(MissingError):
                copy_pack(identity, self._source, self._target)
            fault = fault_of(self._target.store, identity)
            self._copied += not fault
        if fault:
            self._faults[identity] = fault
        else:
            self.whole.add(identity)

    def finish(self, rows: Rows) -> Copied:
        with self._target.database.transaction() as connection:
            for table in _TABLES:
                connection.execute(table.delete())
                if rows[table.name]:
                    connection.execute(table.insert(), rows[table.name])
        self._target.sweep()
        faults = [
            f"{', '.join(names)}: {fault}"
            for identity, fault in self._faults.items()
            if identity not in self.whole and (names := self._target.catalog.names_of(identity))
        ]
        return Copied(len(rows[IMAGES.name]), self._copied, sorted(faults))


def _dump(database: Database) -> Rows:
    """Read all rows. They are by the columns' keys, which inserts take, not their stored names."""
    with database.transaction() as connection:
        return {
            table.name: [
                dict(zip(table.c.keys(), row, strict=True))
                for row in connection.execute(table.select())
            ]
            for table in _TABLES
        }


def _mark_as_backup(folder: Path, catalog_id: str) -> None:
    """Mark an empty folder as this catalog's backup, and refuse any other folder.

    So neither a live data folder nor the backup of a lost server is overwritten.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if {path.name for path in folder.iterdir()} <= {"lost+found"}:
            (folder / MARK).write_text(catalog_id)
        if (folder / MARK).exists() and (folder / MARK).read_text("latin-1") == catalog_id:
            return
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}); name another") from error
    raise InputError(f"{folder} holds something other than this server's backup; name a new folder")


@contextmanager
def _database_of_backup(folder: Path) -> Iterator[Database]:
    """Yield a copy of a backup's database, brought up to this release's tables."""
    with using_folder(), tempfile.TemporaryDirectory() as scratch:
        for path in folder.glob(f"{SQLITE_FILE}*"):  # This takes any journal that a kill has left.
            shutil.copyfile(path, Path(scratch) / path.name)
        with closing(Sqlite(Path(scratch) / SQLITE_FILE)) as database:
            database.migrate()
            yield database

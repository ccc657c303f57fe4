"""The catalog and the store, kept in step.

A pack is stored before a name points to it and deleted after the last name has left it, all under
one lock that other processes respect. So a kill leaves at worst a pack without a name.
"""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

from skydrip.imaging.errors import InputError

from ..db.catalog import Catalog
from ..db.database import SQLITE_FILE, Database, Sqlite
from ..db.postgres import Postgres
from ..durability import make_folder
from ..errors import StoredDamageError, UnavailableError, cause_of, using_folder
from ..settings import Settings, folder_settings
from .objects import Bucket, Folder
from .packs import Store
from .scratch import Scratch

PACKS = "packs"

log = logging.getLogger(__name__)


class Storage:
    def __init__(self, source: Settings | Path) -> None:
        self.settings = settings = folder_settings(source) if isinstance(source, Path) else source
        self.folder = settings.data.absolute()
        with using_folder():
            make_folder(self.folder)
        objects = Bucket(settings) if settings.store else Folder(self.folder / PACKS)
        self.store = Store(objects, settings.cache_bytes)
        self.database: Database = (
            Postgres(settings.database.get_secret_value())
            if settings.database
            else Sqlite(self.folder / SQLITE_FILE)
        )
        self.catalog = Catalog(self.database)
        try:
            with self.writing(), using_folder():
                self.database.migrate()
                self._take_ownership()
                self.scratch = Scratch(self.folder / "incoming")
        except BaseException as error:
            self.database.close()
            if isinstance(error, UnavailableError) and (settings.database or settings.store):
                # Only the operator sees a failure to start, so this one may name hosts.
                raise UnavailableError(
                    str(error).replace(";", f" ({cause_of(error)});", 1)
                ) from error
            raise

    def writing(self) -> AbstractContextManager[None]:
        """Keep every other writer out, in this process or another."""
        return self.database.exclusive()

    @contextmanager
    def freeing(self, identities: set[bytes]) -> Iterator[None]:
        """Afterwards, delete those of these packs that have no name. Use it inside `writing`."""
        try:
            yield
        finally:
            try:
                self._delete_unnamed(identities)
                self.store.objects.delete_unfinished()
            except UnavailableError as error:  # The change stands, and `sweep` will get them.
                log.warning("unused packs are left for later: %s", error)

    def sweep(self) -> int:
        """Free what no name and no living process uses, and return how many packs that was.

        Call it inside `writing`.
        """
        self._take_ownership()
        self.store.objects.delete_unfinished()
        with using_folder():
            self.scratch.sweep()
        return self._delete_unnamed(self.store.identities() - self.catalog.identities())

    def close(self) -> None:
        self.scratch.close()
        self.database.close()

    @contextmanager
    def closing_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.close()
            raise

    def _delete_unnamed(self, identities: set[bytes]) -> int:
        count = 0
        for identity in identities:
            if not self.catalog.names_of(identity):  # This also fails if the lock has been lost.
                self.store.delete(identity)
                count += 1
        return count

    def _take_ownership(self) -> None:
        """Mark the store as this catalog's, unless it has packs that the catalog does not know.

        To a new catalog, or to another server's, every pack would look like a leftover.
        """
        if (owner := self.store.owner()) == (own := self.catalog.id()):
            return
        # Some stores make a bucket at its first write, and cannot list it before.
        if owner is None:
            self.store.give_to("nobody")
        if self.store.identities() - self.catalog.identities():
            raise StoredDamageError(
                f"the catalog is new or another server's, and does not know the pictures in "
                f"{self.store.objects.place}; name the right one, restore it from a backup, "
                "or remove those pictures to start afresh"
            )
        self.store.give_to(own)


def opened(settings: Settings, create: bool = False) -> closing[Storage]:
    """Open the storage for a command, which must not take a mistyped folder for an empty server."""
    if not (create or settings.database or (settings.data / SQLITE_FILE).exists()):
        raise InputError(f"{settings.data} holds no server's data; name the folder with --data")
    return closing(Storage(settings))

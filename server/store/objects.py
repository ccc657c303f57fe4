"""Objects by key, in a folder or an S3 bucket. A `put` is whole or absent."""

import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import timedelta
from pathlib import Path

from obstore.exceptions import BaseError, GenericError
from obstore.store import LocalStore, S3Store

from skydrip.imaging.errors import InputError

from ..durability import make_folder, sync_file, sync_folder
from ..errors import UnavailableError, using_folder
from ..settings import Settings

PARTS_IN_FLIGHT = 2  # Each part takes 5 MB while a file is copied in.

_PIECE = 8 << 20
# obstore uses such a name until it has all of a file.
_UNFINISHED = re.compile(r"([0-9a-f]{16}\.pack|owner)#\d+")
_BUCKET = re.compile(r"s3://([a-z0-9][a-z0-9.-]+)(?:/(.*))?")


class AbsentError(Exception):
    """No object has that key."""


class Objects:
    """An object store. Any failure but an absent key is an `UnavailableError`."""

    place: str  # Messages to the operator name the store by this.
    _store: LocalStore | S3Store

    def read(self, key: str, offset: int, size: int) -> bytes:
        """Read a range. It gives fewer bytes than `size`, or none, if the object ends."""
        with self._reading():
            try:
                return bytes(self._store.get_range(key, start=offset, length=size))
            except (OverflowError, ValueError):
                return b""
            except GenericError:
                if offset < self._store.head(key)["size"]:
                    raise
                return b""

    def download(self, key: str, path: Path) -> None:
        """Copy an object to a file by ranges, so that no timeout need cover all of a large one."""
        with using_folder(), path.open("wb") as file:
            while file.write(self.read(key, file.tell(), _PIECE)) == _PIECE:
                pass

    def put(self, key: str, content: Path | bytes) -> None:
        with self._using():
            self._store.put(key, content, max_concurrency=PARTS_IN_FLIGHT)

    def sizes(self, prefix: str | None = None) -> dict[str, int]:
        with self._using():
            return {item["path"]: item["size"] for item in self._store.list(prefix).collect()}

    def delete(self, key: str) -> None:
        with self._using(), suppress(FileNotFoundError):
            self._store.delete(key)

    def delete_unfinished(self) -> None:
        """Remove what a killed `put` left. In a bucket, that is a lifecycle rule's job."""

    def _using(self) -> AbstractContextManager[None]:
        return using_folder(BaseError)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with self._using():
            try:
                yield
            except FileNotFoundError as error:
                raise AbsentError from error


class Folder(Objects):
    def __init__(self, folder: Path) -> None:
        self.place, self._folder = str(folder), folder
        with self._using():
            make_folder(folder)
            self._store = LocalStore(folder)

    def read(self, key: str, offset: int, size: int) -> bytes:
        """Read the file directly, since obstore's own thread would cost more than the read."""
        with self._reading(), (self._folder / key).open("rb") as file:
            if (size := min(size, os.fstat(file.fileno()).st_size - offset)) <= 0:
                return b""
            file.seek(offset)
            return file.read(size)

    def put(self, key: str, content: Path | bytes) -> None:
        super().put(key, content)
        # obstore does not sync, and after a power cut the catalog must not name an empty file.
        path = self._folder / key
        with using_folder():
            sync_file(path)
            for folder in Path(key).parents:  # The key's own folder may be new too.
                sync_folder(self._folder / folder)

    def delete_unfinished(self) -> None:
        with using_folder():
            for path in self._folder.iterdir():
                if _UNFINISHED.fullmatch(path.name):
                    path.unlink()


class Bucket(Objects):
    def __init__(self, settings: Settings) -> None:
        self.place, endpoint = settings.store or "", settings.s3_endpoint
        if not (named := _BUCKET.fullmatch(self.place)):
            raise InputError("SKYDRIP_STORE cannot be used; write it as s3://BUCKET/PREFIX")
        # Without keys, obstore would go looking for some at a cloud's metadata address.
        if not (settings.s3_key and settings.s3_secret):
            raise InputError("SKYDRIP_STORE needs keys; set SKYDRIP_S3_KEY and SKYDRIP_S3_SECRET")
        if endpoint and not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./-]*)?", endpoint, re.ASCII):
            raise InputError("SKYDRIP_S3_ENDPOINT cannot be used; write it as https://HOST:PORT")
        with self._using():
            self._store = S3Store(
                named[1],
                prefix=(named[2] or "").strip("/") or None,
                access_key_id=settings.s3_key,
                secret_access_key=settings.s3_secret.get_secret_value(),
                region=settings.s3_region,
                config={"endpoint": endpoint} if endpoint else {},
                client_options={"allow_http": True, "connect_timeout": "3s", "timeout": "30s"},
                # Clients try again themselves, and meanwhile hold no thread here.
                retry_config={"max_retries": 2, "retry_timeout": timedelta(seconds=5)},
            )

    @contextmanager
    def _using(self) -> Iterator[None]:
        try:
            yield
        except (OSError, BaseError) as error:
            raise UnavailableError(
                "the server's store cannot be used; "
                "try again later, or check SKYDRIP_STORE, its endpoint and its keys"
            ) from error

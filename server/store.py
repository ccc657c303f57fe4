"""Packs in an object store, each under its picture's identity."""

import os
import re
import threading
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from numpy.typing import NDArray
from obstore.exceptions import GenericError
from obstore.store import LocalStore

from .cache import Cache
from .errors import MissingError, using_folder
from .pack import damaged
from .picture import StoredPicture

INDEX_CACHE_BYTES = 32 << 20  # For pictures that nobody is reading. The largest takes a few MB.
PARTS_IN_FLIGHT = 2  # Of 5 MB each, while a pack is copied in.

_KEY = re.compile(r"([0-9a-f]{16})\.pack")
_UNFINISHED = re.compile(_KEY.pattern + r"#\d+")  # What obstore calls a file until it is whole.


class Store:
    """Anyone may read at any time. The caller lets only one writer in at once."""

    def __init__(self, folder: Path, cache_bytes: int) -> None:
        self.chunks: Cache[NDArray[Any]] = Cache(cache_bytes)
        self._folder = folder
        self._objects = LocalStore(folder, mkdir=True)
        self._recent: Cache[StoredPicture] = Cache(INDEX_CACHE_BYTES)
        self._in_use: WeakValueDictionary[bytes, StoredPicture] = WeakValueDictionary()
        self._opening = threading.Lock()

    def open(self, identity: bytes) -> StoredPicture:
        load = partial(self._load, identity)
        picture = self._recent.get(identity, load)
        if picture.failed:  # It may have been stored anew since, with its chunks in other places.
            self._recent.discard(identity)
            picture = self._recent.get(identity, load)
        return picture

    def put(self, identity: bytes, pack: Path) -> None:
        """Store a pack, whole or not at all. It replaces an earlier copy, which may be damaged."""
        self._objects.put(_key(identity), pack, max_concurrency=PARTS_IN_FLIGHT)
        # obstore does not sync, and after a power cut the catalog must not name a hollow file.
        with (self._folder / _key(identity)).open("rb+") as file:
            os.fsync(file.fileno())

    def identities(self) -> set[bytes]:
        keys = (_KEY.fullmatch(item["path"]) for item in self._objects.list().collect())
        return {bytes.fromhex(key[1]) for key in keys if key}

    def delete(self, identity: bytes) -> None:
        self._recent.discard(identity)
        self._objects.delete(_key(identity))

    def delete_unfinished(self) -> None:
        """Remove what a killed `put` left, which obstore does not list."""
        for path in self._folder.iterdir():
            if _UNFINISHED.fullmatch(path.name):
                path.unlink()

    def _load(self, identity: bytes) -> StoredPicture:
        with self._opening:
            picture = self._in_use.get(identity)
            if picture is None or picture.failed:
                picture = StoredPicture(identity, partial(self._fetch, identity), self.chunks)
                self._in_use[identity] = picture
            return picture

    def _fetch(self, identity: bytes, offset: int, size: int) -> bytes:
        with using_folder():
            try:
                return bytes(self._objects.get_range(_key(identity), start=offset, length=size))
            except FileNotFoundError as error:
                raise MissingError(
                    f"picture {identity.hex()} was replaced, deleted or lost on the server; "
                    "ask for it again, and upload it again if that fails"
                ) from error
            except (GenericError, OverflowError, ValueError) as error:
                raise damaged(identity, "a part of it cannot be read") from error


def _key(identity: bytes) -> str:
    return f"{identity.hex()}.pack"

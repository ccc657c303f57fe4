"""Packs in an object store, each under its picture's identity."""

import re
import threading
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from numpy.typing import NDArray

from ..errors import MissingError
from ..lru import Cache
from . import pack
from .objects import AbsentError, Objects
from .picture import StoredPicture

# This caches the indexes of pictures that nobody is reading. The largest takes a few MB.
INDEX_CACHE_BYTES = 32 << 20

_KEY = re.compile(r"([0-9a-f]{16})\.pack")
_OWNER = "owner"


class Store:
    """The packs. Anyone may read at any time. The caller must let in only one writer at once."""

    def __init__(self, objects: Objects, cache_bytes: int) -> None:
        self.chunks: Cache[NDArray[Any]] = Cache(cache_bytes)
        self.objects = objects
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

    def fetch(self, identity: bytes, offset: int, size: int) -> bytes:
        try:
            return self.objects.read(_key(identity), offset, size)
        except AbsentError:
            raise _missing(identity) from None

    def verify(self, identity: bytes) -> int:
        """Read all of a pack past the caches, and raise if it is damaged. Returns its bytes."""
        return pack.verify(identity, partial(self.fetch, identity))

    def download(self, identity: bytes, path: Path) -> None:
        try:
            self.objects.download(_key(identity), path)
        except AbsentError:
            raise _missing(identity) from None

    def put(self, identity: bytes, path: Path) -> None:
        """Store a pack, whole or not at all. It replaces an earlier copy, which may be damaged."""
        self.objects.put(_key(identity), path)

    def identities(self) -> set[bytes]:
        return {bytes.fromhex(key[1]) for key in map(_KEY.fullmatch, self.objects.sizes()) if key}

    def delete(self, identity: bytes) -> None:
        self._recent.discard(identity)
        self.objects.delete(_key(identity))

    def owner(self) -> str | None:
        """Return the id of the catalog that names these packs."""
        try:
            return self.objects.read(_OWNER, 0, 100).decode("latin-1")
        except AbsentError:
            return None

    def give_to(self, catalog_id: str) -> None:
        self.objects.put(_OWNER, catalog_id.encode())

    def _load(self, identity: bytes) -> StoredPicture:
        with self._opening:
            picture = self._in_use.get(identity)
            if picture is None or picture.failed:
                picture = StoredPicture(identity, partial(self.fetch, identity), self.chunks)
                self._in_use[identity] = picture
            return picture


def _key(identity: bytes) -> str:
    return f"{identity.hex()}.pack"


def _missing(identity: bytes) -> MissingError:
    return MissingError(
        f"picture {identity.hex()} was replaced, deleted or lost on the server; "
        "ask for it again, and upload it again if that fails"
    )

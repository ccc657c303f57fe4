"""The cache folder: a journal for each picture, and notes of which picture a name stood for."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path

from filelock import FileLock, Timeout
from platformdirs import user_cache_path

from skydrip.codec.errors import InputError
from skydrip.codec.header import Header
from skydrip.codec.quadtree import IDENTITY_SIZE
from skydrip.protocol.receiver import Event, Known

from .address import Address
from .journal import Journal


def default_folder() -> Path:
    return user_cache_path("skydrip", False)


class Cache:
    """What is held of the picture at one address. One process at a time may use a picture."""

    def __init__(self, folder: Path, address: Address, notify: Callable[[str], None]) -> None:
        self.known: Known | None = None
        self._folder = folder
        self._notify = notify
        self._journal: Journal | None = None
        self._resources = contextlib.ExitStack()
        # The same server is often reached by another address, so the bare name is a fair guess.
        # A wrong one costs little: the server checks the identity.
        self._notes = [
            folder / "names" / hashlib.sha256(key.encode()).hexdigest()[:32]
            for key in (address.url, address.name)
        ]
        with self._on_disk():
            (folder / "names").mkdir(parents=True, exist_ok=True)
            guesses = (note.read_bytes() for note in self._notes if note.exists())
            if identity := next((one for one in guesses if len(one) == IDENTITY_SIZE), None):
                held = self._open(identity).held
                self.known = Known(identity, held) if held else None

    def meet(self, identity: bytes, header: Header) -> Known:
        """Turn to the picture that the server says the name stands for."""
        if self.known and self.known.identity != identity:
            self._notify("The server has a different picture under this name now; fetching that")
        with self._on_disk():
            self.known = Known(identity, self._open(identity).begin(header))
            for note in self._notes:
                note.write_bytes(identity)
        return self.known

    def note(self, event: Event) -> None:
        if self._journal:
            with self._on_disk():
                self._journal.note(event)

    def sync(self) -> None:
        if self._journal:
            with self._on_disk():
                self._journal.sync()

    def close(self) -> None:
        self._journal = None
        self._resources.close()

    def _open(self, identity: bytes) -> Journal:
        self.close()
        path = self._folder / f"{identity.hex()}.journal"
        lock = FileLock(path.with_suffix(".lock"), thread_local=False)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            self._notify("Another Skydrip is fetching this picture into the same cache; waiting")
            lock.acquire()
        self._resources.callback(lock.release)
        self._journal = Journal(path, identity, self._notify)
        self._resources.callback(self._journal.close)
        return self._journal

    @contextlib.contextmanager
    def _on_disk(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise InputError(
                    f"the cache {self._folder} cannot be used ({error.strerror or error}); "
                    "free some space or choose another folder"
                ) from error
            raise

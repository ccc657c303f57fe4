"""Room for uploads under way, which is reclaimed even if the process is killed."""

import contextlib
import re
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from filelock import BaseFileLock, FileLock

_OWN_FOLDER = re.compile(r"server-[0-9a-f]{16}")


class Scratch:
    """A folder whose owner holds a lock in it. The system frees the lock when the owner dies.

    Create it and sweep under the data folder's write lock, or a new folder could be swept away.
    """

    def __init__(self, parent: Path) -> None:
        self._folder = parent / f"server-{secrets.token_hex(8)}"
        self._folder.mkdir(parents=True)
        self._lock = _lock_of(self._folder)
        self._lock.acquire()

    @contextlib.contextmanager
    def file(self) -> Iterator[Path]:
        """Yield a new path, whose file is deleted afterwards."""
        path = self._folder / secrets.token_hex(8)
        try:
            yield path
        finally:
            with contextlib.suppress(OSError):
                path.unlink()

    def file_until(self, cleanup: contextlib.ExitStack) -> Path:
        return cleanup.enter_context(self.file())

    def sweep(self) -> None:
        """Remove the folders that have no owner."""
        for folder in self._folder.parent.iterdir():
            if _OWN_FOLDER.fullmatch(folder.name) and not _has_owner(folder):
                shutil.rmtree(folder, ignore_errors=True)

    def close(self) -> None:
        self._lock.release()
        shutil.rmtree(self._folder, ignore_errors=True)


def _lock_of(folder: Path) -> BaseFileLock:
    return FileLock(folder / "owner.lock", timeout=0, thread_local=False)


def _has_owner(folder: Path) -> bool:
    try:
        with _lock_of(folder):
            return False
    except OSError:  # The lock is held, or the owner is removing the folder just now.
        return True

"""The cache's small files: each is replaced whole, and carries its kind, version and a check."""

import contextlib
import os
import secrets
import zlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from skydrip.codec.syntax.varint import Reader
from skydrip.imaging.errors import SkydripError

DRAFT_SUFFIX = ".draft"
_PATIENCE = 60  # Seconds. The folder is locked only while its name indexes are rewritten.


def replace_file(path: Path, data: bytes, durable: bool = False) -> None:
    """Replace a file atomically. A `durable` one is never empty after a power cut."""
    draft = path.with_name(secrets.token_hex(8) + DRAFT_SUFFIX)
    try:
        with draft.open("wb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")


def save_checked(path: Path, data: bytes, durable: bool = False) -> None:
    replace_file(path, data + checksum(data), durable)


def load_checked(path: Path, magic: bytes) -> Reader | None:
    """Read what follows `magic`. Return None if the file is missing, damaged or of another kind."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        return None
    if data.startswith(magic) and checksum(data[:-4]) == data[-4:]:
        return Reader(data[len(magic) : -4], "the cache")
    return None


@contextlib.contextmanager
def folder_locked(folder: Path) -> Iterator[None]:
    """Keep other processes from changing the name indexes or dropping a picture."""
    lock = FileLock(folder / "folder.lock")
    try:
        lock.acquire(timeout=_PATIENCE)
    except Timeout:
        raise SkydripError(
            f"another Skydrip has locked the cache {folder}; end it, or choose another folder"
        ) from None
    try:
        yield
    finally:
        lock.release()

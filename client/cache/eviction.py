"""Keeps the cache under its cap, by dropping the oldest frames and editions that are superseded.

The caller of each function must have locked the folder.
"""

import contextlib
import hashlib
import os
import re
import time
from collections import Counter
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from filelock import FileLock, Timeout

from skydrip.codec.coding.source import IDENTITY_SIZE
from skydrip.imaging.errors import InputError, VersionError

from .disk import DRAFT_SUFFIX, load_checked, save_checked
from .name_index import Contents
from .records import Head, peek

CAP_VARIABLE = "SKYDRIP_CLIENT_CACHE_BYTES"
USUAL_CAP = 250_000_000
AWAITED_DAYS = 90  # After this many days, a request by mail counts as lost.

_MAGIC = b"DRIPK\x01"  # It starts a list of pictures to keep, and ends in the version.
# Choosing what to drop reads the start of every journal. Dropping down to this share of the cap
# makes that rare.
_LOW_WATER = 0.9
_DAY = 86400
_SUFFIXES = (".prediction", ".snapshot", ".journal")
_PICTURE_FILE = re.compile(r"([0-9a-f]{16})(\.prediction|\.snapshot|\.journal)")
_DRAFT = re.compile("[0-9a-f]{16}" + re.escape(DRAFT_SUFFIX))
_INDEX = re.compile("[0-9a-f]{32}")


def cap_of_environment() -> int:
    text = os.environ.get(CAP_VARIABLE, "").strip() or str(USUAL_CAP)
    if not re.fullmatch("[0-9]{1,30}", text):
        raise InputError(f"{CAP_VARIABLE} is {text[:40]!r}; give a number of bytes, as {USUAL_CAP}")
    return int(text)


def note_inheritance(folder: Path) -> None:
    """List the pictures from before the cap. They are kept, as that release promised."""
    if _load_list(path := folder / "inherited") is None:
        save_checked(path, _MAGIC + b"".join(_survey(folder)[0]), durable=True)


def await_answer(folder: Path, identities: Iterable[bytes]) -> None:
    """Keep what a request by mail has stated. Answers may cross, so none of them ends the wait."""
    if data := b"".join(sorted(identities)):
        (folder / "awaited").mkdir(exist_ok=True)
        name = hashlib.sha256(data).hexdigest()[:32]
        save_checked(folder / "awaited" / name, _MAGIC + data, durable=True)


def evict(folder: Path, cap: int, in_use: Iterable[bytes]) -> None:
    note_inheritance(folder)
    sizes, written = _survey(folder)
    inherited, awaited = _load_list(folder / "inherited") or set(), _awaited(folder)
    for identity in inherited:
        del sizes[identity]
    if sizes.total() <= cap:
        return
    journals, indexes = _Journals(folder), _indexes(folder)
    kept: set[bytes] = set()
    newest = (each for contents in indexes.values() for each in journals.newest(contents))
    for identity in (*inherited, *awaited, *in_use, *newest, *filter(journals.is_foreign, sizes)):
        kept |= journals.chain(identity)
    room = _LOW_WATER * cap - sum(sizes[identity] for identity in kept)
    for identity in sorted(sizes, key=written.__getitem__, reverse=True):
        more = journals.chain(identity) - kept
        if (room := room - sum(sizes[each] for each in more)) < 0:
            break
        kept |= more
    dropped = set()
    # A GOP is dropped before those that predict it, so that a kill leaves none without them.
    for identity in sorted(sizes.keys() - kept, key=lambda each: -len(journals.chain(each))):
        if identity not in kept and _drop(folder, identity):
            dropped.add(identity)
        else:
            kept |= journals.chain(identity)
    for path, contents in indexes.items():
        if contents.forget(dropped):
            contents.save(path)


class _Journals:
    """Reads the first record of each journal once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._foreign: set[bytes] = set()
        self._head = cache(self._peek)

    def _peek(self, identity: bytes) -> Head | None:
        try:
            return peek(self._folder / f"{identity.hex()}.journal", identity)
        except VersionError:
            self._foreign.add(identity)
            return None

    def is_foreign(self, identity: bytes) -> bool:
        """Whether a later release wrote the journal."""
        return not self._head(identity) and identity in self._foreign

    def chain(self, identity: bytes) -> set[bytes]:
        """Return a picture and all that it is predicted from."""
        chain = {identity}
        while (
            (head := self._head(identity)) and head.reference and head.reference.before not in chain
        ):
            chain.add(identity := head.reference.before)
        return chain

    def newest(self, contents: Contents) -> set[bytes]:
        """Return the GOPs named since the series last changed, and the last that shows anything."""
        place, entries = contents.place, contents.entries.values()
        now = place.lineage, place.total
        newest = {copy for e in entries if (e.lineage, e.total) == now for copy in e.copies}
        for entry in sorted(entries, key=lambda e: (e.lineage == place.lineage, e.first))[::-1]:
            if any((head := self._head(copy)) and head.is_followed for copy in entry.copies):
                return newest | set(entry.copies)
        return newest


def _survey(folder: Path) -> tuple[Counter[bytes], dict[bytes, int]]:
    """Return each picture's bytes, and the time when it was last added to."""
    sizes: Counter[bytes] = Counter()
    written: dict[bytes, int] = {}
    with os.scandir(folder) as files:
        for file in files:
            with contextlib.suppress(FileNotFoundError):
                if match := _PICTURE_FILE.fullmatch(file.name):
                    identity, status = bytes.fromhex(match[1]), file.stat()
                    sizes[identity] += status.st_size
                    if match[2] == ".journal" or identity not in written:
                        written[identity] = status.st_mtime_ns
                elif _DRAFT.fullmatch(file.name) and time.time() - file.stat().st_mtime > _DAY:
                    Path(file).unlink()  # A killed process has left it.
    return sizes, written


def _indexes(folder: Path) -> dict[Path, Contents]:
    paths = (path for path in (folder / "names").iterdir() if _INDEX.fullmatch(path.name))
    return {path: contents for path in paths if (contents := Contents.load(path))}


def _load_list(path: Path) -> set[bytes] | None:
    if not (reader := load_checked(path, _MAGIC)):
        return None
    return {reader.take(IDENTITY_SIZE) for _ in range(reader.left // IDENTITY_SIZE)}


def _awaited(folder: Path) -> set[bytes]:
    awaited: set[bytes] = set()
    for path in folder.glob("awaited/*"):
        if time.time() - path.stat().st_mtime > AWAITED_DAYS * _DAY:
            path.unlink()
        else:
            awaited |= _load_list(path) or set()
    return awaited


def _drop(folder: Path, identity: bytes) -> bool:
    """Delete a picture's files, or return False if another process is adding to it."""
    lock = folder / f"{identity.hex()}.lock"
    try:
        with FileLock(lock, timeout=0):
            for suffix in _SUFFIXES:
                lock.with_suffix(suffix).unlink(missing_ok=True)
            with contextlib.suppress(OSError):  # Windows removes it on release.
                lock.unlink()
    except Timeout:
        return False
    return True

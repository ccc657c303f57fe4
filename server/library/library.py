"""Pictures by name: adding, finding, trimming and removing them."""

import asyncio
import contextlib
from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from skydrip.codec.coding.series import Series, SeriesGop
from skydrip.codec.ingest import Method
from skydrip.imaging.formats import ReadOptions
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.isolation.messages import Limits
from skydrip.imaging.raster import Scene

from ..db.catalog import check_name
from ..db.retention import cut_of
from ..db.tables import Entry
from ..errors import MissingError, NotFoundError, StoredDamageError, UnavailableError
from ..ingest.packing import LibraryCalls, PackRequest, PackResult, pack_clip, pack_files
from ..ingest.process import INGEST_PROCESS
from ..lru import ENTRY_OVERHEAD, Cache
from ..settings import Settings
from ..store.picture import StoredPicture
from ..store.storage import Storage
from .addition import Added, Addition, OvertakenError, Packer, check_unchanged
from .changes import Changes
from .misdated import Dating

POLL_SECONDS = 3.0  # Changes by other processes are found by polling this often.
SERIES_CACHE_BYTES = 32 << 20


class _Listed(NamedTuple):
    series: Series
    nbytes: int


class Library(Storage):
    """The server's pictures. Every method but the async one blocks, and any thread may call it."""

    def __init__(self, source: Settings | Path) -> None:
        super().__init__(source)
        self._closed = False
        self._changes = Changes()
        self._listed: Cache[_Listed] = Cache(SERIES_CACHE_BYTES)
        with self.closing_on_failure(), self.writing():
            self.sweep()

    def entries(self) -> list[Entry]:
        """List every entry, in order of name."""
        return self.catalog.entries()

    def entry(self, name: str) -> Entry:
        check_name(name)
        entry = self.catalog.find(name)
        if entry is None:
            raise _not_found(name)
        return entry

    def series(self, name: str) -> Series:
        """Return what the name stands for now. If that was asked before, this costs one query."""
        while True:
            entry = self.entry(name)
            with contextlib.suppress(OvertakenError):
                return self._series_of(entry)

    def open(self, name: str) -> StoredPicture:
        """Open the name's last GOP, which for a still is the whole picture."""
        try:
            return self.store.open(self.series(name).gops[-1].identity)
        except MissingError:
            # Most likely it was replaced between the two steps, which the lock rules out.
            with self.writing():
                return self.store.open(self.series(name).gops[-1].identity)

    async def wait_for_change(self, name: str, total: int, last_identity: bytes) -> None:
        """Return once the name is gone, or has another number of frames or another last GOP."""
        with self._changes.watching(name) as changed:
            polling = False
            with contextlib.suppress(NotFoundError):
                while True:
                    changed.clear()
                    self.check_open()
                    series = await asyncio.to_thread(self.series, name)
                    if (series.total, series.gops[-1].identity) != (total, last_identity):
                        break
                    polling = await self._changes.wait(name, changed, POLL_SECONDS)
            if polling:
                self._changes.announce(name)

    def add(
        self,
        name: str,
        content: Scene | Clip,
        *,
        method: Method = "auto",
        append: bool = False,
        progress: Callable[[float], None] = lambda share: None,
    ) -> Added:
        """Store frames under a name, all or none, in place of its own or after them.

        They can be opened on return.
        """
        clip = content if isinstance(content, Clip) else Clip(lambda: iter([Frame(content)]), 1)
        return self._add(name, partial(pack_clip, clip), method, append, progress)

    def add_files(
        self,
        name: str,
        files: dict[Path, str],  # Each path has a label for messages.
        options: ReadOptions,
        *,
        method: Method = "auto",
        append: bool = False,
        progress: Callable[[float], None] = lambda share: None,
        dating: Dating | None = None,
    ) -> Added:
        """Do as `add` does, with files that may be bad.

        Another process reads them, within limits.
        """
        limits = Limits(self.settings.max_ingest_seconds, self.settings.max_ingest_bytes)
        most_bytes = self.settings.max_upload_bytes  # It also limits what the files unpack to.
        files = {path.absolute(): label for path, label in files.items()}

        def packer(request: PackRequest, calls: LibraryCalls) -> PackResult:
            job = partial(pack_files, files, options, request, most_bytes=most_bytes)
            return INGEST_PROCESS.run(job, calls, limits)

        return self._add(name, packer, method, append, progress, dating)

    def trim(self, name: str, *, before: datetime | None = None, keep: int | None = None) -> int:
        """Drop frames that are older than `before`, or not among the last `keep`. Returns how many.

        Only whole GOPs are dropped, and never the last. A frame without a time is as old as its
        upload. The others keep their numbers. Up to 15 dropped GOPs stay on disk, unlisted, for as
        long as a client's copy of a kept frame can be a prediction from them.
        """
        with self.writing():
            entry = self.entry(name)
            cut = cut_of(self.catalog.gops(entry), entry.frames, before, keep)
            if cut.start <= entry.start:
                return 0
            with self.freeing(self.catalog.identities(name)):
                self.catalog.trim(name, cut)
        return cut.start - entry.start

    def remove(self, name: str) -> None:
        check_name(name)
        with self.writing(), self.freeing(self.catalog.identities(name)):
            if not self.catalog.delete(name):
                raise _not_found(name)
            self._changes.announce(name)

    def close(self) -> None:
        """Close the library. An `add` that is still running gives up at its next chunk."""
        self._closed = True
        self._changes.announce()
        super().close()

    def _series_of(self, entry: Entry) -> Series:
        def load() -> _Listed:
            if not (rows := self.catalog.gops(entry)):
                check_unchanged(self.catalog, entry.name, entry)
                raise StoredDamageError(f"the catalog has lost {entry.name}; upload it again")
            series = Series(
                tuple(SeriesGop(row.identity, row.first, row.run) for row in rows),
                entry.frames,
                entry.video,
                lambda index: self.store.open(rows[index].identity),
                lambda index: rows[index].prediction,
                entry.lineage,
                entry.start,
            )
            return _Listed(series, sum(len(row.prediction) + ENTRY_OVERHEAD for row in rows))

        key = entry.identity, entry.video, entry.lineage, entry.start
        return self._listed.get(key, load).series

    def check_open(self) -> None:
        if self._closed:
            raise UnavailableError("the server is stopping; upload again once it is back")

    def _add(
        self,
        name: str,
        packer: Packer,
        method: Method,
        append: bool,
        progress: Callable[[float], None],
        dating: Dating | None = None,
    ) -> Added:
        check_name(name)

        def report(share: float) -> None:
            self.check_open()
            progress(share)

        addition = Addition(self, name, method, report, dating or Dating())
        while True:
            with contextlib.suppress(OvertakenError):
                base = self.catalog.find(name) if append else None
                series = self._series_of(base) if base else None
                added = addition.attempt(packer, append, base, series)
                self._changes.announce(name)
                return added


def _not_found(name: str) -> NotFoundError:
    return NotFoundError(
        f"the server has no picture named {name!r}; see its names with `skydrip list`, or upload it"
    )

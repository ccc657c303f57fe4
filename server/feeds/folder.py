"""A folder that a receiver writes into. Nothing in it is ever changed or removed."""

import heapq
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..errors import using_folder
from .config import Feed
from .items import Item, SourceError, Versions, check_size
from .times import ZONE_REMEDY, Timed, time_of
from .tree import FileStat, Tree

# These are files that are renamed once they are whole, and those that lie beside a picture.
_NO_PICTURE = re.compile(
    r"(?i)(~|\.(tmp|temp|part|partial|filepart|crdownload|lock"
    r"|txt|log|json|cbor|xml|ini|db|prj|wld|[a-z]{2}w)(\.gz|\.bz2)?)$"
)
_TICK = timedelta(milliseconds=1)
_LONGEST_WAIT = timedelta(minutes=10)  # Later files wait this long for one that is being written.
# This many names that are some hours ahead show that all are in another time zone.
_ENOUGH_FOR_A_ZONE = 3


class _Waiting(NamedTuple):
    item: Item
    changed: datetime  # It is by our own clock, since a network share has another.
    first: datetime


def _version(file_stat: FileStat) -> str:
    return f"{file_stat.size}:{file_stat.modified}"


class FolderSource:
    def __init__(self, feed: Feed, max_bytes: int) -> None:
        self._feed, self._max_bytes = feed, max_bytes
        self._folder = Path(feed.folder or "")
        self._tree = Tree(self._folder, feed.pattern, _NO_PICTURE)
        self._waiting: dict[str, _Waiting] = {}
        self._newest: dict[str, datetime] = {}  # These files are kept whatever their age.
        # This is the last file's date, and the time that the file was given.
        self._nudged: tuple[datetime, datetime] | None = None
        self._was_empty = True

    @property
    def has_files(self) -> bool:
        return bool(self._tree.files)

    def items(self, done: Versions, newest: datetime | None, now: datetime) -> Iterator[Item]:
        try:
            changed = self._tree.look(now, list(self._waiting))
        except OSError as error:
            raise SourceError(
                f"the folder cannot be read ({error.strerror}); check its path and permissions"
            ) from error
        self._forget_gone(changed, done)
        before = {key: self._waiting.pop(key) for key in changed & self._waiting.keys()}
        for item in self._new_items(changed, done, now):
            first = before[item.key].first if item.key in before else now
            self._waiting[item.key] = _Waiting(item, now, first)
        in_order = sorted(self._waiting.values(), key=lambda each: (each.item.time, each.item.key))
        for item, changed_at, first in in_order:
            if now - changed_at >= self._feed.settle:
                yield item
                if done.get(item.key) == item.version:
                    del self._waiting[item.key]
            elif now - first < _LONGEST_WAIT:
                return  # A series takes no scan that is older than its last.

    def _forget_gone(self, changed: set[str], done: Versions) -> None:
        files = self._tree.files
        if files:  # An empty folder may be a share that is not mounted.
            for key in [key for key in (done if self._was_empty else changed) if key not in files]:
                done.pop(key, None)
        self._was_empty = not files

    def _new_items(self, changed: set[str], done: Versions, now: datetime) -> list[Item]:
        files, timed = self._tree.files, {}
        for key in changed:
            self._newest.pop(key, None)
            if (file_stat := files.get(key)) and file_stat.size:
                with suppress(OSError, ValueError, OverflowError):
                    written = datetime.fromtimestamp(file_stat.modified / 1e9, UTC)
                    timed[key] = time_of(key, written, self._feed, now)
        worth = self._worth_keeping(self._with_distinct_times(timed), now)
        fresh = {key: each for key, each in worth.items() if done.get(key) != _version(files[key])}
        in_zone = sum(each.suggests_zone for each in fresh.values()) >= _ENOUGH_FOR_A_ZONE
        shared = f"the names of the files with it are ahead of the clock; {ZONE_REMEDY}"
        return [
            Item(
                key,
                _version(files[key]),
                time,
                partial(self._copy, self._folder / key, files[key]),
                doubt or (shared if in_zone and named and not named.zoned else ""),
            )
            for key, (time, doubt, named) in fresh.items()
        ]

    def _with_distinct_times(self, timed: dict[str, Timed]) -> dict[str, Timed]:
        """Give each file its own time. Files copied in together share a date, but frames cannot."""
        dated = [(each.time, key) for key, each in timed.items() if not (each.named or each.doubt)]
        for date, key in sorted(dated):
            time = date
            if self._nudged and self._nudged[0] <= date < self._nudged[1] + _TICK:
                timed[key] = Timed(time := self._nudged[1] + _TICK)
            self._nudged = date, time
        return timed

    def _worth_keeping(self, timed: dict[str, Timed], now: datetime) -> dict[str, Timed]:
        """Leave out the files that retention would drop at once. The newest always stays."""
        keep = 1 if self._feed.replace else self._feed.keep
        if keep is None or not timed:
            return timed
        sound = self._newest | {key: each.time for key, each in timed.items() if not each.doubt}
        count = keep if isinstance(keep, int) else 1
        self._newest = dict(heapq.nlargest(count, sound.items(), key=lambda pair: pair[::-1]))
        if isinstance(keep, timedelta):
            oldest = now - keep
        else:  # Misdated files are offered too, so that they are reported.
            oldest = min(self._newest.values(), default=now) + _TICK
        return {
            key: each for key, each in timed.items() if key in self._newest or each.time >= oldest
        }

    def _copy(self, path: Path, file_stat: FileStat, target: Path) -> bool:
        check_size(file_stat.size, self._max_bytes)
        try:
            source = path.open("rb")
        except FileNotFoundError:
            return False
        except OSError as error:
            raise SourceError(
                f"{path.name} cannot be read ({error.strerror}); check its permissions"
            ) from error
        with source, using_folder(), target.open("wb") as copy:
            shutil.copyfileobj(source, copy)
            after = os.fstat(source.fileno())
            return FileStat(after.st_size, after.st_mtime_ns) == file_stat

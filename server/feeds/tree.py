"""The files under a folder that match a pattern, and which of them have changed.

A check costs about the same whatever the folder holds. It calls stat on the entries that changed
last and on a share of the others. In a large tree, it lists a folder only when its date has
changed. Notices from the system would be cheaper still, but network shares send none.
"""

# A Path costs more than the call that it would be made for.
# ruff: noqa: PTH116, PTH118, PTH208

import fnmatch
import os
import re
import stat
from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path, PurePath
from typing import NamedTuple

# Each check covers this many recent and other files, and as many folders.
RECENT, IN_TURN = 200, 200
_SMALL = 1000  # In a tree with at most this many files, every check lists the folders.
# FAT's dates are this coarse, so a change within this time may leave a date as it was.
_COARSEST_DATE = timedelta(seconds=2)
_LONGEST_UNLISTED = timedelta(minutes=2)  # Some file systems never change a folder's date.

Positions = frozenset[int]  # These are the parts of the pattern that the next name may match.


class FileStat(NamedTuple):
    size: int
    modified: int  # It is in nanoseconds since 1970.


@dataclass
class _Folder:
    positions: Positions
    names: set[str] = field(default_factory=set)
    modified: int | None = None
    relist: datetime | None = None  # It is listed again then, even if its date has not changed.


class Tree:
    """The matching files. Keys are paths from the root, with "/" between their parts."""

    def __init__(self, root: Path, pattern: str, ignored: re.Pattern[str]) -> None:
        self.files: dict[str, FileStat] = {}
        self._root, self._ignored = root, ignored
        parts = PurePath(pattern).parts
        self._parts = (*parts, "*") if parts[-1] == "**" else parts
        self._folders = {"": _Folder(self._spread({0}))}
        self._file_rotation, self._folder_rotation = _Rotation(), _Rotation()
        self._changed: set[str] = set()

    def look(self, now: datetime, watched: list[str]) -> set[str]:
        """Return the keys that have come, changed or gone. Those in `watched` are always checked.

        It raises OSError if the root cannot be read.
        """
        os.scandir(self._root).close()
        due = {*watched, *self._file_rotation.due()}
        self._look_in("", now)
        for key in self._folder_rotation.due():
            if key in self._folders:
                with suppress(OSError):
                    self._look_in(key, now)
        for key in due & self.files.keys():
            with suppress(OSError):
                self._note(key, os.stat(self._path(key)))
        changed, self._changed = self._changed, set()
        for key in sorted(changed & self.files.keys(), key=lambda key: self.files[key].modified):
            self._touch(key)
        return changed

    def _path(self, key: str) -> str:
        return os.path.join(self._root, key)

    def _look_in(self, key: str, now: datetime) -> None:
        folder = self._folders[key]
        modified = os.stat(self._path(key)).st_mtime_ns
        same = modified == folder.modified
        if same and len(self.files) > _SMALL and folder.relist and now < folder.relist:
            return
        names = set(os.listdir(self._path(key)))
        # The date may have been read in the tick of a later change, so it is listed once more.
        folder.modified = modified
        folder.relist = now + (_LONGEST_UNLISTED if same else _COARSEST_DATE)
        prefix = f"{key}/" if key else ""
        for name in folder.names - names:
            self._drop(prefix + name)
        for name in names - folder.names:
            try:
                self._enter(prefix + name, name, folder.positions, now)
            except OSError:
                names.remove(name)  # The next listing tries it again.
        folder.names = names

    def _enter(self, key: str, name: str, positions: Positions, now: datetime) -> None:
        parts = self._parts
        deep = {n for n in positions if parts[n] == "**"}
        onward = {n + 1 for n in positions - deep if fnmatch.fnmatch(name, parts[n])}
        if name.startswith(".") or not (deep or onward):
            return
        result = os.stat(self._path(key))
        if stat.S_ISREG(result.st_mode):
            if len(parts) in onward and not self._ignored.search(name):
                self._note(key, result)
        elif stat.S_ISDIR(result.st_mode):
            if deep and (self._root / key).is_symlink():
                deep = set()  # A symbolic link may lead in a circle.
            if inside := self._spread(deep | onward - {len(parts)}):
                self._folders[key] = _Folder(inside)
                self._folder_rotation.touch(key)
                with suppress(OSError):
                    self._look_in(key, now)

    def _spread(self, positions: set[int]) -> Positions:
        """Add the position after each "**", since that may match no folder at all."""
        for position, part in enumerate(self._parts):
            if part == "**" and position in positions:
                positions = positions | {position + 1}
        return frozenset(positions)

    def _note(self, key: str, result: os.stat_result) -> None:
        if self.files.get(key) != (file_stat := FileStat(result.st_size, result.st_mtime_ns)):
            self.files[key] = file_stat
            self._changed.add(key)

    def _touch(self, key: str) -> None:
        self._file_rotation.touch(key)
        while key := key.rpartition("/")[0]:
            self._folder_rotation.touch(key)

    def _drop(self, key: str) -> None:
        if self.files.pop(key, None):
            self._file_rotation.drop(key)
            self._changed.add(key)
        elif folder := self._folders.pop(key, None):
            self._folder_rotation.drop(key)
            for name in folder.names:
                self._drop(f"{key}/{name}")


class _Rotation:
    """The keys to check: those that were touched last, and the others in turn."""

    def __init__(self) -> None:
        self._recent: OrderedDict[str, None] = OrderedDict()
        self._others: OrderedDict[str, None] = OrderedDict()

    def touch(self, key: str) -> None:
        self.drop(key)
        self._recent[key] = None
        if len(self._recent) > RECENT:
            self._others[self._recent.popitem(last=False)[0]] = None

    def drop(self, key: str) -> None:
        self._recent.pop(key, None)
        self._others.pop(key, None)

    def due(self) -> list[str]:
        others = list(islice(self._others, IN_TURN))
        for key in others:
            self._others.move_to_end(key)
        return [*self._recent, *others]

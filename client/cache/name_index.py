"""What a name was last seen to stand for: a place in its series, and the GOPs that are held."""

import contextlib
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from skydrip.codec.coding.series import LINEAGE_SIZE, SeriesPosition
from skydrip.codec.coding.source import IDENTITY_SIZE
from skydrip.codec.syntax.gop import MOST_IN_GOP
from skydrip.codec.syntax.varint import Reader, varints
from skydrip.imaging.errors import DamagedError

from .disk import folder_locked, load_checked, save_checked

MAGIC, VERSION = b"DRIPN", 2


class Entry(NamedTuple):
    """One GOP that is held."""

    first: int
    frames: int
    identity: bytes
    lineage: bytes  # It was last seen in this series. In any other it is only a guess.
    # Answers by mail that cross can bring other copies of the frames, with other predictions.
    spares: tuple[bytes, ...] = ()
    total: int = 0  # The series then had this many frames. With more, this GOP is superseded.

    @property
    def end(self) -> int:
        return self.first + self.frames

    @property
    def copies(self) -> tuple[bytes, ...]:
        return self.identity, *self.spares

    def to_bytes(self) -> bytes:
        numbers = varints(self.first, self.frames, len(self.spares), self.total)
        return numbers + self.identity + self.lineage + b"".join(self.spares)

    @classmethod
    def read(cls, reader: Reader, version: int) -> "Entry":
        first, frames, spares = reader.number(), reader.number(MOST_IN_GOP), reader.number()
        total = reader.number() if version > 1 else 0
        names = reader.take(IDENTITY_SIZE), reader.take(LINEAGE_SIZE)
        others = tuple(reader.take(IDENTITY_SIZE) for _ in range(spares))
        return cls(first, frames, *names, others, total)


@dataclass
class Contents:
    """The contents of one index file."""

    place: SeriesPosition
    entries: dict[int, Entry] = field(default_factory=dict)
    stamp: int = 0  # The series last changed at about this time, in milliseconds since 1970.
    by_bare_name: bool = False  # This came by mail, for a request that named no server.

    def holding(self, frame: int) -> Entry | None:
        found = (self.entries.get(first) for first in range(frame, frame - MOST_IN_GOP, -1))
        return next((entry for entry in found if entry and frame < entry.end), None)

    def record(
        self, place: SeriesPosition, identity: bytes, frames: int, beside: bool = False
    ) -> None:
        """List a GOP. With `beside`, the GOP that is listed there stays as another copy."""
        old = self.entries.get(place.first)
        spares: tuple[bytes, ...] = ()
        if old and (beside or identity in old.copies):
            spares = tuple(copy for copy in old.copies if copy != identity)
        entry = Entry(place.first, frames, identity, place.lineage, spares, place.total)
        for frame in range(entry.first, entry.end):
            if old := self.holding(frame):
                del self.entries[old.first]
        self.entries[entry.first] = entry

    def doubt(self) -> None:
        """Treat every GOP as a guess, until the server names it again."""
        for first, entry in self.entries.items():
            if entry.lineage == self.place.lineage:
                other = bytes(~byte & 255 for byte in entry.lineage)
                self.entries[first] = entry._replace(lineage=other)

    def forget(self, dropped: set[bytes]) -> bool:
        """Remove some pictures, and return whether any of them was listed."""
        stale = [entry for entry in self.entries.values() if dropped.intersection(entry.copies)]
        for entry in stale:
            del self.entries[entry.first]
            if left := tuple(copy for copy in entry.copies if copy not in dropped):
                self.entries[entry.first] = entry._replace(identity=left[0], spares=left[1:])
        return bool(stale)

    def to_bytes(self) -> bytes:
        entries = sorted(entry.to_bytes() for entry in self.entries.values())
        head = varints(VERSION) + self.place.to_bytes() + varints(self.stamp, self.by_bare_name)
        return MAGIC + head + b"".join(entries)

    def save(self, path: Path) -> None:
        save_checked(path, self.to_bytes())

    @classmethod
    def load(cls, path: Path) -> "Contents | None":
        """Read an index. A damaged one is ignored, since the server names each picture again."""
        with contextlib.suppress(DamagedError):
            if reader := load_checked(path, MAGIC):
                version = reader.number(VERSION)
                contents = cls(SeriesPosition.read(reader), stamp=reader.number())
                contents.by_bare_name = version > 1 and bool(reader.number())
                while reader.left:
                    entry = Entry.read(reader, version)
                    contents.entries[entry.first] = entry
                return contents
        return None


class NameIndex:
    """Keeps a picture's contents in two files: one for its URL, and one for its bare name.

    The same server is often reached by another address, so the bare name is a fair guess. A wrong
    guess costs little, because the server checks the identity.
    """

    def __init__(self, folder: Path, url: str, name: str) -> None:
        self.contents = Contents(SeriesPosition())
        self.is_own = False  # The contents were seen at this URL, and are more than a guess.
        self.is_bare = url == name
        self._folder = folder
        self._paths = [
            folder / "names" / hashlib.sha256(key.encode()).hexdigest()[:32] for key in (url, name)
        ]

    def load(self) -> None:
        own, other = (Contents.load(path) for path in self._paths)
        if other and other.by_bare_name and other.stamp >= (own.stamp if own else 0):
            own = other
        self.is_own = own is not None
        self.contents = own or other or self.contents

    @contextlib.contextmanager
    def changing(self) -> Iterator[Contents]:
        """Lock the folder and load the contents again, as another process may have changed them."""
        with folder_locked(self._folder):
            self.load()
            yield self.contents

    def save(self) -> None:
        data = self.contents.to_bytes()
        for path in self._paths:
            save_checked(path, data)
        self.is_own = True

"""What a name was last seen to stand for: a place in its series, and the groups that are held."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from skydrip.codec.coding.series import LINEAGE_SIZE, SeriesPosition
from skydrip.codec.coding.source import IDENTITY_SIZE
from skydrip.codec.syntax.gop import MOST_IN_GOP
from skydrip.codec.syntax.varint import Reader, varints
from skydrip.imaging.errors import DamagedError

from .disk import load_checked, save_checked

MAGIC, VERSION = b"DRIPN", 2


class Entry(NamedTuple):
    first: int
    frames: int
    identity: bytes
    lineage: bytes  # Of the series in which it was last seen. In any other it is only a guess.
    # Other copies of the same frames, predicted otherwise. Answers by mail that crossed bring them.
    spares: tuple[bytes, ...] = ()
    total: int = 0  # The frames of that series then. Once it has more, this group is superseded.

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
    place: SeriesPosition
    entries: dict[int, Entry] = field(default_factory=dict)
    stamp: int = 0  # About when the series came to be so, in milliseconds since 1970.
    by_bare_name: bool = False  # Whether that came by mail, for a request that named no server.

    def holding(self, frame: int) -> Entry | None:
        found = (self.entries.get(first) for first in range(frame, frame - MOST_IN_GOP, -1))
        return next((entry for entry in found if entry and frame < entry.end), None)

    def record(
        self, place: SeriesPosition, identity: bytes, frames: int, beside: bool = False
    ) -> None:
        """`beside` says that the group which is held there is another copy of the same frames."""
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
        """Take every group for a guess, until the server names it again."""
        for first, entry in self.entries.items():
            if entry.lineage == self.place.lineage:
                other = bytes(~byte & 255 for byte in entry.lineage)
                self.entries[first] = entry._replace(lineage=other)

    def forget(self, dropped: set[bytes]) -> bool:
        """Returns whether it listed any of those pictures."""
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
        """A note that is in doubt is ignored: the server names each picture again."""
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

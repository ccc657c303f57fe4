"""A series is a list of immutable GOPs under one name. A still is a series of one frame."""

from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

from skydrip.imaging.errors import InputError

from ..progression.view import Frames
from ..syntax.varint import Reader, varints
from .source import Original

MOST_FRAMES = 1 << 24
LINEAGE_SIZE = 4


def among(total: int, frames: Frames) -> range:
    if not (wanted := range(total)[slice(*frames)]):
        count = "only one frame" if total == 1 else f"frames 1 to {total:,}"
        raise InputError(f"the picture has {count}; choose among those")
    return wanted


class SeriesGop(NamedTuple):
    identity: bytes
    first: int  # This is the number of its first frame.
    run: int  # This is the first frame of its run, whose frames share one size, grid and meaning.


class SeriesPosition(NamedTuple):
    """Where a GOP lies in its series."""

    first: int = 0
    run: range = range(1)
    total: int = 1
    video: bool = False
    lineage: bytes = bytes(LINEAGE_SIZE)  # Appending keeps it, and replacing changes it.

    def to_bytes(self) -> bytes:
        before, after = self.first - self.run.start, self.total - self.run.stop
        numbers = self.run.start, before, self.run.stop - self.first, 2 * after + self.video
        return varints(*numbers) + self.lineage

    @classmethod
    def read(cls, reader: Reader) -> "SeriesPosition":
        start, before, rest, last = (reader.number(2 * MOST_FRAMES) for _ in range(4))
        if not rest:
            raise reader.damaged("a group lies outside its run")
        run = range(start, start + before + rest)
        return cls(
            start + before, run, run.stop + last // 2, bool(last % 2), reader.take(LINEAGE_SIZE)
        )

    def chosen(self, frames: Frames) -> range:
        """Return those of `frames` that lie in this run."""
        wanted = range(self.total)[slice(*frames)]
        return wanted[bisect_right(wanted, self.run.start - 1) : bisect_right(wanted, self.run[-1])]

    def within(self, frames: Frames, count: int) -> Frames | None:
        """Return those of `frames` in this GOP of `count` frames, counted from its first."""
        own = [frame for frame in range(count) if self.first + frame in self.chosen(frames)]
        return (own[0], own[-1] + 1, frames[2]) if own else None


class Series(NamedTuple):
    """A series as it stood at one moment."""

    gops: tuple[SeriesGop, ...]
    total: int  # It counts the frames.
    video: bool
    open: Callable[[int], Original]  # It takes an index into `gops`.
    # It gives the motion from the previous GOP, which is empty if that cannot predict this one.
    motion: Callable[[int], bytes]
    lineage: bytes = bytes(LINEAGE_SIZE)
    start: int = 0  # Earlier frames are dropped. Any GOPs of theirs serve only for predictions.

    @classmethod
    def of(cls, picture: Original, identity: bytes) -> "Series":
        gops, count = (SeriesGop(identity, 0, 0),), picture.header.frames
        return cls(gops, count, False, lambda _: picture, lambda _: b"", identity[:LINEAGE_SIZE])

    def index(self, frame: int) -> int:  # type: ignore[override]
        return bisect_right(self.gops, frame, key=lambda gop: gop.first) - 1

    def place(self, index: int) -> SeriesPosition:
        _, first, run = self.gops[index]
        after = bisect_right(self.gops, run, key=lambda gop: gop.run)
        end = self.gops[after].first if after < len(self.gops) else self.total
        return SeriesPosition(
            first, range(max(run, self.start), end), self.total, self.video, self.lineage
        )

    def find(self, frames: Frames) -> int:
        """Return the first GOP that `frames` need in the last run that they touch."""
        if (last := among(self.total, frames)[-1]) < self.start:
            raise InputError(
                f"the server has dropped those frames; "
                f"choose among {self.start + 1:,} to {self.total:,}"
            )
        return self.index(self.place(self.index(last)).chosen(frames)[0])

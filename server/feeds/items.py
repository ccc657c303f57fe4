"""What every kind of source offers: files, each with a time."""

from collections.abc import Callable, Iterator, MutableMapping
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, Protocol

from skydrip.imaging.errors import LimitError, SkydripError

Versions = MutableMapping[str, str]  # It maps each item's key to its version.


class SourceError(SkydripError):
    """The source cannot be used just now. Anyone who reads the status sees the message."""

    def __init__(self, message: str, retry_after: float = 0) -> None:
        super().__init__(message)
        self.retry_after = retry_after  # It is in seconds.


class Item(NamedTuple):
    key: str
    version: str  # It changes when the file does.
    time: datetime  # It is used if the picture states no time of its own.
    copy_to: Callable[[Path], bool]  # It returns False if the file has changed meanwhile.
    doubt: str = ""  # It says why `time` cannot be right, with a remedy.


class FeedSource(Protocol):
    @property
    def has_files(self) -> bool:
        """Whether the last check found any files, taken or not."""

    def items(self, done: Versions, newest: datetime | None, now: datetime) -> Iterator[Item]:
        """Yield the files that are whole and not in `done`, the oldest first.

        `done` has a version for each key, and the source drops those that it will not offer again.
        `newest` is the time of the series' last frame.
        """


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise LimitError(f"the file has over {limit:,} bytes; raise SKYDRIP_MAX_UPLOAD_BYTES")

"""Takes one feed's new files into its series, and judges how the feed is doing."""

import hashlib
import logging
import random
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from skydrip.imaging.errors import InputError, SkydripError
from skydrip.imaging.formats.damage import ReaderError
from skydrip.protocol.age import dated
from skydrip.protocol.failures import printable

from ..db.tables import Entry, moment
from ..errors import NotFoundError, bug
from ..library.library import Library
from ..library.misdated import LONGEST_FORECAST, Dating
from .bucket import BucketSource
from .config import Feed
from .folder import FolderSource
from .freshness import FeedDating, History
from .items import FeedSource, Item, SourceError
from .polled import PolledSource
from .state import Done, FeedStates, FeedStatus, Memory

FIRST_RETRY, LONGEST_RETRY = 30, 1800  # These are in seconds.
_JITTER = 0.1
_SOURCES: dict[str, Callable[[Feed, int], FeedSource]] = {
    "folder": FolderSource,
    "url": PolledSource,
    "s3": BucketSource,
}
_TIMING = {"every", "settle", "backfill", "expect", "keep"}
# A status in which only the time of the check is new is saved this often.
_LONGEST_UNSAVED = timedelta(minutes=1)
# A run whose early steps were refused leaves a mix of runs, though its last step is stored.
_BETWEEN_RUNS = timedelta(hours=6)
_NOTHING = {
    "folder": "the folder has no file that matches; check folder and pattern",
    "url": "it has brought nothing; check url",
    "s3": "the bucket lists nothing recent that matches; check s3, pattern and backfill",
}

log = logging.getLogger(__name__)


class Follower:
    def __init__(self, feed: Feed, library: Library, stopping: threading.Event) -> None:
        self.feed = feed
        self.status = FeedStatus(name=feed.name, kind=feed.kind)
        self._library, self._stopping = library, stopping
        self._states = FeedStates(library.database, library.folder)
        self._source = self._new_source()
        self._memory, self._done = Memory(settings=_hash_of(feed)), Done()
        self._loaded = False
        self._saved: tuple[object, datetime] | None = None  # It is what was last saved, and when.

    def check(self, now: datetime) -> float:
        """Look at the source once. It never raises, and returns the seconds until the next look."""
        status, wait = self.status, self.feed.seconds
        try:
            if not self._loaded:
                self._load(now)
            try:
                self._take_all(now)
            finally:
                entry = self._note_and_trim(now)
            self._judge(entry, now)
        except Exception as error:
            wait = self._fail(error)
        status.checked, status.next_check = now, now + timedelta(seconds=round(wait))
        try:
            self._save(now)
        except Exception as error:
            self._fail(error)
        return wait

    def _new_source(self) -> FeedSource:
        return _SOURCES[self.feed.kind](self.feed, self._library.settings.max_upload_bytes)

    def _load(self, now: datetime) -> None:
        self._memory, self._done = self._states.load(self.feed.name, self._memory.settings)
        if self._ends_misdated(self._entry(), now):
            self._done.clear()  # Version 1 discarded the later scans, and counted them as taken.
        self._loaded = True

    def _save(self, now: datetime) -> None:
        state = self.status.model_dump(exclude={"checked", "next_check"}), self._memory.model_dump()
        same = self._saved and self._saved[0] == state and now - self._saved[1] < _LONGEST_UNSAVED
        if self._loaded and (self._done.unsaved or not same):
            self._states.save(self.status, self._memory, self._done)
            self._saved = state, now

    def _ends_misdated(self, entry: Entry | None, now: datetime) -> bool:
        """Tell whether the series ends in a misdated frame."""
        return bool(entry and Dating(now).is_ahead(entry, self.feed.ahead or LONGEST_FORECAST))

    def _judge(self, entry: Entry | None, now: datetime) -> None:
        status, memory = self.status, self._memory
        verdict = status.model_copy(update={"state": "ok", "error": None})
        if memory.refusal:
            verdict.state, verdict.error = "failing", memory.refusal
        elif self._ends_misdated(entry, now) and status.newest:
            cause = f"its last frame is dated {dated(status.newest, now)}"
            verdict.state, verdict.error = "failing", f"{cause}; the next scan will replace it"
        elif not (self._source.has_files or (entry and memory.stored)):
            verdict.state, verdict.error = "stale", _NOTHING[self.feed.kind]
        elif not entry:
            verdict.state = "starting"
        verdict = verdict.at(now)
        if status.failures:
            log.warning("feed %s works again", status.name)
        if verdict.state == "stale" != status.state:
            log.warning("feed %s is stale: %s", status.name, verdict.error)
        elif (status.state, verdict.state) == ("stale", "ok"):
            log.warning("feed %s is fresh again", status.name)
        status.state, status.error, status.failures = verdict.state, verdict.error, 0

    def _fail(self, error: Exception) -> float:
        status, known = self.status, isinstance(error, SkydripError)
        text = _in_feed_terms(error if known else bug(error))
        if text != status.error:
            log.warning("feed %s: %s", status.name, text, exc_info=None if known else error)
        status.state, status.error, status.failures = "failing", text, status.failures + 1
        wait = min(self.feed.seconds, FIRST_RETRY) * 2.0 ** min(status.failures - 1, 40)
        wait = min(wait, max(self.feed.seconds, LONGEST_RETRY)) * (1 + _JITTER * random.random())
        return max(wait, error.retry_after if isinstance(error, SourceError) else 0)

    def _entry(self) -> Entry | None:
        with suppress(NotFoundError):
            return self._library.entry(self.feed.name)
        return None

    def _take_all(self, now: datetime) -> None:
        memory, status, entry = self._memory, self.status, self._entry()
        if memory.stored and not entry:  # Someone has deleted the picture, to start it afresh.
            memory.stored, memory.history = False, History()
            memory.refusal = memory.refusal_until = None
            self._done.clear()
            self._source = self._new_source()
        newest = moment(entry.last) if entry and entry.last is not None else None
        for item in self._source.items(self._done, newest, now):
            if self._stopping.is_set():
                return
            is_reader_fault = False
            try:
                if not self._take(item, now):
                    continue
            except InputError as error:
                label = f"{_label(item)}: "
                status.refused += 1
                status.last_refusal = label + _in_feed_terms(error).removeprefix(label)
                # Without a version, nothing would tell when the file is mended.
                if not item.version:
                    raise
                memory.refusal, is_reader_fault = (
                    status.last_refusal,
                    isinstance(error, ReaderError),
                )
                if memory.history.has_forecasts and not self.feed.replace:
                    memory.refusal_until = now + _BETWEEN_RUNS
                log.warning("feed %s: %s", self.feed.name, memory.refusal)
            self._done[item.key] = item.version
            if (
                is_reader_fault
            ):  # It must not hold up later files, but an upgrade may mend the reader.
                self._done.unsaved.discard(item.key)
            self._note_and_trim(now)
            self._save(now)

    def _take(self, item: Item, now: datetime) -> bool:
        feed, memory = self.feed, self._memory
        with self._library.scratch.file() as path:
            if not item.copy_to(path):
                return False
            added = self._library.add_files(
                feed.name,
                {path: _label(item)},
                replace(feed.options, assumed_time=item.time),
                method=feed.method,
                append=not feed.replace,
                dating=FeedDating(now, ahead=feed.ahead, history=memory.history, item=item),
            )
        memory.stored = True
        if now >= (memory.refusal_until or now):
            memory.refusal = memory.refusal_until = None
        if added.frames:
            last = added.entry.last
            memory.history.record(min(item.time, now) if last is None else moment(last), now)
            notes = [_in_feed_terms(note) for note in added.notes]
            for note in notes:
                if note not in (self.status.notes or ()):
                    log.warning("feed %s: note on %s: %s", feed.name, _label(item), note)
            self.status.added, self.status.notes = self.status.added + added.frames, notes or None
        return True

    def _note_and_trim(self, now: datetime) -> Entry | None:
        """Note the picture's times, and drop what is too old, even while the source is away."""
        status, history = self.status, self._memory.history
        if not (entry := self._entry()):
            status.updated = status.newest = status.fresh_until = None
            return None
        status.updated = updated = moment(1000 * entry.time)
        # An animation has no time of its own, so it has its file's.
        status.newest = history.newest if entry.last is None else moment(entry.last)
        status.fresh_until = history.fresh_until(
            status.newest or updated, updated, self.feed.expect
        )
        keep, count = self.feed.keep, entry.frames - entry.start
        if isinstance(keep, int) and count > keep:
            self._library.trim(self.feed.name, keep=keep)
        elif isinstance(keep, timedelta) and count > 1 and moment(entry.first or 0) < now - keep:
            self._library.trim(self.feed.name, before=now - keep)
        return entry


def _hash_of(feed: Feed) -> str:
    """Hash a feed's settings.

    Keys that version 1 lacked count only when they are set, so that an upgrade keeps the hash.
    """
    unset = {"zone", "ahead"} - feed.model_fields_set
    return hashlib.sha256(feed.model_dump_json(exclude=_TIMING | unset).encode()).hexdigest()[:16]


def _in_feed_terms(said: Exception | str) -> str:
    """Reword a message for a feed's operator.

    The library's remedies are for someone who uploads.
    """
    text = re.sub("; [^;]*--append", "; narrow the pattern, or set replace = true", str(said))
    text = text.replace("give it with --start", "the feed took the time from its source")
    return printable(re.sub("--(variable|crs|nodata|method)", r"the key \1", text))


def _label(item: Item) -> str:
    return printable(item.key.rpartition("/")[2])

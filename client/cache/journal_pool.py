"""The cache's journals, of which only a few are decoded at a time, however long a series is."""

import contextlib
from collections import OrderedDict
from collections.abc import Callable
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from skydrip.codec.coding.prediction import Prediction
from skydrip.codec.coding.reference import ReferenceChain
from skydrip.codec.syntax.header import Header
from skydrip.imaging.errors import DamagedError, SkydripError

from .journal import Journal
from .predictions import load_prediction, save_prediction

_MOST_OPEN = 3  # These are the GOP that is arriving, and those that have been asked for.
_MOST_READ = 3


class JournalPool:
    """Opens journals. Any process may read one at any time, but only one process may add to it.

    Another process that wants to add waits for up to `patience` seconds.
    """

    def __init__(self, folder: Path, notify: Callable[[str], None], patience: float) -> None:
        self._folder, self._notify, self._patience = folder, notify, patience
        self._open: OrderedDict[bytes, tuple[Journal, FileLock]] = OrderedDict()
        self._read: OrderedDict[bytes, Journal] = OrderedDict()  # These are closed but decoded.

    def open(self, identity: bytes) -> Journal:
        """Open a journal for writing."""
        if identity not in self._open:
            with contextlib.ExitStack() as on_failure:
                on_failure.callback((lock := self._locked(identity)).release)
                (journal := self.read(identity)).open()
                on_failure.pop_all()
            self._open[identity] = self._read.pop(identity), lock
        self._open.move_to_end(identity)
        journal = self._open[identity][0]
        while len(self._open) > _MOST_OPEN:
            self._close_oldest()
        return journal

    def read(self, identity: bytes) -> Journal:
        if identity in self._open:
            return self._open[identity][0]
        journal = self._read.pop(identity, None)
        if not (journal and journal.is_current):
            path, predict = self.path(identity), partial(self._predict, identity)
            journal = Journal(path, identity, self._notify, predict)
        self._keep(identity, journal)
        return journal

    def path(self, identity: bytes, suffix: str = ".journal") -> Path:
        return self._folder / (identity.hex() + suffix)

    def keep_prediction(self, identity: bytes, before: tuple[bytes, ...]) -> None:
        """Save a GOP's prediction, and delete those of the copies of the GOP `before` it."""
        held, path = self.read(identity).held, self.path(identity, ".prediction")
        if held and isinstance(held.prediction, Prediction) and not path.exists():
            save_prediction(path, held.header, held.prediction)
        for old in before:
            self.path(old, ".prediction").unlink(missing_ok=True)

    def sync(self) -> None:
        for journal, _ in self._open.values():
            journal.sync()

    def close(self) -> None:
        while self._open:
            self._close_oldest()

    def _close_oldest(self) -> None:
        identity, (journal, lock) = self._open.popitem(last=False)
        try:
            journal.close()
        finally:
            lock.release()
        self._keep(identity, journal)

    def _keep(self, identity: bytes, journal: Journal) -> None:
        self._read[identity] = journal
        while len(self._read) > _MOST_READ:
            self._read.popitem(last=False)

    def _predict(self, identity: bytes, header: Header, reference: ReferenceChain) -> Prediction:
        if kept := load_prediction(self.path(identity, ".prediction"), header):
            return kept
        before, step = self.read(reference.before).held, reference.steps[-1]
        if before and (before.header.bounds, before.header.channels) == (
            header.bounds,
            header.channels,
        ):
            holdings = step.holdings(before.header)
            if all(before.holdings.cursor(sweep) >= cursor for sweep, cursor in holdings.ranges):
                return Prediction.of(header, before, holdings, step.scope)
        raise DamagedError("a frame builds on one that the cache has lost")

    def _locked(self, identity: bytes) -> FileLock:
        lock = FileLock(self.path(identity, ".lock"), thread_local=False)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            self.close()  # The other process may be waiting for one of ours.
            self._notify("Another Skydrip is fetching this picture into the same cache; waiting")
            try:
                lock.acquire(timeout=self._patience)
            except Timeout:
                raise SkydripError(
                    f"another Skydrip is using this picture in the cache {self._folder}; "
                    "let it finish, or choose another folder"
                ) from None
        return lock

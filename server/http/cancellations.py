"""Lets the sender of an upload cancel it, by the receipt that it chose."""

from collections import deque
from weakref import WeakValueDictionary

from ..queue.upload_job import Ingest
from .receipts import received

_MOST_EARLY = 1000


class Cancellations:
    """Only the event loop touches it.

    `is_alone` says that no other process takes uploads for this catalog.
    """

    def __init__(self, is_alone: bool) -> None:
        self._is_alone = is_alone
        self._under_way: WeakValueDictionary[str, Ingest] = WeakValueDictionary()
        self._begun: deque[str] = deque(maxlen=_MOST_EARLY)
        # A cancellation may overtake the last bytes of its upload.
        self._early: deque[str] = deque(maxlen=_MOST_EARLY)

    def watch(self, receipt: str | None, ingest: Ingest) -> None:
        if receipt in self._early:
            ingest.cancel()
        if receipt:
            self._under_way[receipt] = ingest
            self._begun.append(receipt)

    def cancel(self, receipt: str) -> bool:
        """Return whether it is certain that the upload will store nothing."""
        if ingest := self._under_way.get(receipt):
            return ingest.cancel()
        if receipt in self._begun:
            return False
        self._early.append(receipt)
        return self._is_alone or received(receipt) is not None

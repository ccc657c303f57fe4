"""The cache folder: a journal for each picture, and an index of what each name stood for."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from platformdirs import user_cache_path

from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.packets import Packet
from skydrip.codec.coding.reference import ReferenceChain
from skydrip.codec.coding.series import SeriesPosition
from skydrip.codec.progression.view import ALL, Frames, View
from skydrip.codec.syntax.header import Header
from skydrip.imaging.errors import InputError
from skydrip.protocol.mail.request import stamp_after
from skydrip.protocol.receiver import Event, Known, News, Started, Target

from ..net.transports import SpentConnectionError
from .disk import folder_locked
from .eviction import cap_of_environment, evict, note_inheritance
from .journal import Journal
from .journal_pool import JournalPool
from .name_index import Contents, Entry, NameIndex
from .ranking import rank
from .records import peek


def default_folder() -> Path:
    return user_cache_path("skydrip", False)


class Cache:
    """What is held of the series at one address. Until it is `checked`, that is only a guess."""

    def __init__(
        self, folder: Path, url: str, name: str, notify: Callable[[str], None], patience: float
    ) -> None:
        self.known: Known | None = None  # The picture that was last asked for, or answered.
        self.checked = False
        self._folder = folder
        self._notify = notify
        self._journals = JournalPool(folder, notify, patience)
        self._journal: Journal | None = None  # It takes the answer that is arriving.
        self._cap = cap_of_environment()
        self._has_grown = False  # Something was written since the cap was last enforced.
        self._named: tuple[SeriesPosition, bytes | None] | None = None  # What the server last said.
        self._index = NameIndex(folder, url, name)
        with self._on_disk():
            (folder / "names").mkdir(parents=True, exist_ok=True)
            with folder_locked(folder):
                note_inheritance(folder)
            self._index.load()
            self._tell_of_mail = self._contents.by_bare_name and url != name
            if entry := self._contents.holding(self.place.first):
                self._turn_to(self._journals.read(entry.identity), entry.identity)

    @property
    def _contents(self) -> Contents:
        return self._index.contents

    def _save(self) -> None:
        self._index.save()
        self._has_grown = True

    @property
    def place(self) -> SeriesPosition:
        return self._contents.place

    @property
    def held(self) -> DecodedPicture | None:
        """The picture, if it may be shown. One found by its bare name may be another server's."""
        return self.known.held if self.known and (self._index.is_own or self.checked) else None

    def groups(self, view: View, backwards: bool) -> Iterator[tuple[DecodedPicture, Frames]]:
        """Yield each GOP that may be shown of a view, with the view's frames in that GOP."""
        for entry, own in sorted(self._entries(view.frames), reverse=backwards):
            with self._on_disk():
                held = self._journals.read(self._best(entry, view).identity).held
            if held and self._tell_of_mail and not self.checked:
                self._tell_of_mail = False
                self._notify("Note: this came by mail, for a request that named no server")
            if held:
                yield held, own

    def _best(self, entry: Entry, view: View) -> Entry:
        """Return the entry with its identity set to the copy that has most of a view."""
        if not entry.spares:
            return entry
        own = self.place._replace(first=entry.first).within(view.frames, entry.frames)
        view = replace(view, frames=own or ALL)
        best = max(entry.copies, key=lambda copy: rank(self._journals.read(copy).held, view))
        return entry._replace(identity=best)

    def count(self, frames: Frames) -> int:
        """Count those of `frames` that are listed. `groups` yields at most that many."""
        return sum(len(range(entry.frames)[slice(*own)]) for entry, own in self._entries(frames))

    def _entries(self, frames: Frames) -> Iterator[tuple[Entry, Frames]]:
        entries = self._contents.entries if self._index.is_own or self.checked else {}
        chosen = self.place.chosen(frames)
        for entry in list(entries.values()):
            if not (chosen and chosen[0] < entry.end and entry.first <= chosen[-1]):
                continue
            own = self.place._replace(first=entry.first).within(frames, entry.frames)
            if own and entry.lineage == self.place.lineage:
                yield entry, own

    def target(self, view: View) -> Target:
        """Return the GOP that a request for a view should lead to, or one to predict it from."""
        place = self.place
        first = next(iter(place.chosen(view.frames) or range(place.total)[slice(*view.frames)]), 0)
        with self._on_disk():
            if entry := self._contents.holding(first):
                identity = self._best(entry, view).identity
                held = self._turn_to(journal := self._journals.open(identity), identity)
                if held and (held.holdings.ranges or journal is self._journal):
                    return Target(self.known, place._replace(first=entry.first), journal.reference)
            if first > place.run.start and (entry := self._contents.holding(first - 1)):
                entry = self._best(entry, view)
                journal = self._journals.read(entry.identity)
                if journal.held and entry.end == first:
                    whole = replace(view, frames=ALL)
                    reference = ReferenceChain.on(
                        entry.identity, journal.held.holdings, journal.reference, whole
                    )
                    return Target(None, place, reference)
        return Target(None, place)

    def _turn_to(self, journal: Journal, identity: bytes) -> DecodedPicture | None:
        if journal.held:
            self.known = Known(identity, journal.held)
        return journal.held

    def meet(self, identity: bytes, header: Header, reference: ReferenceChain | None) -> Known:
        """Find or make the picture that the server has named."""
        with self._on_disk():
            return Known(identity, self._journals.open(identity).begin(header, reference))

    def note(self, event: Event) -> None:
        with self._on_disk():
            if isinstance(event, Started):
                self._journal = self._journals.open(event.known.identity)
                if self._journal.held is not event.known.held:
                    raise SpentConnectionError("another process has changed the picture")
                self._see(event.place, event.known)
                self.known = event.known
            elif isinstance(event, News):
                self._see(event.place, None)
            if self._journal and self._journal.is_open:
                self._journal.note(event)
                self._has_grown |= isinstance(event, Packet)
            elif isinstance(event, Packet):
                raise SpentConnectionError("the picture was left to another process")

    def _see(self, place: SeriesPosition, known: Known | None) -> None:
        if self._named == (named := (place, known.identity if known else None)):
            return
        was, was_shown = self.place, self.held is not None
        with self._index.changing() as contents:
            noted = contents.place
            if is_rebuilt := self._is_rebuilt(was, place, known.held.header if known else None):
                contents.doubt()
            # Another process may have heard of frames that came after this connection opened.
            is_behind = noted.lineage == place.lineage and noted.total > place.total
            if is_rebuilt or not is_behind:
                if is_rebuilt or (noted.lineage, noted.total) != (place.lineage, place.total):
                    contents.stamp = stamp_after(contents.stamp, time.time())
                contents.place = place
            if known:
                contents.record(place, known.identity, known.held.header.frames)
            contents.by_bare_name = False
            self._save()
        contents.place, self.checked, self._named = place, True, named
        if known:
            self._keep_prediction(place.first, known.identity)
        if was_shown and (is_rebuilt or was.lineage != place.lineage):
            self._notify("The server has a different picture under this name now; fetching that")

    def _is_rebuilt(
        self, was: SeriesPosition, place: SeriesPosition, header: Header | None
    ) -> bool:
        """Whether frames were withdrawn under the same lineage, as an older server may do."""
        if place.lineage == was.lineage and place.total < was.total:
            return True
        old = self._contents.holding(place.first)
        if not (header and old and old.lineage == place.lineage):
            return False
        return old.first != place.first or self._is_like(old, header) is False

    def _is_like(self, old: Entry, header: Header) -> bool | None:
        """Whether a held GOP has this header, prediction aside, or None if its journal is lost."""
        head = peek(self._journals.path(old.identity), old.identity)
        return head and replace(head.header, prediction=b"") == replace(header, prediction=b"")

    def _keep_prediction(self, first: int, identity: bytes) -> None:
        before = self._contents.holding(first - 1)
        if not self._contents.holding(first + self._contents.entries[first].frames):
            self._journals.keep_prediction(identity, before.copies if before else ())

    def sync(self) -> None:
        with self._on_disk():
            self._journals.sync()

    def release(self, frames: Frames) -> None:
        """Leave the pictures to other processes, and enforce the cap without dropping `frames`."""
        with self._on_disk():
            self._journals.sync()
            self.close()
            if self._has_grown:
                self._has_grown = False
                in_use = (copy for entry, _ in self._entries(frames) for copy in entry.copies)
                with folder_locked(self._folder):
                    evict(self._folder, self._cap, in_use)

    def close(self) -> None:
        self._journal = self._named = None
        self._journals.close()

    @contextlib.contextmanager
    def _on_disk(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise InputError(
                    f"the cache {self._folder} cannot be used ({error.strerror or error}); "
                    "free some space or choose another folder"
                ) from error
            raise

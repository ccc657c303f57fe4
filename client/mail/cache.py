"""The cache as mail uses it. It states what may bear on a request, and takes in late answers."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from skydrip.codec.progression.held_ranges import MOST_RANGES, write_held_ranges
from skydrip.codec.progression.holdings import HeldRange, Holdings
from skydrip.codec.progression.relevance import bearing_on, plane_ranges_for
from skydrip.codec.progression.view import ALL, View
from skydrip.codec.syntax.header import Header
from skydrip.imaging.errors import DamagedError
from skydrip.protocol.mail.answer import Answer, Piece, read_start
from skydrip.protocol.mail.request import MOST_GOPS, NAMED_BY, Stated, lengthened
from skydrip.protocol.messages import LARGEST_REQUEST

from ..cache.cache import Cache
from ..cache.disk import folder_locked
from ..cache.eviction import await_answer
from ..cache.name_index import Entry
from ..transfer.target import FetchTarget

_MOST_STATED_BYTES = LARGEST_REQUEST // 2
_MOST_BUILT_ON = 8  # A reference step takes at most this many held ranges.


class _Measured(NamedTuple):
    identity: bytes
    stated: Stated
    ranges: int
    size: int  # In bytes.


class MailCache(Cache):
    @property
    def stamp(self) -> int:
        return self._contents.stamp

    def stated(self, target: FetchTarget) -> tuple[Stated, ...]:
        """Return what to state of each GOP. If not all fit, the oldest are left out."""
        # The oldest is read first, since each may be predicted from the one before.
        near = sorted(islice(self._near(target.view), MOST_GOPS + 1))
        starts = {entry.first for entry in near}
        with self._on_disk():
            found = [self._state(entry, target, entry.end in starts) for entry in near]
        gops = [gop for gop in found if gop]
        while (
            sum(gop.ranges for gop in gops) > MOST_RANGES
            or sum(gop.size for gop in gops) > _MOST_STATED_BYTES
        ):
            del gops[0]
        with self._on_disk(), folder_locked(self._folder):
            await_answer(self._folder, (gop.identity for gop in gops))
        return tuple(gop.stated for gop in gops)

    def _state(self, entry: Entry, target: FetchTarget, is_followed: bool) -> _Measured | None:
        if held := self._journals.read(entry.identity).held:
            target.fit(held.header)
        identity = self._best(entry, next(iter(target.parts), target.view)).identity
        journal = self._journals.read(identity)
        if not ((held := journal.held) and held.holdings.ranges):
            return None
        ranges = self._held_ranges(entry, held.holdings, target, is_followed)
        data, reference = write_held_ranges(held.header, ranges), journal.reference
        size = len(data) + len(reference.to_bytes() if reference else b"")
        stated = Stated(entry.first, identity[:NAMED_BY], reference, data)
        return _Measured(identity, stated, len(ranges), size)

    def _near(self, view: View) -> Iterator[Entry]:
        """Yield the GOPs that a view may need once the series has grown, newest first."""
        (start, stop, step), place = view.frames, self.place
        reach = range(place.total)[start : stop if (stop or 0) > 0 else None]
        wanted = reach[:: 1 if (start or 0) < 0 else step]
        for first, entry in sorted(self._contents.entries.items(), reverse=True):
            predicts = entry.end == place.total and not reach
            predicts |= entry.end in wanted and not self._contents.holding(entry.end)
            needed = any(frame in wanted for frame in range(first, entry.end))
            if entry.lineage == place.lineage and (needed or predicts):
                yield entry

    def _held_ranges(
        self, entry: Entry, holdings: Holdings, target: FetchTarget, is_followed: bool
    ) -> list[HeldRange]:
        header, ranges = holdings.header, []
        own = self.place._replace(first=entry.first).within(target.view.frames, entry.frames)
        for part in target.parts:
            if part.overlaps(header):
                ranges += bearing_on(holdings, replace(part, frames=own or ALL))
                if not is_followed:  # Even an exact GOP predicts the next by its planes.
                    sweep = replace(part, frames=ALL).sweep(header)
                    ranges += plane_ranges_for(holdings, sweep)[:_MOST_BUILT_ON]
        return list(dict.fromkeys(ranges))[:MOST_RANGES]

    def merge(self, answer: Answer) -> tuple[bool, str]:
        """Take in an answer. Return whether it brought anything, and why any of it was unusable."""
        brought, flaw, met = False, answer.flaw, []
        with self._on_disk():
            for piece in answer.pieces:
                journal = self._journals.open(piece.identity)
                before = journal.held.holdings.ranges if journal.held else frozenset()
                try:
                    self._merge(piece)
                except DamagedError as error:
                    flaw = flaw or str(error)
                if (held := journal.held) and (held.holdings.ranges or (piece.done and not flaw)):
                    brought |= held.holdings.ranges != before
                    met.append((piece, held.header))
            if met or not flaw:
                with self._index.changing():
                    self._list(answer, met)
        return brought, flaw

    def _merge(self, piece: Piece) -> None:
        journal, reference = self._journals.open(piece.identity), piece.reference
        if piece.header and not (journal.held and journal.held.header == piece.header):
            if reference:
                reference = lengthened(
                    reference, self._journals.read(reference.before).reference, "the answer"
                )
            journal.begin(piece.header, reference)
        if journal.held is None:
            raise DamagedError("an answer builds on bits that the cache lacks")
        journal.merge(read_start(journal.held.header, piece.start), piece.packets, piece.done)

    def _list(self, answer: Answer, met: list[tuple[Piece, Header]]) -> None:
        """List an answer's GOPs. A late answer may add to the series, but never turns it back."""
        contents, place = self._contents, answer.place
        if not self._index.is_own and place.lineage != self.place.lineage:
            contents.stamp = 0  # The guess was of another server's picture.
        is_newest = answer.stamp >= contents.stamp
        if not is_newest and place.lineage != self.place.lineage:
            return
        # A late answer does not show which of two histories is the newer, but the newest does.
        was, named = self.place, [(place._replace(first=p.first), header) for p, header in met]
        if is_newest and (
            self._is_rebuilt(was, place, None) or any(self._is_rebuilt(was, *n) for n in named)
        ):
            contents.doubt()
        for piece, header in met:
            place, old = place._replace(first=piece.first), contents.holding(piece.first)
            beside = bool(old and not piece.replaces and self._is_copy(old, place.lineage, header))
            if is_newest or beside or not old:
                contents.record(place, piece.identity, header.frames, beside)
                self._keep_prediction(piece.first, piece.identity)
        if is_newest:
            contents.place, contents.stamp = place, answer.stamp
            contents.by_bare_name = self._index.is_bare
        self._save()

    def _is_copy(self, old: Entry, lineage: bytes, header: Header) -> bool:
        return old.lineage == lineage and bool(self._is_like(old, header))

    def turn_to(self, answer: Answer) -> None:
        """Get ready to show the newest that is held of an answer's view."""
        frames = answer.topic.view.frames
        if not self.count(frames) and answer.place.lineage == self.place.lineage:
            self._contents.place = answer.place  # The series has moved on to another run.
        with self._on_disk():
            if entry := max((entry for entry, _ in self._entries(frames)), default=None):
                self._turn_to(self._journals.read(entry.identity), entry.identity)
        self.release(frames)

    def save_url(self, tag: bytes, url: str) -> None:
        """Save the URL that a tag stands for. An answer has only the tag, which is shorter."""
        with self._on_disk():
            (self._folder / "names" / f"{tag.hex()}.url").write_text(url)

    @staticmethod
    def url_of(folder: Path, tag: bytes) -> str | None:
        with contextlib.suppress(OSError, UnicodeError):
            return (folder / "names" / f"{tag.hex()}.url").read_text()
        return None

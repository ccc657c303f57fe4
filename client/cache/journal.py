"""One picture's packets on disk, as they came. Decoding them again restores what was held.

Records are only added, so a kill or a flat battery costs at most the last one. A journal of many
small answers is folded, which replaces it with a new file that starts with the decoded state.
"""

import contextlib
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import BinaryIO

from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.packets import Decoder, Packet, Position
from skydrip.codec.coding.reference import ReferenceChain
from skydrip.codec.progression.holdings import Holdings
from skydrip.codec.syntax.header import Header
from skydrip.imaging.errors import DamagedError
from skydrip.protocol.messages import End
from skydrip.protocol.receiver import Event, Started

from .disk import replace_file
from .records import (
    FOLDED_VERSION,
    Head,
    Kind,
    answer_record,
    as_record,
    check_start,
    packet_record,
    state_records,
)
from .replay import Predict, Replay, answer_effort, empty_picture
from .snapshot import save_snapshot, state_of

_WORTH_A_SNAPSHOT = 200_000  # Decoding this many bytes takes about half a second.
_SAVED_TO_A_DECODED = 50  # Saving this many bytes of arrays takes half as long as decoding one.


class Journal:
    """One picture's file in the cache. `held` is None until a header is known.

    It can be added to between `open` and `close`. The caller must keep other writers away.
    """

    def __init__(
        self,
        path: Path,
        identity: bytes,
        notify: Callable[[str], None],
        predict: Predict,
    ) -> None:
        self._predict = predict
        self._path = path
        self._identity = identity
        self._snapshot = path.with_suffix(".snapshot")
        self._unwritten = b""  # An answer is not worth a record until it brings something.
        self._file: BinaryIO | None = None
        self._seen = self._signature()  # This comes before the reading, as a writer may be at work.
        replay = Replay(path.read_bytes() if self._seen else b"", path, identity, predict, notify)
        self.held, self.reference = replay.held, replay.reference
        self._size, self._is_folded = replay.size, replay.is_folded
        self._effort = replay.effort  # It is the work of decoding what the snapshot lacks.
        self._recorded: Holdings | None = self.held.holdings if self.held else None

    @property
    def is_open(self) -> bool:
        return self._file is not None

    @property
    def is_current(self) -> bool:
        """Whether `held` is just what the file has."""
        return self._is_recorded and self._seen == self._signature()

    @property
    def _is_recorded(self) -> bool:
        return not self.held or self.held.holdings == self._recorded

    def _signature(self) -> tuple[int, int, int] | None:
        try:
            status = self._path.stat()
        except FileNotFoundError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns

    def open(self) -> None:
        self._file = self._path.open("ab", buffering=0)
        if self._file.tell() != self._size:
            self._file.truncate(self._size)

    def begin(self, header: Header, reference: ReferenceChain | None) -> DecodedPicture:
        if self.held is None or self.held.header != header:
            if self.held and self.held.holdings.ranges:  # Their checks confirm the old header.
                raise DamagedError("the picture's header is damaged")
            self.held, self.reference = empty_picture(header, reference, self._predict), reference
            assert self._file
            self._size, self._is_folded = self._file.truncate(0), False
            self._write(Head(header, reference).to_bytes(self._identity))
        return self.held

    def note(self, event: Event) -> None:
        """Record an event that has been decoded and checked."""
        if isinstance(event, Started):
            self._save_state(is_last=False)
            self._unwritten = answer_record(event.position)
        elif isinstance(event, Packet):
            self._add(packet_record(event))
        elif isinstance(event, End):
            if event == End.DONE and not self._is_recorded:
                self._add(as_record(Kind.DONE))
            self._save_state(is_last=False)

    def _add(self, record: bytes) -> None:
        self._write(self._unwritten + record)
        self._effort += len(record) + answer_effort(self.held) * bool(self._unwritten)
        self._unwritten = b""

    def merge(self, start: Position, packets: Iterable[Packet], done: bool) -> None:
        """Decode a whole answer, and record it if it brings anything."""
        assert self.held
        check_start(self.held, start.holdings)
        decoder, before = Decoder(self.held, start), self.held.holdings
        records = [answer_record(start)]
        try:
            for packet in packets:
                decoder.take(packet)
                records.append(packet_record(packet))
            if done:
                decoder.finish()
                records.append(as_record(Kind.DONE))
        finally:
            if self.held.holdings != before:
                self._write(data := b"".join(records))
                self._effort += len(data) + answer_effort(self.held)
                self.sync()

    def sync(self) -> None:
        assert self._file
        os.fsync(self._file.fileno())

    def close(self) -> None:
        try:
            self._save_state(is_last=True)
        finally:
            if self._file:
                self._file.close()
            self._file, self._seen = None, self._signature()

    def _save_state(self, is_last: bool) -> None:
        """Between two answers, save what is held, if decoding it again would take long."""
        if not (self.held and self._is_recorded and self._effort > _WORTH_A_SNAPSHOT):
            return
        arrays = (*self.held.blocks.values(), *self.held.tiles.values())
        if not is_last and self._effort * _SAVED_TO_A_DECODED < sum(a.nbytes for a in arrays):
            return
        state, self._effort = state_of(self.held), 0
        with contextlib.suppress(OSError):  # The journal is whole without it.
            if self._is_folded or len(state) < self._size:
                self._fold(Head(self.held.header, self.reference, FOLDED_VERSION), state)
            else:
                save_snapshot(self._snapshot, state, self._path.read_bytes()[: self._size])
        if not self._file:
            self.open()

    def _fold(self, head: Head, state: bytes) -> None:
        assert self._file
        self._file.close()  # Windows replaces no open file.
        self._file = None
        replace_file(self._path, data := head.to_bytes(self._identity) + state_records(state), True)
        self._size, self._is_folded = len(data), True
        self._snapshot.unlink(missing_ok=True)

    def _write(self, data: bytes) -> None:
        assert self._file
        self._recorded, size = None, len(data)
        while data:
            data = data[self._file.write(data) :]
        self._size += size
        self._recorded = self.held.holdings if self.held else None

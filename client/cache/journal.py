"""One picture's packets on disk, as they came. Decoding them again restores what was held.

Records are only added, so a kill or a flat battery costs at most the last one. A journal of many
small answers is folded: a whole new file, which starts with what is held, takes its place.
"""

import contextlib
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import BinaryIO

from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.packets import Decoder, Packet, Position
from skydrip.codec.coding.reference import ReferenceChain
from skydrip.codec.coding.source import Predicted
from skydrip.codec.progression.holdings import Holdings
from skydrip.codec.syntax.header import Header
from skydrip.codec.syntax.varint import Reader, TruncatedError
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
    read_answer,
    read_record,
    state_records,
)
from .snapshot import load_snapshot, read_state, save_snapshot, state_of

_ANSWER_EFFORT = 40_000  # Starting an answer takes as long as decoding this many bytes.
_CLAIM_EFFORT = 500  # And this many more for each claim that it starts from.
_WORTH_A_SNAPSHOT = 200_000  # About half a second.
_SAVED_TO_A_DECODED = 50  # Bytes of arrays that are saved in half the time of decoding one.


class Journal:
    """`held` is None until a header is known.

    From `open` to `close` it can be added to, and the caller keeps other writers away.
    """

    def __init__(
        self,
        path: Path,
        identity: bytes,
        notify: Callable[[str], None],
        predict: Callable[[Header, ReferenceChain], Predicted],
    ) -> None:
        self.held: DecodedPicture | None = None
        self.reference: ReferenceChain | None = (
            None  # What the picture is predicted from, if anything.
        )
        self._predict = predict
        self._path = path
        self._identity = identity
        self._snapshot = path.with_suffix(".snapshot")
        self._effort = 0  # Of decoding what the snapshot lacks, in bytes' worth.
        self._decoder: Decoder | None = None
        self._unwritten = b""  # An answer is not worth a record until it brings something.
        self._is_folded = False
        self._file: BinaryIO | None = None
        self._seen = self._signature()  # Before the reading, as a writer may be at work.
        self._size = self._replay(path.read_bytes() if self._seen else b"", notify)
        self._decoder = None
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
            if self.held and self.held.holdings.ranges:  # Their checks vouch for the old header.
                raise DamagedError("the picture's header is damaged")
            self._hold(header, reference)
            assert self._file
            self._size, self._is_folded = self._file.truncate(0), False
            self._write(Head(header, reference).to_bytes(self._identity))
        assert self.held
        return self.held

    def _hold(self, header: Header, reference: ReferenceChain | None) -> None:
        held = DecodedPicture(header)
        held.prediction = self._predict(header, reference) if reference else None
        self.held, self.reference = held, reference

    def note(self, event: Event) -> None:
        """Record an event that has been decoded and checked."""
        if isinstance(event, Started):
            self._spare_decoding(is_last=False)
            self._unwritten = answer_record(event.position)
        elif isinstance(event, Packet):
            self._add(packet_record(event))
        elif isinstance(event, End):
            if event == End.DONE and not self._is_recorded:
                self._add(as_record(Kind.DONE))
            self._spare_decoding(is_last=False)

    def _add(self, record: bytes) -> None:
        self._write(self._unwritten + record)
        self._effort += len(record) + self._answer_effort * bool(self._unwritten)
        self._unwritten = b""

    @property
    def _answer_effort(self) -> int:
        return _ANSWER_EFFORT + _CLAIM_EFFORT * len(self.held.holdings.ranges if self.held else ())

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
                self._effort += len(data) + self._answer_effort
                self.sync()

    def sync(self) -> None:
        assert self._file
        os.fsync(self._file.fileno())

    def close(self) -> None:
        try:
            self._spare_decoding(is_last=True)
        finally:
            if self._file:
                self._file.close()
            self._file, self._seen = None, self._signature()

    def _spare_decoding(self, is_last: bool) -> None:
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

    def _replay(self, data: bytes, notify: Callable[[str], None]) -> int:
        """Decode the good start of a journal, and return its length."""
        reader, good = Reader(data, "the cache"), 0
        try:
            head = Head.read(reader, self._path, self._identity)
            self._hold(head.header, head.reference)
            good, self._is_folded = reader.offset, head.version == FOLDED_VERSION
            if snapshot := load_snapshot(self._snapshot, head.header, data):
                self._restore(snapshot[0])
                good = reader.offset = snapshot[1]
            while True:
                record = read_record(reader)
                if record.data[:1] == bytes([Kind.STATE]):
                    self._restore(read_state(_state_from(record, reader), head.header))
                else:
                    self._apply(record)
                good = reader.offset
        except TruncatedError:
            pass
        except DamagedError:
            notify(
                f"The cache file {self._path} is damaged after byte {good:,}; "
                "what came before is kept, and the rest will be fetched again"
            )
        return good

    def _restore(self, held: DecodedPicture) -> None:
        assert self.held
        held.prediction = self.held.prediction
        self.held, self._decoder = held, None

    def _apply(self, record: Reader) -> None:
        assert self.held
        try:
            if (kind := record.byte()) == Kind.ANSWER:
                self._decoder = Decoder(self.held, read_answer(self.held, record))
            elif kind in (Kind.PLANES, Kind.SAMPLES) and self._decoder:
                self._decoder.take(Packet(kind == Kind.SAMPLES, record.rest()))
            elif kind == Kind.DONE and self._decoder:
                self._decoder.finish()
            else:
                raise record.damaged("a record is out of turn")
        except TruncatedError as error:
            raise record.damaged("a record is too short") from error
        self._effort += len(record.data) + self._answer_effort * (kind == Kind.ANSWER)


def _state_from(record: Reader, reader: Reader) -> Reader:
    """Join the STATE records that start with `record`."""
    parts = []
    while (kind := record.byte()) == Kind.STATE:
        parts.append(record.rest())
        record = read_record(reader)
    if kind != Kind.STATE_END:
        raise record.damaged("a record is out of turn")
    return Reader(b"".join(parts), reader.what)

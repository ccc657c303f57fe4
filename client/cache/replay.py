"""Decodes a journal again, to restore what was held."""

from collections.abc import Callable
from pathlib import Path

from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.packets import Decoder, Packet
from skydrip.codec.coding.reference import ReferenceChain
from skydrip.codec.coding.source import Predicted
from skydrip.codec.syntax.header import Header
from skydrip.codec.syntax.varint import Reader, TruncatedError
from skydrip.imaging.errors import DamagedError

from .records import FOLDED_VERSION, Head, Kind, read_answer, read_record
from .snapshot import load_snapshot, read_state

Predict = Callable[[Header, ReferenceChain], Predicted]

_ANSWER_EFFORT = 40_000  # Starting an answer takes as long as decoding this many bytes.
_RANGE_EFFORT = 500  # Each held range that the answer starts from adds this many.


def answer_effort(held: DecodedPicture | None) -> int:
    """Return the bytes that could be decoded in the time that it takes to start an answer."""
    return _ANSWER_EFFORT + _RANGE_EFFORT * len(held.holdings.ranges if held else ())


def empty_picture(
    header: Header, reference: ReferenceChain | None, predict: Predict
) -> DecodedPicture:
    held = DecodedPicture(header)
    held.prediction = predict(header, reference) if reference else None
    return held


class Replay:
    """What a journal's `data` holds, up to the first record that is cut short or damaged."""

    def __init__(
        self,
        data: bytes,
        path: Path,
        identity: bytes,
        predict: Predict,
        notify: Callable[[str], None],
    ) -> None:
        self.held: DecodedPicture | None = None
        self.reference: ReferenceChain | None = None  # The picture is predicted from this.
        self.size = 0  # This many bytes of the journal are good.
        self.effort = 0  # The decoding took as long as this many bytes of packets would.
        self.is_folded = False
        self._decoder: Decoder | None = None
        try:
            self._read(Reader(data, "the cache"), path, identity, predict)
        except TruncatedError:
            pass
        except DamagedError:
            notify(
                f"The cache file {path} is damaged after byte {self.size:,}; "
                "what came before is kept, and the rest will be fetched again"
            )

    def _read(self, reader: Reader, path: Path, identity: bytes, predict: Predict) -> None:
        """Read records until one raises, as the end of the data also does."""
        header, reference, version, _ = Head.read(reader, path, identity)
        self.held, self.reference = empty_picture(header, reference, predict), reference
        self.size, self.is_folded = reader.offset, version == FOLDED_VERSION
        if snapshot := load_snapshot(path.with_suffix(".snapshot"), header, reader.data):
            self._restore(snapshot[0])
            self.size = reader.offset = snapshot[1]
        while True:
            record = read_record(reader)
            if record.data[:1] == bytes([Kind.STATE]):
                self._restore(read_state(_state_from(record, reader), header))
            else:
                self._apply(record)
            self.size = reader.offset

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
        self.effort += len(record.data) + answer_effort(self.held) * (kind == Kind.ANSWER)


def _state_from(record: Reader, reader: Reader) -> Reader:
    """Join the STATE records that start with `record`."""
    parts = []
    while (kind := record.byte()) == Kind.STATE:
        parts.append(record.rest())
        record = read_record(reader)
    if kind != Kind.STATE_END:
        raise record.damaged("a record is out of turn")
    return Reader(b"".join(parts), reader.what)

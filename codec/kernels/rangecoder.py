"""A range coder. One routine serves both directions, so the two cannot drift apart."""

from typing import NamedTuple

import numpy as np

from .casts import int64, uint64
from .constants import Bytes, Longs
from .jit import inline, quick_kernel
from .tables import clamp, item, logistics

_LOW, _RANGE, _SHIFTED, _WORK, _SETTLED, _STOPPED = range(6)
_TOP = 1 << 32
_BOTTOM = 1 << 24
_LOOKAHEAD = 4  # The decoder has read this many bytes more than the encoder had written.
_LARGEST_STEP = 1 << 15  # No step of a sweep codes to more bytes.
_MOST_WORK = 1 << 21  # Past this, a packet of a nearly blank picture ends at its next byte.
_ENDLESS = 1 << 62
EVEN = 1 << 16  # A bit's probability is out of this.
_SURE = 4096  # Past this logit, a chance is at its limit.
_CHANCES = (logistics(np.arange(-_SURE, _SURE + 1)) >> 14).clip(1, EVEN - 1).astype(np.uint16)


class RangeCoder(NamedTuple):
    """The state of a range encoder or decoder.

    `registers` holds the low end, the range, and some counts. A decoder has the offset from the low
    end instead. A payload needs no count of its steps. The encoder stops only after a step that
    shifted a byte out, so the decoder stops at the first step that brings it to the payload's
    length.
    """

    registers: Longs
    buffer: Bytes
    decoding: bool
    stop_at: int  # Steps end once this many bytes have been shifted.
    most_work: int

    @classmethod
    def for_encoding(cls, stop_at: int) -> "RangeCoder":
        registers = np.array([0, _TOP - 1, 0, 0, 0, 0], np.int64)
        return cls(
            registers, np.empty(stop_at + _LARGEST_STEP, np.uint8), False, stop_at, _MOST_WORK
        )

    @classmethod
    def for_decoding(cls, payload: bytes, stop_at: int | None = None) -> "RangeCoder":
        first = int.from_bytes(payload[:_LOOKAHEAD].ljust(_LOOKAHEAD, b"\0"), "big")
        registers = np.array([min(first, _TOP - 2), _TOP - 1, 0, 0, 0, 0], np.int64)
        stop_at = len(payload) - 1 if stop_at is None else stop_at
        return cls(registers, np.frombuffer(payload, np.uint8).copy(), True, stop_at, _ENDLESS)

    @classmethod
    def for_cut_payload(cls, start: bytes) -> "RangeCoder":
        """Make a decoder that stops at the first step which needed bytes past the cut."""
        return cls.for_decoding(start, len(start) - _LOOKAHEAD + 1)

    @property
    def stopped(self) -> bool:
        return bool(self.registers[_STOPPED])

    @property
    def settled(self) -> int:
        """The bytes shifted before the step that stopped the coder."""
        return int(self.registers[_SETTLED])

    @property
    def work(self) -> int:
        """The number of bits and samples coded so far."""
        return int(self.registers[_WORK])

    def confirm(self) -> None:
        """Ask for a packet, for the sake of its check, though no bit may be coded."""
        self.registers[_WORK] += 1

    def finish(self) -> bytes:
        """End the payload with one byte, since the decoder reads zeros past it.

        If the sweep ended first, one more byte keeps the decoder from stopping short of that end.
        """
        written = int(self.registers[_SHIFTED])
        last = (int(self.registers[_LOW]) + _BOTTOM - 1) // _BOTTOM
        number = (int.from_bytes(self.buffer[:written].tobytes(), "big") << 8) + last
        return number.to_bytes(written + 1, "big") + (b"" if self.stopped else b"\0")


@inline
def end_step(coder: RangeCoder) -> bool:
    """End a step, and return whether the payload ends here."""
    registers = coder.registers
    shifted, worked_enough = registers[_SHIFTED], registers[_WORK] > coder.most_work
    if shifted > registers[_SETTLED] and (shifted >= coder.stop_at or worked_enough):
        registers[_STOPPED] = 1
        return True
    registers[_SETTLED] = shifted
    return False


@inline
def count_work(coder: RangeCoder) -> None:
    coder.registers[_WORK] += 1


@inline
def _carry(coder: RangeCoder) -> None:
    place = min(coder.registers[_SHIFTED], coder.buffer.size) - 1
    while place >= 0:
        coder.buffer[place] += 1
        if coder.buffer[place]:
            break
        place -= 1


@inline
def point_and_span(coder: RangeCoder) -> tuple[int, int]:
    """Return a decoder's point in the range, and the size of the range."""
    return coder.registers[_LOW], coder.registers[_RANGE]


@inline
def narrow(coder: RangeCoder, start: int, span: int) -> None:
    """Narrow the range to `span` numbers, from `start` on."""
    registers, buffer = coder.registers, coder.buffer
    low = registers[_LOW] + (-start if coder.decoding else start)
    if low >= _TOP:
        low -= _TOP
        _carry(coder)
    while span < _BOTTOM:
        place = registers[_SHIFTED]
        if coder.decoding:
            ahead = place + _LOOKAHEAD
            low = (low << 8) + (buffer[uint64(ahead)] if ahead < buffer.size else 0)
        else:
            if place < buffer.size:
                buffer[uint64(place)] = low >> 24
            low = (low & (_BOTTOM - 1)) << 8
        registers[_SHIFTED] = place + 1
        span <<= 8
    registers[_LOW], registers[_RANGE] = low, span
    count_work(coder)


@inline
def code_bit(coder: RangeCoder, chance_of_one: int, bit: int) -> int:
    """Write `bit`, or ignore it and read one. Return the bit."""
    point, span = point_and_span(coder)
    zero_span = span - ((span * clamp(chance_of_one, 1, EVEN - 1)) >> 16)
    if coder.decoding:
        bit = 1 if point >= zero_span else 0
    narrow(coder, zero_span * bit, span - zero_span if bit else zero_span)
    return bit


@inline
def code_with_logit(coder: RangeCoder, logit: int, bit: int) -> int:
    return code_bit(coder, item(_CHANCES, clamp(logit, -_SURE, _SURE) + _SURE), bit)


@quick_kernel
def code_flags(coder: RangeCoder, chances_of_one: Longs, bits: Bytes) -> None:
    """Code `bits` in place, as one step."""
    for index in range(bits.size):
        bits[index] = code_bit(coder, chances_of_one[index], int64(bits[index]))
    end_step(coder)

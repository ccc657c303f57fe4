"""A binary range coder. One routine serves both directions, so the two cannot drift apart."""

from typing import NamedTuple

import numpy as np

from .constants import Bytes, Longs
from .jit import inline, kernel
from .tables import clamp, logistic

_LOW, _RANGE, _SHIFTED, _WORK = range(4)
_TOP = 1 << 32
_BOTTOM = 1 << 24
_LOOKAHEAD = 4  # The decoder has read this many bytes more than the encoder had written.
LARGEST_STEP = 1 << 15  # No step of a schedule codes to more bytes.
EVEN = 1 << 16  # The unit of a bit's probability.


class RangeCoder(NamedTuple):
    """`registers` holds the low end (decoding: the offset from it), the range, and two counts."""

    registers: Longs
    buffer: Bytes
    decoding: bool
    stop_at: int  # Steps end once this many bytes have been shifted.

    @classmethod
    def for_encoding(cls, size: int) -> "RangeCoder":
        registers = np.array([0, _TOP - 1, 0, 0], np.int64)
        return cls(registers, np.empty(size + LARGEST_STEP, np.uint8), False, size)

    @classmethod
    def for_decoding(cls, payload: bytes, *, cut_short: bool = False) -> "RangeCoder":
        first = int.from_bytes(payload[:_LOOKAHEAD].ljust(_LOOKAHEAD, b"\0"), "big")
        registers = np.array([min(first, _TOP - 2), _TOP - 1, 0, 0], np.int64)
        stop_at = len(payload) - _LOOKAHEAD + 1 if cut_short else len(payload)
        return cls(registers, np.frombuffer(payload, np.uint8).copy(), True, stop_at)

    @property
    def size(self) -> int:
        """Bytes in the payload, were it to end here."""
        return int(self.registers[_SHIFTED]) + 1

    @property
    def stopped(self) -> bool:
        return self.size > self.stop_at

    @property
    def work(self) -> int:
        """Bits and samples coded so far."""
        return int(self.registers[_WORK])

    def finish(self) -> bytes:
        """End the payload with one byte: the decoder reads zeros past it."""
        written = self.size - 1
        last = (int(self.registers[_LOW]) + _BOTTOM - 1) // _BOTTOM
        number = (int.from_bytes(self.buffer[:written].tobytes(), "big") << 8) + last
        return number.to_bytes(written + 1, "big")


@inline
def has_stopped(coder: RangeCoder) -> bool:
    return coder.registers[_SHIFTED] >= coder.stop_at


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
def code_bit(coder: RangeCoder, chance_of_one: int, bit: int) -> int:
    """Write `bit`, or ignore it and read one. Returns the bit."""
    registers, buffer = coder.registers, coder.buffer
    low, span = registers[_LOW], registers[_RANGE]
    zero_span = span - ((span * clamp(chance_of_one, 1, EVEN - 1)) >> 16)
    if coder.decoding:
        bit = 1 if low >= zero_span else 0
        low -= zero_span * bit
    else:
        low += zero_span * bit
        if low >= _TOP:
            low -= _TOP
            _carry(coder)
    span = span - zero_span if bit else zero_span
    while span < _BOTTOM:
        place = registers[_SHIFTED]
        if coder.decoding:
            ahead = place + _LOOKAHEAD
            low = (low << 8) + (buffer[ahead] if ahead < buffer.size else 0)
        else:
            if place < buffer.size:
                buffer[place] = low >> 24
            low = (low & (_BOTTOM - 1)) << 8
        registers[_SHIFTED] = place + 1
        span <<= 8
    registers[_LOW], registers[_RANGE] = low, span
    count_work(coder)
    return bit


@inline
def code_with_logit(coder: RangeCoder, logit: int, bit: int) -> int:
    return code_bit(coder, logistic(logit) >> 14, bit)


@kernel
def code_flag(coder: RangeCoder, chance_of_one: int, bit: int) -> int:
    return code_bit(coder, chance_of_one, bit)

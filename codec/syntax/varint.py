"""Varints, which are unsigned numbers in groups of seven bits, and a reader that checks bounds."""

from skydrip.imaging.errors import DamagedError

LONGEST = 7  # Seven bytes give 49 bits, which a double holds exactly.


class TruncatedError(DamagedError):
    """The data ends in the middle of a field."""


def varints(*numbers: int) -> bytes:
    out = bytearray()
    for number in numbers:
        rest = number
        while rest >= 0x80:
            out.append(rest & 0x7F | 0x80)
            rest >>= 7
        out.append(rest)
    return bytes(out)


def signed_varint(number: int) -> bytes:
    return varints(2 * abs(number) - (number < 0))


def with_length(data: bytes) -> bytes:
    return varints(len(data)) + data


class Reader:
    """Reads fields in order. `what` names the data in error messages."""

    def __init__(self, data: bytes, what: str) -> None:
        self.data = data
        self.what = what
        self.offset = 0

    @property
    def left(self) -> int:
        return len(self.data) - self.offset

    def damaged(self, cause: str) -> DamagedError:
        return DamagedError(f"{self.what} is damaged ({cause})")

    def take(self, count: int) -> bytes:
        if count > self.left:
            raise TruncatedError(f"{self.what} ends too early")
        self.offset += count
        return self.data[self.offset - count : self.offset]

    def rest(self) -> bytes:
        return self.take(self.left)

    def byte(self) -> int:
        return self.take(1)[0]

    def number(self, at_most: int = (1 << 7 * LONGEST) - 1) -> int:
        value = 0
        for group in range(LONGEST):
            byte = self.byte()
            value |= (byte & 0x7F) << 7 * group
            if value > at_most:
                break
            if byte < 0x80:
                return value
        raise self.damaged("a number is out of range")

    def signed(self) -> int:
        folded = self.number()
        return folded >> 1 ^ -(folded & 1)

    def finish(self) -> None:
        if self.left:
            raise self.damaged("it goes on past its last field")

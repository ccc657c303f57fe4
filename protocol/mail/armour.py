"""Writes bytes as lines that survive mail clients, and finds such lines again in a message.

Only letters and digits count, in either case, so wrapping, quoting and punctuation do no harm.
"""

import base64
import re
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, islice
from typing import Literal, NamedTuple

from skydrip.imaging.errors import DamagedError, SkydripError, VersionError

from .markup import plain_text
from .parts import MOST_PARTS, Part, parts_of
from .quoting import lines_of

Kind = Literal["ASK", "ANSWER"]

MAIL_VERSION = 1  # It is independent of the protocol's version.
MAIL_FORMAT = 1  # The coded format of every picture in this version of mail.
_WORD, _WORDS = 10, 6  # A line then has 65 characters, and can be quoted without being wrapped.
_CHECK = 4
_END = "END SKYDRIP"

# We write Crockford's base 32, in which no letter can be mistaken for a digit.
_USUAL, _OURS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567", "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
_WRITTEN = str.maketrans(_USUAL, _OURS, "=")
_READ = str.maketrans(_OURS + "OILU", _USUAL + "ABB?")

# Two of our words in a row, with a digit among them, are never prose.
_OUR_WORDS = re.compile(r"(?i)\b(?=.{0,20}\d)(?!\d{10})[0-9A-Z]{10}\W{1,3}[0-9A-Z]{10}\b")
_FEWEST_LETTERS = 30  # No request or answer is shorter.
_FEWEST_DIGITS = 0.15  # This is a share of the letters. Ours have about twice as many.


class Block(NamedTuple):
    """A request or an answer as it was found."""

    depth: float  # How deeply it is quoted. An enclosed message adds a half.
    data: bytes
    error: SkydripError | None = None  # If set, it says why there is no data.


def to_text(kind: Kind, data: bytes) -> str:
    checked = data + zlib.crc32(data).to_bytes(_CHECK, "little")
    letters = base64.b32encode(checked).decode().translate(_WRITTEN)
    words = [letters[at : at + _WORD] for at in range(0, len(letters), _WORD)]
    lines = (" ".join(words[at : at + _WORDS]) for at in range(0, len(words), _WORDS))
    return "\n".join((f"SKYDRIP {kind} V{MAIL_VERSION}", *lines, _END, ""))


def room_in_text(size: int) -> int:
    """Return the bytes that fit in `size` characters of an answer, even if lines end in CRLF."""
    lines, rest = divmod(size - len(to_text("ANSWER", b"")) - 3, _WORDS * (_WORD + 1) + 1)
    room = (lines * _WORDS * _WORD + rest * _WORD // (_WORD + 1)) * 5 // 8
    return room - (_size_with_crlf(room) > size)


def _size_with_crlf(count: int) -> int:
    """Return the length as text of `count` bytes. A space or a line feed follows each word."""
    letters = -(-8 * (count + _CHECK) // 5)
    words, lines = -(-letters // _WORD), -(-letters // (_WORD * _WORDS))
    return len(f"SKYDRIP ANSWER V{MAIL_VERSION}\r\n{_END}\r\n") + letters + words + lines


def from_text(kind: Kind, mail: bytes) -> list[bytes]:
    """Return the data of a message's own blocks. A damaged block raises."""
    blocks = own_blocks(kind, mail)
    for block in blocks:
        if block.error:
            raise block.error
    return [block.data for block in blocks]


def own_blocks(kind: Kind, mail: bytes) -> list[Block]:
    """Return a message's own blocks, each once. Quoted ones count only if there are no others."""
    parts, whole = parts_of(mail), Part((mail,))
    found = [block for part in parts for block in _best_form(kind, part)]
    if not found and parts != [whole]:  # Its headers may be wrong, or part of a pasted text.
        found = _best_form(kind, whole)
    return _least_quoted(found)


def _least_quoted(blocks: list[Block]) -> list[Block]:
    least = min((block.depth for block in blocks), default=0)
    return list({block.data: block for block in blocks if block.depth == least}.values())


def _best_form(kind: Kind, part: Part) -> list[Block]:
    """Return the blocks of the form that is undamaged and shows best what is quoted."""

    def faults(blocks: list[Block]) -> tuple[bool, int, int, float]:
        own = _least_quoted(blocks)
        return any(block.error for block in own), -len(blocks), len(own), -own[0].depth

    forms = (list(_blocks(kind, form)) for form in part.forms)
    best = min(filter(None, forms), key=faults, default=[])
    return [block._replace(depth=block.depth + part.forwarded / 2) for block in best]


def _blocks(kind: Kind, part: bytes) -> Iterator[Block]:
    lines = list(lines_of(plain_text(part)))
    kept = [re.sub("[^0-9A-Z]+", "", line.text.upper()) for line in lines]
    text, ends = "".join(kept), list(accumulate(map(len, kept)))
    starts = list(islice(re.finditer(f"SKYDRIP{kind}V(?=[0-9])", text), MOST_PARTS))
    for start, stop in zip(
        starts, [*(each.start() for each in starts[1:]), len(text)], strict=False
    ):
        letters, ended, _ = text[start.end() : stop].partition(_END.replace(" ", ""))
        first, following = bisect_right(ends, start.start()), bisect_right(ends, stop)
        try:
            yield Block(lines[first].depth, _decode(kind, letters if ended else ""))
        except SkydripError as error:
            # Unless something like our text follows, the sender has only mentioned its first line.
            opening = " ".join(line.text for line in lines[first : min(first + 3, following)])
            if _OUR_WORDS.search(opening) or (ended and _is_like_ours(letters)):
                yield Block(lines[first].depth, b"", error)


def _is_like_ours(letters: str) -> bool:
    digits = sum(map(str.isdigit, letters))
    return len(letters) >= _FEWEST_LETTERS and digits >= _FEWEST_DIGITS * len(letters)


def _decode(kind: Kind, letters: str) -> bytes:
    what = "the request" if kind == "ASK" else "the answer"
    if not letters:
        raise DamagedError(f"{what} is cut short; send all of it, down to {_END}")
    if letters[0] != str(MAIL_VERSION):
        raise VersionError(f"{what} is of version {letters[0]}; use the same Skydrip at both ends")
    usual = letters[1:].translate(_READ)
    try:
        checked = base64.b32decode(usual + "=" * (-len(usual) % 8))
    except ValueError:
        checked = b""
    data = checked[:-_CHECK]
    if checked[-_CHECK:] != zlib.crc32(data).to_bytes(_CHECK, "little"):
        raise DamagedError(f"{what} was changed on its way; send it again, as Skydrip wrote it")
    return data

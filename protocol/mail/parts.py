"""Takes a saved message apart, whether it is MIME or Winlink's B2F."""

import codecs
import email
import re
from collections.abc import Iterator
from contextlib import suppress
from email.message import Message
from itertools import islice
from typing import NamedTuple

from skydrip.imaging.errors import LimitError

LARGEST_MAIL = 8 << 20
MOST_PARTS = 100

_MIME_HEADER = re.compile(rb"(?im)^content-t(ype|ransfer-encoding):")
_HEAD = re.compile(rb"(?:[\w-]{1,50}:.*\n){2,500}\r?\n")
_B2F_SIZE = re.compile(rb"(?im)^(body|file): *(\d{1,9})\b")
_B2F_ID = re.compile(rb"(?im)^mid:")
_LINE_END = re.compile(rb"\r?\n|")


class Part(NamedTuple):
    """A body or an attachment."""

    forms: tuple[bytes, ...]  # Each says the same, as plain text and HTML do.
    forwarded: bool = False  # It belongs to another message, which this one encloses.


def parts_of(mail: bytes) -> list[Part]:
    """Return a message's parts. Text that is neither MIME nor B2F is a single part."""
    if len(mail) > LARGEST_MAIL:
        raise LimitError(f"the message is over {LARGEST_MAIL >> 20} MiB; send only Skydrip's part")
    mail = without_utf16(mail).removeprefix(codecs.BOM_UTF8).lstrip(b"\r\n")
    if parts := list(_b2f_parts(mail)):
        return parts
    # The parser's time grows with the square of the depth to which parts are nested.
    if 0 < sum(1 for _ in islice(_MIME_HEADER.finditer(mail), 2 * MOST_PARTS)) < 2 * MOST_PARTS:
        with suppress(ValueError, TypeError, LookupError):  # Some odd headers make it raise.
            return list(_mime_parts(email.message_from_bytes(mail), False))
    return [Part((mail,))]


def without_utf16(data: bytes) -> bytes:
    """Convert UTF-16 to UTF-8. Without a byte order mark, the zeros in Latin letters show it."""
    start = data[:200]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "ignore").encode()
    if abs(even - odd) > len(start) / 4:
        return data.decode("utf-16-be" if even > odd else "utf-16-le", "ignore").encode()
    return data


def _b2f_parts(mail: bytes) -> Iterator[Part]:
    """Yield the body and the files. The head gives their sizes, and a line end follows each."""
    if not ((head := _HEAD.match(mail)) and _B2F_ID.search(head[0])):
        return
    sizes = sorted(_B2F_SIZE.findall(head[0]), key=lambda field: field[0].lower())
    start = head.end()
    for _, size in sizes[:MOST_PARTS]:
        end = start + int(size)
        yield Part((mail[start:end],))
        start = end + len((_LINE_END.match(mail, end) or [b""])[0])


def _mime_parts(message: Message, forwarded: bool) -> Iterator[Part]:
    if isinstance(body := message.get_payload(decode=True), bytes):
        yield Part((body,), forwarded)
    elif isinstance(children := message.get_payload(), list):
        forwarded |= message.get_content_maintype() == "message"
        messages = (child for child in children if isinstance(child, Message))
        each = [list(_mime_parts(child, forwarded)) for child in messages]
        if message.get_content_subtype() == "alternative":
            # One of the forms may bring attachments of its own.
            yield Part(tuple(form for own in each if own for form in own[0].forms), forwarded)
            each = [own[1:] for own in each]
        yield from (part for own in each for part in own)

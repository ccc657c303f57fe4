"""Extracts the plain text of a message's part, whether it is HTML, RTF or text already."""

import html
import quopri
import re
from contextlib import suppress
from html.parser import HTMLParser

from striprtf.striprtf import rtf_to_text

from .parts import without_utf16

_PAGE = re.compile(r"(?i)<(br|div|p|pre|html|span|blockquote)[\s/>]")
_BREAKING = {"br", "div", "p", "pre", "blockquote", "hr", "tr", "li"}
_UNSEEN = {"style", "script", "title", "xml"}
# A line end in a page's source counts only before what looks like a quote or a header's field.
_WRAPPING = re.compile(r"\r?\n(?![ \t]{0,8}(?:[>|_-]|[^\W\d]{1,20} ?:))")
# Bytes that are not UTF-8 are kept only if they are Latin-1 letters. Others could pass for digits.
_LATIN = {0xDC00 + byte: byte if byte >= 0xC0 else None for byte in range(0x80, 0x100)}
_DEEPEST = 8  # Quotes that lie deeper than this are not told apart.
# Links and fonts say nothing, and the library's search for them can take minutes on odd files.
_RTF_UNUSED = re.compile(r"(?i)\\(?=field|f\d)")


def plain_text(part: bytes) -> str:
    """Return a part's text. Each line that an HTML page quotes gets `>` before it."""
    part = without_utf16(part)
    # Our text has no "=", so any that is in it comes from quoted-printable.
    part = quopri.decodestring(part)
    try:
        text = part.decode()
    except UnicodeDecodeError:
        text = part.replace(b"\xd7", b"X").decode(errors="surrogateescape").translate(_LATIN)
    if text.lstrip("\ufeff \r\n").startswith("{\\rtf"):
        with suppress(ValueError, TypeError, LookupError, OverflowError):
            text = rtf_to_text(_RTF_UNUSED.sub(r"\\x", text), errors="ignore")
    elif _PAGE.search(text):
        text = _Page().read(text)
    text = re.sub(r"&#?\w{1,8};", lambda entity: html.unescape(entity[0]), text)
    return text.replace("\N{MULTIPLICATION SIGN}", "X")


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self._text: list[str] = []
        self._quoting: list[bool] = []  # It says which open `div` and `blockquote` tags quote.
        self._depth = 0
        self._unseen = self._preformatted = False

    def read(self, page: str) -> str:
        # Older parsers raise on a marked section that they do not know, and on a long number.
        page = re.sub(r"&#\d{9,}", "", page.replace("<![", "<!"))
        # Closing is left out, as its time can grow with the square of an unfinished tag's size.
        self.feed(page + "\n<br>")
        return "".join(self._text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("div", "blockquote"):
            quotes = tag == "blockquote" or "yahoo_quoted" in (dict(attrs).get("class") or "")
            self._quoting.append(quotes)
            self._depth += quotes
        self._note_tag(tag, opens=True)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("div", "blockquote") and self._quoting:
            self._depth -= self._quoting.pop()
        self._note_tag(tag, opens=False)

    def handle_data(self, data: str) -> None:
        if not self._unseen:
            data = data if self._preformatted else _WRAPPING.sub(" ", data)
            self._text.append(data.replace("\n", self._line_end))

    @property
    def _line_end(self) -> str:
        return "\n" + ">" * min(self._depth, _DEEPEST)

    def _note_tag(self, tag: str, opens: bool) -> None:
        if tag in _UNSEEN:
            self._unseen = opens
        if tag == "pre":
            self._preformatted = opens
        if tag in _BREAKING:
            self._text.append(self._line_end)

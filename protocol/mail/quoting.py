"""Tells what a message says itself from what it quotes, in any language."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

_PREFIX = re.compile(r"(?:[ \t]{0,8}(?:[A-Za-z]{0,4}>|\|)){0,50}")

# Outlook quotes with no prefix. It puts the old message under a rule, or its header, or both.
_MESSAGE = (
    "message|nachricht|mensa[jg]e|messaggio|bericht|meddel|melding|viesti|wiadomo|zpráva|сообщение"
)
_RULE = re.compile(rf"(?i)-{{3,}}[^-]{{0,30}}({_MESSAGE})[^-]{{0,30}}-{{3}}|_{{20,}}$|sent: ")
_FIELD = re.compile(r"\*?([^\d:*]{0,24}):(?!//)")
_FROM = {"from", "von", "de", "da", "van", "fra", "från", "od", "lähettäjä", "от", "kimden"}
_YEAR, _TIME = re.compile(r"(?<!\d)20\d\d(?!\d)|\d[./]\d\d?[./]\d\d"), re.compile(r"\d[:.h]\d\d")
_LOOKED_AT = 200  # Only this many characters of a line are examined.


class Line(NamedTuple):
    depth: int  # How deeply it is quoted.
    text: str


def lines_of(text: str) -> Iterator[Line]:
    """Yield the lines that are not blank, without their quoting prefixes."""
    lines = []
    for line in filter(None, text.splitlines()):
        prefix = (_PREFIX.match(line) or [""])[0]
        if rest := unicodedata.normalize("NFKC", line[len(prefix) :]).strip():
            lines.append(Line(prefix.count(">") + prefix.count("|"), rest))
    # This has the depth at which each old message starts. One ends where the prefix gets shorter.
    starts: list[int] = []
    for number, (depth, rest) in enumerate(lines):
        while starts and starts[-1] > depth:
            starts.pop()
        if _RULE.match(rest[:_LOOKED_AT]) or (
            ":" in rest and _is_header(lines[number : number + 4])
        ):
            starts.append(depth)
        yield Line(depth + len(starts), rest)


def _is_header(lines: list[Line]) -> bool:
    """Whether the lines are fields, of which the first names the sender and another the date.

    If neither a name nor an address marks the sender's field, they must be in Outlook's order.
    """
    fields = list(takewhile(_FIELD.match, (line.text[:_LOOKED_AT] for line in lines)))
    if len(fields) < 3:
        return False
    dated = [bool(_YEAR.search(field) and _TIME.search(field)) for field in fields]
    if fields[0].partition(":")[0].strip("* ").lower() in _FROM or "@" in fields[0]:
        return any(dated[1:])
    return dated == [False, True, False, False]

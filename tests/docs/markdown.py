"""What the tests need to read from a page of Markdown."""

import re
from collections import Counter

from . import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *ROOT.glob("tests/*/README.md")]
_FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def prose(page):
    """The page without its blocks of code."""
    return _FENCED.sub("", page.read_text(encoding="utf-8"))


def blocks(page, language=""):
    found = _FENCED.findall(page.read_text(encoding="utf-8"))
    return [code for named, code in found if named == language]


def code_spans(text):
    return re.findall(r"`([^`]+)`", text)


def first_cells(text):
    """The code spans in the first column of every table."""
    cells = re.findall(r"^\|(.*?)(?<!\\)\|", text, re.MULTILINE)
    return [span for cell in cells for span in code_spans(cell)]


def links(page):
    return re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]+`", "", prose(page)))


def anchors(page):
    """The anchors that GitHub gives to the page's headings."""
    seen = Counter()
    for heading in re.findall(r"^#+ (.*)", prose(page), re.MULTILINE):
        anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
        seen[anchor] += 1

import os
import re
from functools import cache

import pytest

from . import ROOT
from .markdown import PAGES, anchors, code_spans, links, name_of, prose

SOURCE = re.compile(r"[\w./-]+(\.(py|ts|mjs|md|conf|sh)|/)|[\w.-]+/[\w./-]+\.(json|npz|toml|txt)")
NOT_SOURCES = {"node_modules", "__pycache__", "build", "out"}
# These are paths that Skydrip makes or reads when it runs.
AT_RUN_TIME = {"lists/", "incoming/", "feeds/", "skydrip-demo/", "bench/out/", "bench/out/chang.md"}


@cache
def checkout():
    """The path of every file and folder, from "/". A folder's ends in a slash."""
    paths = []
    for folder, folders, files in os.walk(ROOT):
        folders[:] = [
            name for name in folders if name not in NOT_SOURCES and not name.startswith(".venv")
        ]
        if ".git" in folders:
            folders.remove(".git")
        start = folder.removeprefix(str(ROOT)) + "/"
        paths += [start, *(start + name for name in files)]
    return paths


def resolves(link, page):
    path, _, anchor = link.partition("#")
    target = (page.parent / path).resolve() if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_relative_link_and_anchor_resolves(page):
    assert [link for link in links(page) if "://" not in link and not resolves(link, page)] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_source_path_that_a_page_cites_exists(page):
    """A page may give only the end of a path. A part in capitals stands for any name."""
    cited = {span for span in code_spans(prose(page)) if SOURCE.fullmatch(span)} - AT_RUN_TIME
    real = (span for span in cited if not re.search(r"^[/.]|\b(?!README)[A-Z]{2,}\b", span))
    assert [span for span in real if not any(p.endswith("/" + span) for p in checkout())] == []


def test_every_page_that_the_code_cites_exists():
    sources = (
        path for path in checkout() if path.endswith((".py", ".ts", ".toml", ".conf", "yml"))
    )
    missing = [
        (path, page)
        for path in sources
        for page in re.findall(rb"\bdocs/[\w/-]+\.md", (ROOT / path[1:]).read_bytes())
        if not (ROOT / page.decode()).exists()
    ]
    assert missing == []


def test_every_page_can_be_reached_from_the_index():
    reached, waiting = set(), [ROOT / "docs" / "README.md"]
    while waiting:
        if (page := waiting.pop()) in PAGES and page not in reached:
            reached.add(page)
            waiting += [(page.parent / link.partition("#")[0]).resolve() for link in links(page)]
    assert set(ROOT.glob("docs/**/*.md")) - reached == set()

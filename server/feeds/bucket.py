"""A public S3 prefix in NOAA's layout: PRODUCT/YEAR/DAY OF THE YEAR/HOUR/FILE.

Two kinds of plain HTTP request are enough. An S3 library would also look for keys, in the
environment and at a cloud's metadata address, so none is used.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from urllib.parse import quote
from xml.etree import ElementTree

import httpx

from skydrip.imaging.errors import InputError
from skydrip.imaging.formats.metadata.times import iso_time

from .config import BUCKET, Feed
from .items import Item, SourceError, Versions
from .times import time_in, time_of
from .web import AbsentError, body_of, fetching, save

_HOUR = timedelta(hours=1)
_MOST_PAGES = 100  # This limits one hour's listing. Each page has up to 1,000 keys.
_LARGEST_PAGE = 4 << 20


class BucketSource:
    def __init__(self, feed: Feed, max_bytes: int) -> None:
        named = BUCKET.fullmatch(feed.s3 or "")
        assert named
        self._feed, self._max_bytes = feed, max_bytes
        self.has_files = False
        self._prefix = f"{(named[2] or '').strip('/')}/".lstrip("/")
        self._root = f"https://{named[1]}.s3.amazonaws.com/"
        if feed.endpoint:
            self._root = f"{feed.endpoint.rstrip('/')}/{named[1]}/"

    def items(self, done: Versions, newest: datetime | None, now: datetime) -> Iterator[Item]:
        since = now - self._feed.backfill
        if newest and newest <= now:
            since = max(since, newest)
        hour = since.replace(minute=0, second=0, microsecond=0)
        listed: list[Item] = []
        while hour <= now:
            listed += self._list(f"{self._prefix}{hour:%Y/%j/%H}/", now)
            hour += _HOUR
        self.has_files = bool(listed)
        for key in done.keys() - {item.key for item in listed}:
            del done[key]
        scans: dict[datetime, Item] = {}  # A scan that was processed twice has two files.
        for item in sorted(listed, key=lambda item: (item.time, item.key)):
            if _product(other := scans.setdefault(item.time, item)) != _product(item):
                raise SourceError(
                    f"the pattern matches both {_product(other)} and {_product(item)}; "
                    'narrow it to one band and sector, as in "*C13_*"'
                )
        fresh = [item for time, item in scans.items() if time > since]
        for item in _last_and_doubted(fresh) if self._feed.replace else fresh:
            if done.get(item.key) != item.version:
                yield item

    def _list(self, prefix: str, now: datetime) -> Iterator[Item]:
        query = {"list-type": "2", "prefix": prefix}
        for _ in range(_MOST_PAGES):
            page = self._page(query)
            for entry in page.iterfind("{*}Contents"):
                key = entry.findtext("{*}Key", "")
                name = key.rpartition("/")[2]
                written = iso_time(entry.findtext("{*}LastModified", ""))
                if name and fnmatchcase(name, self._feed.pattern) and (written or time_in(name)):
                    time, doubt, _ = time_of(name, written or now, self._feed, now)
                    version = entry.findtext("{*}ETag", "-")
                    yield Item(key, version, time, partial(self._copy, key), doubt)
            if not (token := page.findtext("{*}NextContinuationToken")):
                return
            query["continuation-token"] = token
        raise SourceError(f"an hour has over {_MOST_PAGES} pages of files; name one product in s3")

    def _page(self, query: dict[str, str]) -> ElementTree.Element:
        with fetching(httpx.URL(self._root, params=query)) as response:
            text = b"".join(body_of(response, _LARGEST_PAGE))
        try:
            # A real listing declares no entities. With them, a small page could expand hugely.
            page = None if b"<!ENTITY" in text else ElementTree.fromstring(text)
        except (ElementTree.ParseError, ValueError, LookupError):
            page = None
        if page is None or not page.tag.endswith("ListBucketResult"):
            raise SourceError("the answer is not a bucket's listing; check s3 and endpoint")
        return page

    def _copy(self, key: str, path: Path) -> bool:
        try:
            with fetching(httpx.URL(self._root + quote(key))) as response:
                save(response, path, self._max_bytes)
        except AbsentError as error:  # It must not hold up the scans after it.
            raise InputError("it is listed, but is not there; the series will lack it") from error
        return True


def _last_and_doubted(items: list[Item]) -> list[Item]:
    """Keep the last rightly dated item and all doubted ones, so that none passes for the newest."""
    return [item for item in items if not item.doubt][-1:] + [item for item in items if item.doubt]


def _product(item: Item) -> str:
    return item.key.rpartition("/")[2].partition("_s")[0]

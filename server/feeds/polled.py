"""One URL, whose picture the agency overwrites."""

import hashlib
from collections.abc import Iterator
from datetime import datetime, timedelta
from http import HTTPStatus
from pathlib import Path

import httpx

from ..errors import using_folder
from .config import Feed
from .items import Item, Versions
from .web import date_in, fetching, save

_CONDITIONS = {"etag": "if-none-match", "last-modified": "if-modified-since"}
_CONTENT = "content"


class PolledSource:
    """A polled URL.

    `done` has the last file's hash, and the headers that ask whether it changed.
    """

    has_files = True  # A URL without a file fails instead.

    def __init__(self, feed: Feed, max_bytes: int) -> None:
        self._url, self._max_bytes = httpx.URL(feed.url or ""), max_bytes
        self._name = feed.name

    def items(self, done: Versions, newest: datetime | None, now: datetime) -> Iterator[Item]:
        conditions = {name: done[name] for name in _CONDITIONS.values() if name in done}
        with fetching(self._url, conditions) as response:
            if response.status_code == HTTPStatus.NOT_MODIFIED:
                return
            modified = _modified(response, now)
            # A mirror that lags would otherwise bring the last picture back as a new one.
            if modified and done.get("time", "") > _text(modified):
                return
            time = modified or now
            if newest and time <= newest and done.get("time") == _text(modified):
                time = newest + timedelta(seconds=1)  # It has changed twice within a second.
            digest = ""

            def copy_to(path: Path) -> bool:
                nonlocal digest
                save(response, path, self._max_bytes)
                with using_folder(), path.open("rb") as file:
                    digest = hashlib.file_digest(file, "sha256").hexdigest()
                return digest != done.get(_CONTENT)

            yield Item(self._name, "", time, copy_to)
        # This is recorded only now, so that a file that was caught half written is fetched again.
        done.clear()
        done[_CONTENT], done["time"] = digest, _text(modified)
        for field, condition in _CONDITIONS.items():
            if (value := response.headers.get(field, "")).isascii() and value:
                done[condition] = value
        if not modified:
            done.pop(_CONDITIONS["last-modified"], None)


def _text(time: datetime | None) -> str:
    return time.isoformat() if time else ""


def _modified(response: httpx.Response, now: datetime) -> datetime | None:
    time = date_in(response, "last-modified")
    return time if time and time <= now + timedelta(minutes=5) else None

"""The feeds inside a server: a thread for each, and the routes that tell how they are."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from skydrip.imaging.errors import SkydripError

from ..db.tables import moment
from ..feeds.config import Feed
from ..feeds.follower import Follower
from ..feeds.state import FeedStates, FeedStatus
from ..library.library import Library
from .images import FAILURES, TheLibrary

# A server tries this often to take the feeds over, or checks that it still runs them.
ELECTION_SECONDS = 10
_STOP_SECONDS = 1  # A download is not waited for: it is fetched again at the next start.

log = logging.getLogger(__name__)
router = APIRouter(responses=FAILURES)


class Feeds:
    """Of the servers that share a catalog, one runs the feeds and the others stand by."""

    def __init__(self, feeds: list[Feed], library: Library) -> None:
        self._library = library
        self._stopping, self._is_leader = threading.Event(), threading.Event()
        self._feeds, self._states = feeds, FeedStates(library.database, library.folder)
        self._followers: dict[str, Follower] = {}  # It is empty unless this server is the leader.

    def statuses(self) -> list[FeedStatus]:
        """Return each feed's status, as the server that runs the feeds has it. This may block."""
        known = {name: follower.status for name, follower in self._followers.items()}
        if self._feeds and not known:
            with suppress(SkydripError):
                known = self._states.statuses()
        now = datetime.now(UTC)
        return [
            known.get(feed.name, FeedStatus(name=feed.name, kind=feed.kind, state="standby")).at(
                now
            )
            for feed in self._feeds
        ]

    @contextmanager
    def running(self) -> Iterator[None]:
        threads = [
            threading.Thread(target=self._follow, args=(each,), name="skydrip-feed", daemon=True)
            for each in self._feeds
        ]
        if threads:
            threads.append(
                threading.Thread(target=self._stand_for_leader, name="skydrip-feeds", daemon=True)
            )
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self._stopping.set()
            deadline = time.monotonic() + _STOP_SECONDS
            for thread in threads:
                thread.join(max(0, deadline - time.monotonic()))

    def _stand_for_leader(self) -> None:
        while not self._stopping.is_set():
            try:
                with self._library.database.leadership("feeds") as is_leader:
                    while is_leader() and not self._stopping.is_set():
                        if not self._followers:
                            self._take_over()
                        self._stopping.wait(ELECTION_SECONDS)
            except SkydripError as error:
                log.warning("the feeds must wait: %s", error)
            self._is_leader.clear()
            self._followers = {}
            self._stopping.wait(ELECTION_SECONDS)

    def _take_over(self) -> None:
        """Make new followers, since another server may have gone on from where ours stopped."""
        self._states.keep_only([feed.name for feed in self._feeds])
        self._followers = {
            feed.name: Follower(feed, self._library, self._stopping) for feed in self._feeds
        }
        self._is_leader.set()

    def _follow(self, feed: Feed) -> None:
        while not self._stopping.is_set():
            self._is_leader.wait(_STOP_SECONDS / 2)
            if follower := self._followers.get(feed.name):
                self._stopping.wait(follower.check(datetime.now(UTC)))


class Report(BaseModel):
    feeds: list[FeedStatus]


class Latest(BaseModel):
    name: str
    frame: int = Field(description="Its number, from 1")
    time: datetime | None = Field(default=None, description="Of the scan, if it has one")


@router.get("/feeds", response_model_exclude_none=True)
def report_feeds(request: Request) -> Report:
    """How each feed is doing."""
    return Report(feeds=request.app.state.feeds.statuses())


@router.get("/images/{name}/latest", response_model_exclude_none=True)
def describe_latest(name: str, library: TheLibrary) -> Latest:
    """Which frame is the newest. The commands take this URL for that frame."""
    entry = library.entry(name)
    time = None if entry.last is None else moment(entry.last)
    return Latest(name=name, frame=entry.frames, time=time)

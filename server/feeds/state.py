"""How a feed is doing and what it has taken. It is in the catalog, so that all servers agree."""

import hashlib
from collections.abc import Iterable, Iterator, MutableMapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal

import sqlalchemy as sql
from pydantic import BaseModel, Field, ValidationError

from ..db.database import Database
from ..db.tables import FEED_FILES, FEEDS
from .freshness import History, staleness


class FeedStatus(BaseModel):
    name: str
    kind: str
    state: Literal["starting", "ok", "stale", "failing", "standby"] = "starting"
    checked: datetime | None = Field(default=None, description="When the source was last looked at")
    next_check: datetime | None = None
    updated: datetime | None = Field(default=None, description="When the picture last changed")
    newest: datetime | None = Field(default=None, description="The newest product's own time")
    fresh_until: datetime | None = Field(default=None, description="Unless another product comes")
    added: int = Field(default=0, description="Frames, since a server took the feed on")
    refused: int = Field(default=0, description="Files that could not be used, likewise")
    failures: int = Field(default=0, description="Checks that have failed in a row")
    error: str | None = Field(default=None, description="Why it is failing or stale")
    last_refusal: str | None = Field(default=None, description="Which file it was, and why")
    notes: list[str] | None = Field(default=None, description="On the last file that was stored")

    def at(self, now: datetime) -> "FeedStatus":
        """Return the status as of `now`.

        A feed turns stale by the clock, even if its check hangs or its server has died.
        """
        if self.state != "ok" or not self.fresh_until or now <= self.fresh_until:
            return self
        error = staleness(self.newest, self.updated, now)
        return self.model_copy(update={"state": "stale", "error": error})


class Memory(BaseModel):
    """What a feed must remember across restarts."""

    version: Literal[1] = 1
    settings: str  # It is a hash. Under other settings, a refused file deserves another try.
    stored: bool = False  # This is set once the feed has brought a frame.
    refusal: str | None = None  # The last file's refusal stays until another file is stored.
    refusal_until: datetime | None = None  # It stays at least this long.
    history: History = History()


class _MemoryFile(Memory):
    """The memory as version 1 kept it, in a file in the data folder."""

    done: dict[str, str] = {}


class Done(MutableMapping[str, str]):
    """A version for each key. It knows which have changed, so that only those are written."""

    def __init__(self, saved: Iterable[tuple[str, str]] = ()) -> None:
        self._versions = dict(saved)
        self.unsaved: set[str] = set()

    def __getitem__(self, key: str) -> str:
        return self._versions[key]

    def __setitem__(self, key: str, version: str) -> None:
        self._versions[key] = version
        self.unsaved.add(key)

    def __delitem__(self, key: str) -> None:
        del self._versions[key]
        self.unsaved.add(key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._versions)

    def __len__(self) -> int:
        return len(self._versions)

    def clear(self) -> None:
        self.unsaved.update(self._versions)
        self._versions.clear()


class FeedStates:
    """The feeds' rows. Any server may read them. Only the one that runs the feeds writes."""

    def __init__(self, database: Database, data_folder: Path) -> None:
        self._transaction, self._old_folder = database.transaction, data_folder / "feeds"

    def statuses(self) -> dict[str, FeedStatus]:
        with self._transaction() as connection:
            rows = connection.execute(sql.select(FEEDS.c.name, FEEDS.c.status)).all()
        statuses = {}
        for name, text in rows:
            with suppress(ValidationError):
                statuses[name] = FeedStatus.model_validate_json(text)
        return statuses

    def load(self, name: str, settings: str) -> tuple[Memory, Done]:
        """Load a feed's memory.

        It starts afresh if the feed is new or its settings have changed.
        """
        files = sql.select(FEED_FILES.c.key, FEED_FILES.c.version).where(FEED_FILES.c.name == name)
        with self._transaction() as connection:
            text = connection.scalar(sql.select(FEEDS.c.memory).where(FEEDS.c.name == name))
            done = Done((_text(key), _text(version)) for key, version in connection.execute(files))
        with suppress(OSError, ValidationError):
            kept = _MemoryFile.model_validate_json(text or self._old_file(name).read_bytes())
            if kept.settings == settings:
                done.update(kept.done)
                return Memory.model_validate(kept.model_dump()), done
        done.clear()
        return Memory(settings=settings), done

    def save(self, status: FeedStatus, memory: Memory, done: Done) -> None:
        name = status.name
        row = {"status": status.model_dump_json(), "memory": memory.model_dump_json()}
        changed = [{"changed": _bytes(key)} for key in done.unsaved]
        files = [
            {"name": name, "key": _bytes(key), "version": _bytes(done[key])}
            for key in done.unsaved
            if key in done
        ]
        own = FEED_FILES.c.name == name, FEED_FILES.c.key == sql.bindparam("changed")
        with self._transaction() as connection:
            if not connection.execute(FEEDS.update().where(FEEDS.c.name == name), row).rowcount:
                connection.execute(FEEDS.insert(), row | {"name": name})
            if changed:
                connection.execute(FEED_FILES.delete().where(*own), changed)
            if files:
                connection.execute(FEED_FILES.insert(), files)
        done.unsaved.clear()
        with suppress(OSError):
            self._old_file(name).unlink()
            self._old_folder.rmdir()

    def keep_only(self, names: list[str]) -> None:
        with self._transaction() as connection:
            for table in (FEEDS, FEED_FILES):
                connection.execute(table.delete().where(table.c.name.not_in(names)))

    def _old_file(self, name: str) -> Path:
        return self._old_folder / f"{name}-{hashlib.sha256(name.encode()).hexdigest()[:8]}.json"


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


def _text(data: bytes) -> str:
    return data.decode(errors="surrogatepass")

"""Uploads on their way from a server to a worker: files in the store, a row, and a queued job.

A job counts only while a server waits for it. So an upload that has been given up cannot land
much later, on top of a newer one.
"""

import json
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import procrastinate
import sqlalchemy as sql
from procrastinate.exceptions import ConnectorException
from procrastinate.schema import SchemaManager
from pydantic import BaseModel, ConfigDict

from skydrip.imaging.errors import InputError, SkydripError

from ..db.tables import UPLOADS
from ..errors import UnavailableError, flatten, rebuild
from ..library.addition import Added
from ..library.library import Library
from .upload_job import IngestOptions

TASK = "ingest"
POLL_SECONDS = 0.2

_STAGED = "uploads"
_FORGOTTEN_SECONDS = 3600
# All machines use the database's clock.
_NOW = sql.cast(sql.extract("epoch", sql.func.now()), sql.BigInteger)
_LIVING_WORKERS = sql.text(
    "SELECT count(*) FROM procrastinate_workers "
    "WHERE last_heartbeat > now() - make_interval(secs => :seconds)"
)


class Outcome(BaseModel):
    model_config = ConfigDict(ser_json_bytes="hex", val_json_bytes="hex")

    added: Added | None = None
    error: tuple[str, str] | None = None


class Jobs:
    """The queue of uploads for the workers. Every method blocks."""

    def __init__(self, library: Library) -> None:
        if not library.settings.database:
            raise InputError("workers need PostgreSQL; set SKYDRIP_DATABASE")
        self.patience = library.settings.worker_seconds
        self._library, self._objects = library, library.store.objects
        self._transaction = library.database.transaction
        # It only ever writes on our connections, and so opens none.
        self._queue = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())
        with library.writing(), self._transaction() as connection:
            if not sql.inspect(connection).has_table("procrastinate_jobs"):
                connection.exec_driver_sql(SchemaManager.get_schema().replace("%", "%%"))

    def hand_over(
        self,
        name: str,
        files: dict[Path, str],
        options: IngestOptions,
        progress: Callable[[float], None],
    ) -> Added:
        """Have a worker store an upload, and wait for it."""
        upload = secrets.token_hex(16)
        # It goes as text, since PostgreSQL's own JSON has no room for NaN or the character 0.
        request = json.dumps([name, list(files.values()), dict(options)], default=str)
        try:
            with self._transaction() as connection:
                connection.execute(UPLOADS.insert().values(id=upload, time=_NOW, share=0))
            for number, path in enumerate(files):
                self._objects.put(staged(upload, number), path)
            self._enqueue(upload, request)
            return self._await(upload, progress)
        finally:
            with suppress(UnavailableError):
                self._forget(upload)

    def report(self, upload: str, share: float) -> bool:
        """Record a worker's progress, and return whether a server still waits for the upload."""
        awaited = UPLOADS.c.time > _NOW - self.patience, UPLOADS.c.outcome.is_(None)
        update = UPLOADS.update().where(UPLOADS.c.id == upload, *awaited).values(share=share)
        with self._transaction() as connection:
            return bool(connection.execute(update).rowcount)

    def finish(self, upload: str, result: Added | SkydripError) -> None:
        outcome = (
            Outcome(added=result) if isinstance(result, Added) else Outcome(error=flatten(result))
        )
        update = UPLOADS.update().filter_by(id=upload, outcome=None)
        with self._transaction() as connection:
            connection.execute(update.values(outcome=outcome.model_dump_json()))

    def sweep(self) -> None:
        """Remove what killed servers have left."""
        staged_before = {key.split("/")[1] for key in self._objects.sizes(_STAGED)}
        with self._transaction() as connection:
            connection.execute(UPLOADS.delete().where(UPLOADS.c.time < _NOW - _FORGOTTEN_SECONDS))
            living = set(connection.scalars(sql.select(UPLOADS.c.id)))
        for upload in staged_before - living:
            self._forget(upload)

    def _enqueue(self, upload: str, request: str) -> None:
        with self._transaction() as connection:
            connection.execute(UPLOADS.update().filter_by(id=upload).values(time=_NOW))
            own = connection.connection.driver_connection
            try:
                self._queue.configure_task(TASK, connection=own).defer(upload=upload, order=request)
            except ConnectorException as error:
                raise UnavailableError("the workers' queue cannot be used; upload again") from error

    def _await(self, upload: str, progress: Callable[[float], None]) -> Added:
        touch = UPLOADS.update().filter_by(id=upload).values(time=_NOW)
        share, outcome = 0.0, None
        alive = advanced = time.monotonic()
        while not outcome:
            time.sleep(POLL_SECONDS)
            self._library.check_open()
            now, before = time.monotonic(), share
            with suppress(UnavailableError), self._transaction() as connection:
                row = connection.execute(
                    touch.returning(UPLOADS.c.share, UPLOADS.c.outcome)
                ).first()
                if row:
                    share, outcome = row
                    if outcome or connection.scalar(_LIVING_WORKERS, {"seconds": self.patience}):
                        alive = now
            progress(share)
            advanced = now if share != before or outcome else advanced
            stuck = now - advanced > self._library.settings.max_ingest_seconds + 3 * self.patience
            if stuck or now - alive > 2 * self.patience:
                raise UnavailableError(
                    "no worker has finished the upload; "
                    "check that `skydrip worker` and the database run, and upload it again"
                )
        result = Outcome.model_validate_json(outcome)
        if result.added is None:
            raise rebuild(*result.error or ("", ""))
        return result.added

    def _forget(self, upload: str) -> None:
        with self._transaction() as connection:
            connection.execute(UPLOADS.delete().filter_by(id=upload))
        for key in self._objects.sizes(f"{_STAGED}/{upload}"):
            self._objects.delete(key)


def staged(upload: str, number: int) -> str:
    """Return the key of an upload's file in the store."""
    return f"{_STAGED}/{upload}/{number}"

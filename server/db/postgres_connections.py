"""Connections that give up on a silent PostgreSQL.

libpq notices a peer that has vanished, but waits for ever on one that has frozen, since its
system still acknowledges packets. A statement's own time-out needs that peer to enforce it.
"""

import time
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen
from psycopg.pq import TransactionStatus
from psycopg.pq.abc import PGconn

SILENCE_SECONDS = 30.0

Result = TypeVar("Result")


class _SilenceError(psycopg.OperationalError):
    pass


class Connection(psycopg.Connection[Any]):
    def wait(self, gen: PQGen[Result], *args: Any, **kwargs: Any) -> Result:  # noqa: ANN401
        try:
            return super().wait(_until_silent(gen, self.pgconn), *args, **kwargs)
        except _SilenceError:
            self.pgconn.finish()
            raise


class AsyncConnection(psycopg.AsyncConnection[Any]):
    async def wait(self, gen: PQGen[Result], *args: Any, **kwargs: Any) -> Result:  # noqa: ANN401
        try:
            return await super().wait(_until_silent(gen, self.pgconn), *args, **kwargs)
        except _SilenceError:
            self.pgconn.finish()
            raise


def _until_silent(steps: PQGen[Result], connection: PGconn) -> PQGen[Result]:
    """Run psycopg's steps, and raise if a statement gets no answer for too long.

    psycopg resumes the steps several times a second, whether or not the socket is ready.
    """
    heard = time.monotonic()
    try:
        awaited = next(steps)
        while True:
            ready = yield awaited
            # With no statement under way, it is only listening for notifications.
            if ready or connection.transaction_status != TransactionStatus.ACTIVE:
                heard = time.monotonic()
            elif time.monotonic() - heard > SILENCE_SECONDS:
                raise _SilenceError(f"the database has been silent for {SILENCE_SECONDS:g} s")
            awaited = steps.send(ready)
    except StopIteration as end:
        result: Result = end.value
        return result

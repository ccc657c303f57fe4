"""The routes for load balancers, Prometheus and operators."""

import shutil
import time

from fastapi import APIRouter, Depends, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel, Field

from ..errors import UnavailableError
from ..feeds.state import FeedStatus
from ..http.receipts import received
from ..library.library import Library
from .images import BEARER, FAILURES, TheLibrary

router = APIRouter(responses=FAILURES)


class Status(BaseModel):
    seconds: int = Field(description="Since this process started")
    faults: list[str] = Field(description="Why it is not ready, if it is not")
    connections: int
    uploads: int
    free_bytes: int | None = Field(description="In the data folder")
    feeds: list[FeedStatus]


@router.get("/healthz")
async def health(receipt: str = "") -> dict[str, str | int]:
    """Answers as long as the server runs. With an upload's `receipt`: the bytes `received`."""
    size = received(receipt)
    return {"status": "ok"} if size is None else {"status": "ok", "received": size}


@router.get("/readyz")
def readiness(library: TheLibrary) -> dict[str, str]:
    """Answers 200 if the catalog and the store can be read, and 503 if not."""
    library.database.ping()
    library.store.owner()
    return {"status": "ready"}


@router.get("/metrics", response_class=Response)
def metrics(request: Request) -> Response:
    """This process's counts, in Prometheus's text format."""
    text = generate_latest(request.app.state.metrics.registry)
    return Response(text, media_type=CONTENT_TYPE_LATEST)


@router.get("/status", dependencies=[Depends(BEARER)])
def status(request: Request, library: TheLibrary) -> Status:
    """How this process is doing. It needs a token for writing."""
    state, faults = request.app.state, []
    for probe in (library.database.ping, library.store.owner):
        try:
            probe()
        except UnavailableError as error:
            faults.append(str(error))
    return Status(
        seconds=round(time.monotonic() - state.started),
        faults=faults,
        connections=state.limits.under_way,
        uploads=state.uploads.under_way,
        free_bytes=_free_bytes(library),
        feeds=state.feeds.statuses(),
    )


def _free_bytes(library: Library) -> int | None:
    try:
        return shutil.disk_usage(library.folder).free
    except OSError:
        return None

"""The web application: its state, its routes, and the form of its failures."""

import time
import warnings
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, closing
from http import HTTPStatus

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.types import Lifespan

from skydrip.imaging.errors import SkydripError

from .db.tokens import Tokens
from .errors import bug, failure_response
from .feeds.config import read_feeds
from .http import static
from .http.accounts import Accounts
from .http.context import RequestContext
from .http.limits import Limits
from .http.middleware import AccessMiddleware
from .http.uploads import Uploads
from .library.library import Library
from .lru import Cache
from .routes import coastlines, feeds, geo, health, images, login, mail, stream
from .runtime.encoder_pool import EncoderPool
from .runtime.metrics import FeedMetrics, Metrics
from .runtime.periodic import running_periodic_tasks
from .settings import ANSWER_BYTES, PREDICTION_BYTES, Settings

API_VERSION = "1"

_ROUTING_FAILURES: dict[int, str] = {
    HTTPStatus.NOT_FOUND: "nothing is at this path; use /images/NAME, with no slash in NAME",
    HTTPStatus.METHOD_NOT_ALLOWED: "this path does not take that method; see /openapi.json",
}


def bare_app(lifespan: Lifespan[FastAPI], described: bool = False) -> FastAPI:
    """An application without routes, whose failures have our form."""
    return FastAPI(
        title="Skydrip",
        summary="Progressive weather pictures over very slow links",
        version=API_VERSION,
        docs_url=None,  # Both pages load scripts from other hosts.
        redoc_url=None,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        lifespan=lifespan,
        openapi_url="/openapi.json" if described else None,
        exception_handlers={
            SkydripError: _on_failure,
            HTTPException: _on_routing_failure,
            RequestValidationError: _on_bad_parameter,
            Exception: _on_bug,
        },
    )


def create_app(settings: Settings) -> FastAPI:
    """Open the storage. All that routes share is in `app.state`."""
    # FastAPI hides this false alarm, but numba's thread can undo that while it compiles.
    warnings.filterwarnings("ignore", "The 'alias' attribute with value")
    app = bare_app(_lifespan, described=True)
    app.add_middleware(AccessMiddleware)
    app.include_router(static.router())
    for part in (images, geo, coastlines, stream, mail, feeds, health, login):
        app.include_router(part.router)

    state = app.state
    state.settings, state.started = settings, time.monotonic()
    state.predictions, state.answers = Cache(PREDICTION_BYTES), Cache(ANSWER_BYTES)
    state.mail_slots = mail.Slots()
    state.metrics, state.limits = Metrics(), Limits(settings)
    followed = read_feeds(settings.feeds) if settings.feeds else []
    state.library = library = Library(settings)
    with library.closing_on_failure():
        state.accounts = Accounts(Tokens(library.database), settings.token)
        state.uploads = Uploads(library, state.metrics)
        state.feeds = feeds.Feeds(followed, library)
    state.metrics.connections.set_function(lambda: state.limits.under_way)
    state.metrics.uploads.set_function(lambda: state.uploads.under_way)
    state.metrics.registry.register(FeedMetrics(state.feeds.statuses))
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    state = app.state
    with (
        closing(state.library),
        closing(EncoderPool(state.settings, state.metrics)) as state.encoders,
    ):
        async with running_periodic_tasks(state):
            with state.feeds.running():
                yield


def _failure(status: int, message: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    return JSONResponse({"error": message}, status, headers)


async def _on_failure(request: Request, error: SkydripError) -> JSONResponse:
    if "visit" in request.scope:
        RequestContext.of(request).note(error)
    return failure_response(error)


async def _on_routing_failure(_: Request, error: HTTPException) -> JSONResponse:
    message = _ROUTING_FAILURES.get(error.status_code, error.detail)
    return _failure(error.status_code, message, error.headers)


async def _on_bad_parameter(_: Request, error: RequestValidationError) -> JSONResponse:
    first = error.errors()[0]
    message = f"{first['loc'][-1]!r} cannot be used ({first['msg'].lower()}); see /openapi.json"
    return _failure(HTTPStatus.BAD_REQUEST, message)


async def _on_bug(_: Request, error: Exception) -> JSONResponse:
    return _failure(HTTPStatus.INTERNAL_SERVER_ERROR, str(bug(error)))

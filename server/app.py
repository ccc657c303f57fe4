"""The web application: its shared state and its routes."""

import time
import warnings
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing

from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse

from skydrip.imaging.errors import SkydripError

from .db.tokens import Tokens
from .errors import failure_response
from .feeds.config import read_feeds
from .http import static
from .http.accounts import Accounts
from .http.base import bare_app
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


def create_app(settings: Settings) -> FastAPI:
    """Open the storage and build the application. The routes share all that is in `app.state`."""
    # FastAPI hides this false alarm, but numba's thread can undo that while it compiles.
    warnings.filterwarnings("ignore", "The 'alias' attribute with value")
    app = bare_app(_lifespan, described=True)
    app.exception_handler(SkydripError)(_on_failure)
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


async def _on_failure(request: Request, error: SkydripError) -> JSONResponse:
    """Answer as a bare application does, and record the failure for the log and the metrics."""
    RequestContext.of(request).note(error)
    return failure_response(error)

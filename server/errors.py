"""The server's own failures, and the HTTP status of every failure."""

from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

from starlette.responses import JSONResponse

from skydrip.imaging.errors import DamagedError, InputError, LimitError, SkydripError, VersionError
from skydrip.imaging.formats.damage import ReaderError


class NotFoundError(SkydripError):
    """No picture has that name."""


class TokenError(SkydripError):
    """A token is needed, and none was given or the server does not know it."""


class ForbiddenError(SkydripError):
    """The token lacks the scope or is past its quota, or another site's page is asking."""


class ConflictError(SkydripError):
    """An upload stored nothing, since its name is taken or its sender cancelled it."""


class TooFastError(SkydripError):
    """An address asks for more than its share. It may try again soon."""


class UnavailableError(SkydripError):
    """Storage or the port cannot be used, or the server is busy or stopping."""


class StoredDamageError(DamagedError):
    """The data folder is damaged. Unlike a damaged request, this is not the client's fault."""


class MissingError(StoredDamageError):
    """Stored data is gone, most often because its picture was replaced while it was being read."""


class StoredVersionError(VersionError):
    """The stored data comes from a release that this one cannot read."""


STATUSES: dict[type[SkydripError], HTTPStatus] = {
    InputError: HTTPStatus.BAD_REQUEST,
    DamagedError: HTTPStatus.BAD_REQUEST,
    VersionError: HTTPStatus.BAD_REQUEST,
    TokenError: HTTPStatus.UNAUTHORIZED,
    ForbiddenError: HTTPStatus.FORBIDDEN,
    TooFastError: HTTPStatus.TOO_MANY_REQUESTS,
    NotFoundError: HTTPStatus.NOT_FOUND,
    ConflictError: HTTPStatus.CONFLICT,
    MissingError: HTTPStatus.GONE,
    LimitError: HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    StoredDamageError: HTTPStatus.INTERNAL_SERVER_ERROR,
    StoredVersionError: HTTPStatus.INTERNAL_SERVER_ERROR,
    ReaderError: HTTPStatus.INTERNAL_SERVER_ERROR,
    SkydripError: HTTPStatus.INTERNAL_SERVER_ERROR,
    UnavailableError: HTTPStatus.SERVICE_UNAVAILABLE,
}

_ADVICE = {
    HTTPStatus.UNAUTHORIZED: {"www-authenticate": "Bearer"},
    HTTPStatus.TOO_MANY_REQUESTS: {"retry-after": "1"},
}


def status_of(error: SkydripError) -> HTTPStatus:
    """Return the status of the error's nearest class in the table."""
    return next(STATUSES[kind] for kind in type(error).__mro__ if kind in STATUSES)


def failure_response(error: SkydripError) -> JSONResponse:
    status = status_of(error)
    return JSONResponse({"error": str(error)}, status, _ADVICE.get(status))


def cause_of(error: SkydripError) -> str:
    """Return what a library said, on one line. obstore follows its first line with a dump."""
    return " ".join(str(error.__cause__ or "").partition("\n")[0].split())[:400]


def flatten(error: SkydripError) -> tuple[str, str]:
    """Turn a failure into plain data for another process, which calls `rebuild`."""
    return next(kind for kind in type(error).__mro__ if kind in STATUSES).__name__, str(error)


def rebuild(kind: str, text: str) -> SkydripError:
    return next((known for known in STATUSES if known.__name__ == kind), SkydripError)(text)


def bug(error: BaseException) -> SkydripError:
    """Make the failure that a client sees for an unexpected exception, without its details."""
    return SkydripError(f"the server failed ({type(error).__name__}); see its log")


def needs_cluster(setting: str) -> InputError:
    return InputError(
        f"{setting} needs libraries that are missing; run `pip install '.[cluster]'` in Skydrip"
    )


@contextmanager
def using_folder(*also: type[Exception]) -> Iterator[None]:
    """Report a full, read-only or failing disk in one line. `also` names a library's own errors."""
    failures: tuple[type[Exception], ...] = (OSError, *also)
    try:
        yield
    except failures as error:
        # obstore follows its first line with a dump.
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise UnavailableError(
            f"the server's data folder cannot be used ({cause}); "
            "check its path, its permissions and its free space"
        ) from error

"""The server's own failures, and the HTTP status of every failure."""

from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

from starlette.responses import JSONResponse

from skydrip.imaging.errors import DamagedError, InputError, LimitError, SkydripError, VersionError
from skydrip.imaging.formats.damage import ReaderError


class NotFoundError(SkydripError):
    """A name that no picture has."""


class TokenError(SkydripError):
    """No token where one is needed, or one that the server does not know."""


class ForbiddenError(SkydripError):
    """A token without the scope or past its quota, or another site's page."""


class TooFastError(SkydripError):
    """An address that asks for more than its share. It may try again soon."""


class UnavailableError(SkydripError):
    """Storage or the port cannot be used, or the server is busy or stopping."""


class StoredDamageError(DamagedError):
    """Damage in the data folder, which unlike a damaged request is not the client's doing."""


class MissingError(StoredDamageError):
    """Stored data that is gone, most often since its picture was replaced under a reader."""


class StoredVersionError(VersionError):
    """Stored data from another release."""


STATUSES: dict[type[SkydripError], HTTPStatus] = {
    InputError: HTTPStatus.BAD_REQUEST,
    DamagedError: HTTPStatus.BAD_REQUEST,
    VersionError: HTTPStatus.BAD_REQUEST,
    TokenError: HTTPStatus.UNAUTHORIZED,
    ForbiddenError: HTTPStatus.FORBIDDEN,
    TooFastError: HTTPStatus.TOO_MANY_REQUESTS,
    NotFoundError: HTTPStatus.NOT_FOUND,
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
    """The status of the error's nearest class in the table."""
    return next(STATUSES[kind] for kind in type(error).__mro__ if kind in STATUSES)


def failure_response(error: SkydripError) -> JSONResponse:
    status = status_of(error)
    return JSONResponse({"error": str(error)}, status, _ADVICE.get(status))


def cause_of(error: SkydripError) -> str:
    """What a library said, on one line. obstore follows its first with a dump."""
    return " ".join(str(error.__cause__ or "").partition("\n")[0].split())[:400]


def flatten(error: SkydripError) -> tuple[str, str]:
    """A failure as it passes to another process, which calls `rebuild`."""
    return next(kind for kind in type(error).__mro__ if kind in STATUSES).__name__, str(error)


def rebuild(kind: str, text: str) -> SkydripError:
    return next((known for known in STATUSES if known.__name__ == kind), SkydripError)(text)


def bug(error: BaseException) -> SkydripError:
    return SkydripError(f"the server failed ({type(error).__name__}); see its log")


def needs_cluster(setting: str) -> InputError:
    return InputError(
        f"{setting} needs libraries that are missing; run `pip install '.[cluster]'` in Skydrip"
    )


@contextmanager
def using_folder(*also: type[Exception]) -> Iterator[None]:
    """Report a full, read-only or failing disk in one line. `also` names a library's own errors."""
    try:
        yield
    except (OSError, *also) as error:
        # obstore follows its first line with a dump.
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise UnavailableError(
            f"the server's data folder cannot be used ({cause}); "
            "check its path, its permissions and its free space"
        ) from error

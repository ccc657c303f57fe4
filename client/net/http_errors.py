"""Turns HTTP failures into errors for a user."""

import json
from http import HTTPStatus

from skydrip.imaging.errors import InputError, LimitError, SkydripError
from skydrip.protocol.failures import printable

from .address import Address


class TokenRefusedError(InputError):
    """The server wants a token, or a different one."""


_KINDS: dict[int, type[SkydripError]] = {
    HTTPStatus.BAD_REQUEST: InputError,
    HTTPStatus.UNAUTHORIZED: TokenRefusedError,
    HTTPStatus.FORBIDDEN: InputError,
    HTTPStatus.NOT_FOUND: InputError,
    HTTPStatus.REQUEST_ENTITY_TOO_LARGE: LimitError,
}


def not_skydrip(address: Address, answer: str) -> SkydripError:
    return SkydripError(
        f"{address.authority} answered with {answer}; check that a Skydrip server is there"
    )


def refusal(address: Address, status: int, body: bytes) -> SkydripError:
    """Make the error for an HTTP status, in the server's own words if it gave any."""
    if (words := words_of(body)) is None:
        return not_skydrip(address, f"HTTP status {status}")
    return _KINDS.get(status, SkydripError)(words)


def words_of(body: bytes) -> str | None:
    try:
        return printable(str(json.loads(body)["error"]))
    except (ValueError, KeyError, TypeError):
        return None

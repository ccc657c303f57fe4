"""HTTP failures as errors for a user."""

import json
from http import HTTPStatus

from skydrip.codec.errors import InputError, LimitError, SkydripError
from skydrip.protocol.failures import printable

from .address import Address

_KINDS: dict[int, type[SkydripError]] = {
    HTTPStatus.BAD_REQUEST: InputError,
    HTTPStatus.UNAUTHORIZED: InputError,
    HTTPStatus.NOT_FOUND: InputError,
    HTTPStatus.REQUEST_ENTITY_TOO_LARGE: LimitError,
}


def not_skydrip(address: Address, answer: str) -> SkydripError:
    return SkydripError(
        f"{address.authority} answered with {answer}; check that a Skydrip server is there"
    )


def refusal(address: Address, status: int, body: bytes) -> SkydripError:
    """The server's own words, if it has any."""
    try:
        return _KINDS.get(status, SkydripError)(printable(str(json.loads(body)["error"])))
    except (ValueError, KeyError, TypeError):
        return not_skydrip(address, f"HTTP status {status}")

"""Makes one REST request, with time-outs, and words its failures for a user."""

import json
import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from http import HTTPStatus
from typing import Any, TypeVar
from urllib.parse import urlencode

import httpx

from skydrip.imaging.errors import SkydripError

from .address import Address
from .http_errors import not_skydrip, refusal

SILENCE_SECONDS = 135.0  # With the pause between an upload's probes, this is under three minutes.
LOST = "lost {} while it stored the picture ({}); see with `skydrip list` whether it finished"

Parsed = TypeVar("Parsed")


def new_client() -> httpx.Client:
    limits = httpx.Limits(keepalive_expiry=SILENCE_SECONDS)
    return httpx.Client(trust_env=False, verify=ssl.create_default_context(), limits=limits)


def timed() -> dict[str, Any]:
    """Return the extensions that make a request give up on a silent link."""
    return {"timeout": httpx.Timeout(SILENCE_SECONDS).as_dict()}


def query_of(**fields: object) -> str:
    given = {name: value for name, value in fields.items() if value is not None}
    return "?" + urlencode(given, errors="replace") if given else ""


def request(
    method: str,
    address: Address,
    headers: dict[str, str],
    query: str = "",
    client: httpx.Client | None = None,
) -> httpx.Response:
    with exchange(method, address, headers, None, query, client=client) as response:
        response.read()
        return response


@contextmanager
def exchange(
    method: str,
    address: Address,
    headers: dict[str, str],
    body: Iterator[bytes] | None,
    query: str,
    *,
    client: httpx.Client | None = None,
    extensions: dict[str, Any] | None = None,
    cause_of: Callable[[], str | None] = lambda: None,
) -> Iterator[httpx.Response]:
    """Yield a successful response with its body unread. `cause_of` may explain a failure."""
    accepted = False
    # It is built without the client, whose default headers would cost 100 bytes of airtime.
    asked = httpx.Request(
        method, address.url + query, headers=headers, content=body, extensions=extensions or timed()
    )
    try:
        with nullcontext(client) if client else new_client() as sender:
            response = sender.send(asked, stream=True)
            unchanged = (
                response.status_code == HTTPStatus.NOT_MODIFIED and "if-none-match" in headers
            )
            if not (response.is_success or unchanged):
                raise refusal(address, response.status_code, response.read())
            accepted = response.status_code == HTTPStatus.ACCEPTED
            yield response
    except httpx.HTTPError as error:
        cause = cause_of() or str(error) or type(error).__name__
        if accepted:
            raise SkydripError(LOST.format(address.authority, cause)) from error
        raise SkydripError(
            f"cannot reach {address.authority} ({cause}); check the address and the link"
        ) from error


def parse(address: Address, body: bytes, read: Callable[[Any], Parsed]) -> Parsed:
    with parsing(address):
        return read(json.loads(body))


@contextmanager
def parsing(address: Address) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, TypeError) as error:
        raise not_skydrip(address, "something other than a picture's description") from error

"""Anonymous HTTP, bounded in size and time. No variable or file of the machine steers it."""

import ssl
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from http import HTTPStatus
from pathlib import Path

import httpx

from ..errors import using_folder
from .items import SourceError, check_size

SILENCE_SECONDS, LONGEST_SECONDS = 60, 1800
_MOST_REDIRECTS = 5
_LONGEST_RETRY_AFTER = 6 * 3600


class AbsentError(SourceError):
    """The source answered with status 404."""


@cache
def _trust() -> ssl.SSLContext:
    return ssl.create_default_context()


@contextmanager
def fetching(url: httpx.URL, headers: Mapping[str, str] = {}) -> Iterator[httpx.Response]:
    """Yield a response with status 200 or 304, whose body is still to be read."""
    own = {"user-agent": "skydrip", "accept-encoding": "identity"}
    client = httpx.Client(trust_env=False, verify=_trust(), timeout=SILENCE_SECONDS)
    with client, _reporting(url.host):
        request = client.build_request("GET", url, headers=own | dict(headers))
        for _ in range(_MOST_REDIRECTS):
            response = client.send(request, stream=True)
            onward = response.next_request
            if not onward or onward.url.host != url.host:
                break
            response.close()
            request = onward
        _check_status(response, url.host)
        yield response


@contextmanager
def _reporting(host: str) -> Iterator[None]:
    """Report a failed request. It names only the host, as the rest of a URL may hold a key."""
    try:
        yield
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        cause = str(error) or type(error).__name__
        raise SourceError(f"{host} failed ({cause}); check the address and the link") from error


def _check_status(response: httpx.Response, host: str) -> None:
    if (status := response.status_code) in (HTTPStatus.OK, HTTPStatus.NOT_MODIFIED):
        return
    if onward := response.next_request:
        raise SourceError(f"{host} redirects to {onward.url.host}; give the final address")
    seconds = _retry_after(response)
    remedy = "check the address" if response.is_client_error and not seconds else "it may recover"
    kind = AbsentError if status == HTTPStatus.NOT_FOUND else SourceError
    raise kind(
        f"{host} answered with status {status}; {remedy}", min(seconds, _LONGEST_RETRY_AFTER)
    )


def _retry_after(response: httpx.Response) -> float:
    """Return the seconds to wait. A date counts from the answer's own, as the clocks may differ."""
    if (after := response.headers.get("retry-after", "")).isascii() and after.isdigit():
        return float(after)
    now = date_in(response, "date") or datetime.now(UTC)
    return max(0, ((date_in(response, "retry-after") or now) - now).total_seconds())


def date_in(response: httpx.Response, header: str) -> datetime | None:
    with suppress(ValueError, OverflowError):
        date = parsedate_to_datetime(response.headers.get(header, ""))
        return date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC)
    return None


def body_of(response: httpx.Response, max_bytes: int) -> Iterator[bytes]:
    check_size(int(response.headers.get("content-length", 0)), max_bytes)
    size, deadline = 0, time.monotonic() + LONGEST_SECONDS
    for piece in response.iter_bytes():
        check_size(size := size + len(piece), max_bytes)
        if time.monotonic() > deadline:
            raise httpx.ReadTimeout(f"it takes over {LONGEST_SECONDS} s")
        yield piece


def save(response: httpx.Response, path: Path, max_bytes: int) -> None:
    with using_folder(), _reporting(response.url.host), path.open("wb") as file:
        file.writelines(body_of(response, max_bytes))

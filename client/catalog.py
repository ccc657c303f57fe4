"""Listing, uploading and deleting pictures, through the server's REST routes."""

import os
import ssl
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from http import HTTPStatus
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import httpx

from skydrip.codec.errors import InputError, SkydripError
from skydrip.protocol.failures import printable

from .address import Address
from .refusals import not_skydrip, refusal

TOKEN_VARIABLE = "SKYDRIP_TOKEN"
_CHUNK = 1 << 16
_CHECK_FIRST = 1 << 14  # A larger upload is worth a round trip to learn that it would be refused.
# The answer to an upload waits for all that the link's buffers hold, and then for the ingest.
_TIMEOUT = httpx.Timeout(120, connect=60)
_UPLOAD_TIMEOUT = httpx.Timeout(None, connect=60)

Parsed = TypeVar("Parsed")


@dataclass(frozen=True)
class Entry:
    name: str
    width: int
    height: int
    channels: int
    bits: int
    id: str  # A hash of the content.
    time: datetime  # Of the upload.


def list_images(server: str) -> list[Entry]:
    address = Address.of_server(server)
    response = _request("GET", address, {"accept-encoding": "gzip"})
    return _parse(address, response, lambda body: [_entry(item) for item in body["images"]])


def upload(
    url: str,
    file: Path | str,
    *,
    token: str | None = None,
    on_progress: Callable[[int, int], None] = lambda sent, size: None,
) -> Entry:
    """Store a picture file, and return once it can be fetched. `token` overrides SKYDRIP_TOKEN."""
    address, headers = Address.of_picture(url), _authorisation(token)
    try:
        with Path(file).open("rb") as source:
            size = os.fstat(source.fileno()).st_size
            if size > _CHECK_FIRST:
                _check_access(address, headers)
            headers["content-length"] = str(size)
            body = _chunks(source, size, on_progress)
            return _parse(address, _request("PUT", address, headers, body), _entry)
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}); check the path") from error


def delete(url: str, *, token: str | None = None) -> None:
    address = Address.of_picture(url)
    status = _request("DELETE", address, _authorisation(token)).status_code
    if status != HTTPStatus.NO_CONTENT:
        raise not_skydrip(address, f"HTTP status {status}")


def _authorisation(token: str | None) -> dict[str, str]:
    token = token or os.environ.get(TOKEN_VARIABLE, "").strip()
    if not (token and token.isascii() and token.isprintable()):
        raise InputError(f"writing needs the server's token; set {TOKEN_VARIABLE} to it")
    return {"authorization": f"Bearer {token}"}


def _check_access(address: Address, headers: dict[str, str]) -> None:
    """The server judges the token and the name, and stores nothing."""
    _request("PUT", address, headers, query="?check=1")


def _chunks(
    source: BinaryIO, size: int, on_progress: Callable[[int, int], None]
) -> Iterator[bytes]:
    sent = 0
    while sent < size:
        if not (chunk := source.read(min(_CHUNK, size - sent))):
            raise InputError(f"{source.name}: it shrank during the upload; upload it again")
        yield chunk
        on_progress(sent := sent + len(chunk), size)


def _request(
    method: str,
    address: Address,
    headers: dict[str, str],
    body: Iterator[bytes] | None = None,
    query: str = "",
) -> httpx.Response:
    timeout = _UPLOAD_TIMEOUT if body else _TIMEOUT
    # Built apart from the client, whose default headers would cost 100 bytes of airtime.
    request = httpx.Request(
        method,
        address.url + query,
        headers=headers,
        content=body,
        extensions={"timeout": timeout.as_dict()},
    )
    try:
        with httpx.Client(trust_env=False, verify=ssl.create_default_context()) as client:
            response = client.send(request)
    except httpx.HTTPError as error:
        cause = str(error) or type(error).__name__
        raise SkydripError(
            f"cannot reach {address.authority} ({cause}); check the address and the link"
        ) from error
    if not response.is_success:
        raise refusal(address, response.status_code, response.content)
    return response


def _entry(item: dict[str, Any]) -> Entry:
    sizes = (int(item[field]) for field in ("width", "height", "channels", "bits"))
    width, height, channels, bits = sizes
    time = datetime.fromisoformat(item["time"])
    return Entry(
        printable(item["name"]), width, height, channels, bits, printable(item["id"]), time
    )


def _parse(address: Address, response: httpx.Response, read: Callable[[Any], Parsed]) -> Parsed:
    try:
        return read(response.json())
    except (ValueError, KeyError, TypeError) as error:
        raise not_skydrip(address, "something other than a picture's description") from error

"""Lists, uploads and deletes pictures, through the server's REST routes."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from datetime import datetime
from http import HTTPStatus
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import httpx

from skydrip.imaging.errors import InputError, SkydripError
from skydrip.protocol.failures import printable

from .body import Body
from .listing import fetch_list
from .net.address import Address
from .net.exchange import LOST, exchange, parse, parsing, query_of, request
from .net.http_errors import not_skydrip, refusal
from .net.tokens import ReadToken, for_writing
from .net.watchdog import Watchdog

if TYPE_CHECKING:
    from skydrip.codec import ReadOptions
    from skydrip.codec.ingest import Method
    from skydrip.protocol.mail.request import Ask

_CHECK_FIRST = 1 << 14  # A larger upload is worth a round trip to learn that it would be refused.

Parsed = TypeVar("Parsed")


@dataclass(frozen=True)
class Entry:
    """A picture or a loop, as the server describes it."""

    name: str
    width: int
    height: int
    channels: int
    bits: int
    id: str  # A hash of the content.
    time: datetime  # The time of the upload.
    frames: int = 1
    first: datetime | None = None  # This and `last` are the times of a loop's scans.
    last: datetime | None = None
    seconds: float | None = None  # The length of a video or an animation.
    # Only `upload` sets these two. `added` counts the new frames, unless all were new, and `notes`
    # says what was left out or changed.
    added: int | None = field(default=None, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    valid: datetime | None = None  # The product's own time, or that of a loop's last frame.


def list_images(
    server: str,
    *,
    token: str | None = None,
    match: str | None = None,
    after: str | None = None,
    limit: int | None = None,
    cache: Path | str | None = None,
) -> list[Entry]:
    """List a server's pictures in order of name.

    `match` is a part of a name, or a pattern such as "goes-*". The list starts `after` a name, and
    has at most `limit` pictures. `cache` is as for `get`.
    """
    if limit is not None and limit < 1:
        raise InputError(f"a list cannot be limited to {limit} pictures; ask for at least one")
    address, folder = Address.of_server(server), Path(cache) if cache else None
    images = fetch_list(address, ReadToken(token), folder, match, after, limit)
    with parsing(address):
        return [_entry(item) for item in images]


def upload(
    url: str,
    *files: Path | str,
    options: "ReadOptions | None" = None,
    method: "Method" = "auto",
    append: bool = False,
    token: str | None = None,
    on_progress: Callable[[int, int], None] = lambda sent, size: None,
    on_ingest: Callable[[float], None] = lambda share: None,
) -> Entry:
    """Store a picture or a loop, and return once it can be fetched.

    `token` overrides SKYDRIP_TOKEN. `on_progress` is told the bytes sent and their total. Then
    `on_ingest` is told the share of its work that the server has done. With no `options`, any world
    files beside the files are used.
    """
    from skydrip.imaging.formats import ReadOptions, find_world_file

    address, headers = Address.of_picture(url), for_writing(token)
    paths = [Path(file) for file in files]
    body = Body.of(paths, address.name)
    options = options or ReadOptions(world=find_world_file(*paths))
    fields = asdict(options) | {
        "method": None if method == "auto" else method,
        "append": 1 if append else None,
        "start": options.start and options.start.isoformat(),
        "fit": options.size and "{}x{}".format(*options.size),
        "size": None,
        "grey": 1 if options.grey else None,
    }
    verb, target = ("POST", address._replace(name="")) if len(paths) > 1 else ("PUT", address)
    with Watchdog(address, body.size) as watchdog:
        if body.size > _CHECK_FIRST:
            # The server judges the token, name, options and size, and stores nothing.
            query = query_of(**fields | {"check": 1, "size": body.size})
            request("PUT", address, headers, query, watchdog.client)
        with exchange(
            verb,
            target,
            headers | body.headers,
            watchdog.paced(body.chunks(on_progress)),
            query_of(progress=1, receipt=watchdog.receipt, **fields),
            extensions=watchdog.extensions,
            cause_of=watchdog.cause,
        ) as response:
            return _await_ingest(address, response, watchdog, on_ingest)


def delete(url: str, *, token: str | None = None) -> None:
    address = Address.of_picture(url)
    status = request("DELETE", address, for_writing(token)).status_code
    if status != HTTPStatus.NO_CONTENT:
        raise not_skydrip(address, f"HTTP status {status}")


def post_ask(server: str, ask: "Ask") -> bytes:
    """Have a server answer a request from a mail, and return the answer's file."""
    from skydrip.protocol.messages import MAIL_PATH

    address = Address.of_server(server)._replace(name=ask.topic.name)

    def post(headers: dict[str, str]) -> bytes:
        with exchange(
            "POST", address, headers, iter([ask.to_text().encode()]), MAIL_PATH
        ) as answer:
            return answer.read()

    return ReadToken(None).present(post)


def _await_ingest(
    address: Address,
    response: httpx.Response,
    watchdog: Watchdog,
    on_ingest: Callable[[float], None],
) -> Entry:
    watchdog.answered()
    if response.status_code != HTTPStatus.ACCEPTED:
        return parse(address, response.read(), _entry)
    for line in map(str.encode, response.iter_lines()):
        watchdog.answered()
        report = parse(address, line, dict)
        if "error" in report:
            raise refusal(address, parse(address, line, lambda body: int(body["status"])), line)
        if "done" not in report:
            return parse(address, line, _entry)
        on_ingest(parse(address, line, lambda body: float(body["done"])))
    raise SkydripError(LOST.format(address.authority, "its answer ends early"))


def _entry(item: dict[str, Any]) -> Entry:
    def optional(key: str, read: Callable[[Any], Parsed]) -> Parsed | None:
        return read(item[key]) if key in item else None

    width, height, channels, bits = (
        int(item[key]) for key in ("width", "height", "channels", "bits")
    )
    return Entry(
        printable(item["name"]),
        width,
        height,
        channels,
        bits,
        printable(item["id"]),
        datetime.fromisoformat(item["time"]),
        int(item.get("frames", 1)),
        optional("first", datetime.fromisoformat),
        optional("last", datetime.fromisoformat),
        optional("seconds", float),
        optional("added", int),
        tuple(map(printable, item.get("notes", ()))),
        optional("valid" if "valid" in item else "last", datetime.fromisoformat),
    )

"""Fetches a list of pictures. The last few lists are kept, so that only changes cross the link."""

import hashlib
import json
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path

import httpx
from platformdirs import user_cache_path

from skydrip.protocol.listing import Described, is_chosen, tag_of

from .net.address import Address
from .net.exchange import new_client, parse, query_of, request
from .net.tokens import ReadToken

MOST_KEPT = 16
_VERSION = 1


def fetch_list(
    address: Address,
    token: ReadToken,
    cache: Path | None,
    match: str | None,
    after: str | None,
    limit: int | None,
) -> list[Described]:
    choice = {"match": match or None, "after": after or None, "limit": limit}
    key = hashlib.sha256((address.url + query_of(**choice)).encode()).hexdigest()[:32]
    path = (cache or user_cache_path("skydrip", False)) / "lists" / f"{key}.json"

    def get(headers: dict[str, str], since: str | None = None) -> httpx.Response:
        query, headers = query_of(**choice, since=since), headers | {"accept-encoding": "gzip"}
        return token.present(lambda own: request("GET", address, own | headers, query, client))

    def chosen(response: httpx.Response, kept: list[Described]) -> list[Described]:
        """Merge a response into the kept list, and filter it, as a version 1 server does not."""

        def read(body: Described) -> list[Described]:
            named = {str(each["name"]): each for each in [*kept, *body["images"]]}
            return [named[name] for name in sorted(named) if is_chosen(name, match, after)][:limit]

        return parse(address, response.content, read)

    with new_client() as client:
        if kept := _read(path):
            response = get(
                {"if-none-match": tag_of(kept)}, max(each.get("time", "") for each in kept)
            )
            if response.status_code == HTTPStatus.NOT_MODIFIED:
                return kept
            if tag_of(images := chosen(response, kept)) != response.headers.get("etag"):
                # Something was deleted or trimmed, which `since` does not show.
                images = chosen(response := get({}), [])
        else:
            images = chosen(response := get({}), [])
    # Without a tag the next answer could not be checked, so nothing is kept for it to build on.
    _keep(path, images if "etag" in response.headers else [])
    return images


def _read(path: Path) -> list[Described]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        kept = json.loads(path.read_bytes())
        if (kept["version"], kept["tag"]) == (_VERSION, tag_of(kept["images"])):
            path.touch()
            return list(kept["images"])
    return []


def _keep(path: Path, images: list[Described]) -> None:
    """Save a list. A failure is ignored, since it costs only airtime."""
    with suppress(OSError):
        if not images:
            path.unlink()
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        kept = {"version": _VERSION, "tag": tag_of(images), "images": images}
        path.write_text(json.dumps(kept))  # The tag shows up a half-written file.
        lists = sorted(path.parent.glob("*.json"), key=lambda each: each.stat().st_mtime_ns)
        for old in lists[:-MOST_KEPT]:
            old.unlink()

"""Writes a request as text, and takes its answer into the cache. Neither uses the network."""

import contextlib
import hashlib
from collections.abc import Callable
from dataclasses import astuple
from pathlib import Path

from skydrip.codec.progression.view import View
from skydrip.imaging.errors import InputError
from skydrip.protocol.mail.answer import Answer
from skydrip.protocol.mail.request import (
    FEWEST_BYTES,
    MOST_BYTES,
    NAME,
    NAMED_BY,
    USUAL_BYTES,
    Ask,
    Topic,
)

from ..cache.cache import default_folder
from ..net.address import Address, without_latest
from ..transfer.rendering import Rendering
from ..transfer.target import Degrees, FetchTarget, newest_of
from .cache import MailCache

_PATIENCE = 60  # Seconds to wait for another process that is using the picture.

Notify = Callable[[str], None]


def ask(
    image: str,
    view: View | None = None,
    *,
    bbox: Degrees | None = None,
    max_bytes: int = USUAL_BYTES,
    as_text: bool = False,
    cache: Path | str | None = None,
    notify: Notify = lambda text: None,
) -> str:
    """Return lines that ask for what the cache lacks of a view. `image` is a URL or a bare name."""
    least = FEWEST_BYTES * (1 + as_text)
    if not least <= max_bytes <= MOST_BYTES:
        raise InputError(
            f"an answer cannot have {max_bytes:,} bytes; give {least} to {MOST_BYTES:,}"
        )
    url, name, latest = _named(image)
    target = FetchTarget(newest_of(view or View()) if latest else view or View(), bbox)
    folder, tag = Path(cache or default_folder()), hashlib.sha256(url.encode()).digest()[:NAMED_BY]
    with contextlib.closing(MailCache(folder, url, name, notify, _PATIENCE)) as held:
        held.save_url(tag, url)
        stated = held.stated(target)
    topic = Topic(name, tag, target.view, target.box)
    return Ask(topic, max_bytes, as_text, held.stamp, held.place.lineage, stated).to_text()


def _named(image: str) -> tuple[str, str, bool]:
    """Return the URL, the name, and whether /latest was given. A bare name is its own URL."""
    if NAME.fullmatch(name := image.strip().removesuffix("/latest")):
        return name, name, name != image.strip()
    if "/" in name:
        url, latest = without_latest(image)
        if NAME.fullmatch(name := (address := Address.of_picture(url)).name):
            return address.url, name, latest
    raise InputError(f"{name[:80]!r} cannot name a picture; use letters, digits, and . - or _")


class Received:
    """An answer that has been merged into the cache. It may come late, twice, or damaged."""

    def __init__(
        self, answer: Answer, cache: Path | str | None = None, notify: Notify = lambda text: None
    ) -> None:
        name, tag, view, box = answer.topic
        if answer.refusal:
            raise InputError(f"the request for {name} was refused: {answer.refusal}")
        folder = Path(cache or default_folder())
        url = MailCache.url_of(folder, tag) or name
        with contextlib.closing(MailCache(folder, url, name, notify, _PATIENCE)) as held:
            self.brought, self.flaw = held.merge(answer)
            held.turn_to(answer)
        self.answer = answer
        self.is_outdated = held.place.lineage != answer.place.lineage and not self.flaw
        target = FetchTarget(view, astuple(box) if box else None)
        if held.known:
            target.fit(held.known.held.header)
        self.rendering = Rendering(held, target, not (answer.bytes_left or self.flaw))

"""URLs of servers and of their pictures."""

import re
from typing import NamedTuple
from urllib.parse import quote, unquote, urlsplit

from skydrip.imaging.errors import InputError

_PORTS = {"http": 80, "https": 443}
_PICTURES = "/images"
_LATEST = re.compile(rf"(.*{_PICTURES}/[^/]+)/latest/?\s*")


def without_latest(url: str) -> tuple[str, bool]:
    """Remove /latest, which names the newest frame, and say whether the URL ended in it."""
    return (match[1], True) if (match := _LATEST.fullmatch(url)) else (url, False)


class Address(NamedTuple):
    scheme: str
    host: str
    port: int
    prefix: str  # The path under which a reverse proxy offers the server.
    name: str = ""  # The picture's name. It is empty in a server's address.

    @classmethod
    def of_server(cls, url: str) -> "Address":
        address = cls._parse(url, "http://HOST:8000")
        return address._replace(prefix=address.prefix.removesuffix(_PICTURES))

    @classmethod
    def of_picture(cls, url: str) -> "Address":
        example = f"http://HOST:8000{_PICTURES}/NAME"
        address = cls._parse(url, example)
        folder, _, name = address.prefix.rpartition("/")
        if not folder.endswith(_PICTURES) or unquote(name) in (".", ".."):
            raise InputError(f"{url!r} does not name a picture; write it as {example}")
        return address._replace(prefix=folder.removesuffix(_PICTURES), name=unquote(name))

    @classmethod
    def _parse(cls, url: str, example: str) -> "Address":
        unusable = InputError(f"{url!r} is not a usable address; write it as {example}")
        try:
            parts = urlsplit(url.strip() if "://" in url else f"http://{url.strip()}")
            host = (parts.hostname or "").encode("idna").decode()
            port, path = parts.port, quote(parts.path.rstrip("/"), safe="/%")
        except ValueError as error:
            raise unusable from error
        if parts.scheme not in _PORTS or parts.query or parts.fragment or parts.username:
            raise unusable
        if not host or not host.isprintable() or " " in host:
            raise unusable
        return cls(parts.scheme, host, _PORTS[parts.scheme] if port is None else port, path)

    @property
    def secure(self) -> bool:
        return self.scheme == "https"

    @property
    def authority(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return host if self.port == _PORTS[self.scheme] else f"{host}:{self.port}"

    @property
    def path(self) -> str:
        """The path of the picture, or of the list of pictures."""
        return self.prefix + _PICTURES + (f"/{quote(self.name, safe='')}" if self.name else "")

    @property
    def url(self) -> str:
        return f"{self.scheme}://{self.authority}{self.path}"

"""The token that every write needs."""

import os
import re
import secrets
from dataclasses import dataclass, field
from pathlib import Path

from skydrip.codec.errors import InputError

from .errors import TokenError
from .library import Library
from .settings import Settings

_FITS_A_HEADER = re.compile(r"[!-~]+")
OWNER_ONLY = 0o600


@dataclass(frozen=True)
class Token:
    secret: str = field(repr=False)
    path: Path | None = None  # Where it is kept; None if the settings gave it.
    new: bool = False  # Whether this start made it.

    def check(self, offered: str | None) -> None:
        if offered is None:
            raise TokenError(
                "writing needs the server's token; "
                "set SKYDRIP_TOKEN, or send it as 'Authorization: Bearer TOKEN'"
            )
        if not secrets.compare_digest(offered.encode(), self.secret.encode()):
            raise TokenError("the token is wrong; set SKYDRIP_TOKEN to the server's token")


def find_token(settings: Settings, library: Library) -> Token:
    """The token of the settings, or else the data folder's, which is made on first use."""
    if settings.token is not None:
        return Token(_checked(settings.token.get_secret_value(), "SKYDRIP_TOKEN"))
    path = library.folder / "token"
    with library.writing():
        if path.exists() and (kept := path.read_text("latin-1").strip()):
            return Token(_checked(kept, str(path)), path)
        secret = secrets.token_hex(16)
        path.unlink(missing_ok=True)  # An empty one may have wider permissions.
        with os.fdopen(
            os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, OWNER_ONLY), "w"
        ) as file:
            file.write(secret + "\n")
    return Token(secret, path, new=True)


def _checked(secret: str, source: str) -> str:
    if not _FITS_A_HEADER.fullmatch(secret):
        raise InputError(
            f"the token in {source} cannot be sent in a header; use printable ASCII without spaces"
        )
    return secret

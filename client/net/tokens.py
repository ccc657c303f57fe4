"""Chooses the token that goes with a request."""

import os
from collections.abc import Callable
from typing import TypeVar

from skydrip.imaging.errors import InputError

from .http_errors import TokenRefusedError

WRITE_VARIABLE, READ_VARIABLE = "SKYDRIP_TOKEN", "SKYDRIP_READ_TOKEN"

Answer = TypeVar("Answer")


def for_writing(token: str | None) -> dict[str, str]:
    if not (headers := _headers(token, WRITE_VARIABLE)):
        raise InputError(f"writing needs the server's token; set {WRITE_VARIABLE} to it")
    return headers


class ReadToken:
    """The token for reading, which goes with every request.

    If there is none, SKYDRIP_TOKEN is sent, but only after a server has asked for a token. It costs
    airtime, and it allows writing, so it should not be handed to every server.
    """

    def __init__(self, token: str | None) -> None:
        self.headers = _headers(token, READ_VARIABLE)

    def fall_back(self, refused: dict[str, str]) -> bool:
        """Turn to the token for writing. Return whether there are new headers to try."""
        self.headers = self.headers or _headers(None, WRITE_VARIABLE)
        return self.headers != refused

    def present(self, request: Callable[[dict[str, str]], Answer]) -> Answer:
        try:
            return request(sent := self.headers)
        except TokenRefusedError:
            if not self.fall_back(sent):
                raise
        return request(self.headers)


def _headers(token: str | None, variable: str) -> dict[str, str]:
    if not (token := (token or os.environ.get(variable, "")).strip()):
        return {}
    if not (token.isascii() and token.isprintable()):
        raise InputError(f"the token has letters that no token has; copy it again, into {variable}")
    return {"authorization": f"Bearer {token}"}
